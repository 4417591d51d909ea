phase_calibration:
  {label: Phase Calibration, dtype: raw, default: None, hide: part, alone: true,
   check: phase_calibration is None or len(phase_calibration) == channels,
   doc: 'The phase that each channel adds, in degrees. eee.measure_phases finds them.'}
points:
  {label: Points, dtype: int, default: '360', hide: part, check: 2 <= points <= 36000,
   doc: 'The length of the pseudo-spectrum.'}
centre_frequency:
  {label: Frequency (Hz), dtype: raw, default: None, hide: part,
   check: frequency is None or frequency > 0,
   doc: 'The receiver''s centre, for an array in metres on a stream with no rx_freq tag.'}
array_calibration:
  {label: Array Calibration, dtype: file_open, default: '', hide: part, alone: true,
   doc: 'The gain, phase and delay of each channel: a file from gr-eee calibrate-array.'}
server_port:
  {label: Port, dtype: int, default: '8081', check: 0 <= port <= 65535,
   doc: 'Where mapping tools ask. The KrakenSDR software uses 8081.'}
server_host:
  {label: Host, dtype: string, default: 127.0.0.1, hide: part,
   doc: '127.0.0.1 answers this computer alone. 0.0.0.0 answers anyone on the network, with no password.'}
station:
  {label: Station, dtype: string, default: NOCALL, alone: true, doc: 'Its name on the map.'}
latitude:
  {label: Latitude (°), dtype: real, default: '0.0', alone: true, check: -90 <= latitude <= 90,
   doc: 'North is positive.'}
longitude:
  {label: Longitude (°), dtype: real, default: '0.0', alone: true, check: -180 <= longitude <= 180,
   doc: 'East is positive.'}
heading:
  {label: Heading (°), dtype: real, default: '0.0', alone: true,
   doc: 'Where the array''s 0 degrees points, clockwise from true north.'}
