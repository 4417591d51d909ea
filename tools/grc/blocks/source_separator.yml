label: Source Separator
summary: >-
  Gives each transmitter in a band an output of its own, with the others nulled. The antennas need
  no calibration. Output sample m stands for input sample m times the decimation, and comes out at
  most 0.14 s later, or 2600 / bandwidth if that is more.
parameters:
  - channels
  - outputs
  - sample_rate: {category: null, hide: null}
  - band_offset: {category: null, hide: null, doc: 'The centre of the band, from the centre frequency. It is moved to 0 Hz.'}
  - bandwidth: {category: null, hide: null, doc: 'The width of the band. None is all that the decimation leaves.'}
  - decimation
  - always_align: {id: align}
  - array:
      {category: Array,
       doc: 'For bearings, and for steady Gaussian sources of one spectrum: circle:radius=0.2m, line:0.15m, or positions as "x,y; x,y; ... m". Empty gives none.'}
  - centre_frequency: {id: frequency, category: Array, doc: 'The receiver''s centre, on a stream with no rx_freq tag.'}
  - array_calibration: {category: Array}
  - phase_calibration: {category: Array}
  - *noise
inputs: [{<<: *streams_in, doc: 'One stream an antenna.'}]
outputs:
  - {dtype: complex, multiplicity: '${outputs}',
     doc: 'One transmitter each, which keeps it through its pauses; zeros until there is one. Tags: start and stop (the source''s number), and rx_freq, rx_rate, rx_time, gap and overdrive for this band and rate.'}
  - {domain: message, id: sources, optional: true,
     doc: 'A dictionary, about nine times a second of stream: count; offset (the first output sample that it describes); time; and for each output its sources (a number, 0 if unused), sinr_db and bearings (degrees), NaN if it is off or they are unknown.'}
  - {<<: *count, doc: 'The pair ("count" . n), for Message Pair to Var.'}
