phase_calibration:
  {label: Phase Calibration, dtype: raw, default: None, hide: part,
   check: phase_calibration is None or len(phase_calibration) == channels,
   doc: 'The phase that each channel adds, in degrees. eee.measure_phases finds them.'}
points:
  {label: Points, dtype: int, default: '360', hide: part, check: 2 <= points <= 36000,
   doc: 'The length of the pseudo-spectrum.'}
