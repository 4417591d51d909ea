label: Array Channel
summary: Steers your own streams onto a simulated array, and adds impulsive noise and the faults of a real receiver.
parameters:
  - [channels, {array: {category: null, default: line, hide: null}}]
  - sources:
      check: "'Sources is a list of one angle an input, such as [30]' and isinstance(sources, (list, tuple, range)) and 1 <= len(sources) <= 64"
      doc: "One entry an input: an angle in degrees, or a dict such as {'angle': 10, 'snr_db': 5, 'echoes': [(40, 0.5, 2)]}. An echo is (angle, amplitude, delay in samples). Their number cannot change as it runs."
  - snr_db: {doc: 'The power at one antenna of an input of power 1, over the background noise, which has power 1.'}
  - [epsilon, eta, joint_impulses]
  - sample_rate: {category: null, hide: null, dtype: real, default: '1', doc: 'The unit of frequencies and times. It does not throttle.'}
  - [seed, gain_spread_db, skew, dc_db, full_scale, bits]
  - frequency: {label: Frequency (Hz), category: null, dtype: raw, default: None, hide: part, alone: null,
                check: frequency is None or frequency > 0,
                doc: 'The centre of the band, for the rx_freq tag and for an array given in metres.'}
  - [terrain, doppler, turn_rate, drift, gain_step_db, gain_ramp_db, gain_period, image_db, noise_spread_db]
inputs:
  - {dtype: complex, multiplicity: '${len(sources)}', doc: 'One stream a transmitter. Its tags are not passed on. Nothing here throttles: put a Throttle on one input.'}
outputs:
  - {<<: *streams_out, doc: 'One stream an antenna, with rx_rate and rx_freq tags where they are known. Skew or late echoes delay it by 32 samples, or up to 64 while the array moves.'}
