label: Covariance Counter
summary: >-
  Counts from covariances. Without samples it cannot remove impulses or ghosts, so it does not count
  what lies over 20 dB below the stronger sources. A Source Counter hears further down.
parameters:
  - [channels, {window: {check: window >= 2, doc: 'The samples that went into each covariance.'}}, method]
  - hop: {doc: 'Samples from one covariance to the next, for the offset of gr-doa''s. None is the window.'}
  - [*publishing, false_alarm, tolerance_db, dynamic_range_db, calibration, *echoes]
inputs:
  - {dtype: complex, vlen: '${channels * channels}', doc: "Column-major, from Covariance or gr-doa's Autocorrelate."}
outputs: [*estimate, *count]
