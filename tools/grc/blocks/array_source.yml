label: Array Source
summary: A simulated antenna array, with impulsive noise and the faults of a real receiver.
flags: [python, throttle]
parameters:
  - [channels, {array: {category: null, default: line, hide: null}}, sources, snr_db]
  - [epsilon, eta, joint_impulses]
  - sample_rate: {category: null, hide: null, dtype: real, default: '1', doc: 'The unit of frequencies and times.'}
  # GRC prints a failed check as it stands, so this one holds its own explanation.
  - real_time:
      check: "'Real Time needs a Sample Rate in Hz, such as 2.4e6' and (not real_time or sample_rate != 1 or isinstance(sources, str))"
  - [seed, length]
  - [gain_spread_db, skew, dc_db, full_scale, bits]
  - frequency: {label: Frequency (Hz), category: null, dtype: raw, default: None, hide: part, alone: null,
                check: frequency is None or frequency > 0,
                doc: 'The centre of the band, for the rx_freq tag and for an array given in metres.'}
  - [terrain, doppler, turn_rate, drift, gain_step_db, gain_ramp_db, gain_period, image_db, noise_spread_db]
outputs:
  - {<<: *streams_out, doc: 'One stream an antenna. A true_count tag marks each change of the number of sources, and rx_rate gives the sample rate.'}
