label: Array Source
summary: A simulated antenna array, with impulsive noise and the faults of a real receiver.
flags: [python, throttle]
parameters:
  - [channels, {array: {category: null, default: line, hide: null}}, sources, snr_db]
  - [epsilon, eta, joint_impulses]
  - sample_rate: {category: null, hide: null, dtype: real, default: '1', doc: 'The unit of frequencies and times.'}
  - [{real_time: {check: not real_time or sample_rate > 1}}, seed, length]
  - [gain_spread_db, skew, dc_db, full_scale, bits]
outputs:
  - {<<: *streams_out, doc: 'One stream an antenna. A true_count tag marks each change of the number of sources, and rx_rate gives the sample rate.'}
