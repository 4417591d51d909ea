phase_calibration:
  {label: Phase Calibration, dtype: raw, default: None, hide: part,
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
