label: MUSIC
summary: >-
  One bearing a source, with each window's own count. Angles are in degrees, clockwise from
  the +y axis. A line lies along +x, so its angles count from broadside, positive towards the
  last antenna. A circle has antenna 0 at 0 degrees, and is numbered clockwise.
parameters:
  - channels
  - array:
      {category: null, default: line, hide: null,
       doc: 'circle:radius=0.2m, line:0.15m, positions as "x,y; x,y; ... m", or the path of a .csv file of positions or of the KrakenSDR software''s settings.json. Sizes in metres follow rx_freq and the band of interest. Without a unit they are in wavelengths, as are line, circle, kerberos and kraken.'}
  - [window, method, {centre_frequency: {id: frequency}}, array_calibration]
  - [phase_calibration, points, hop, keep_up, *publishing, *noise, align, *band, forward_backward, smoothing]
inputs:
  - *streams_in
  - {domain: message, id: calibrate_array, optional: true,
     doc: 'The angle of the one transmitter that is on, as a number or a pair, calibrates the array on the samples that follow. The symbol splitter does so on a signal that is fed to every channel in phase. A dictionary gives angle or splitter, and may give samples (2^18), a path to save to, and overwrite.'}
outputs:
  - {label: spectrum, dtype: float, vlen: '${points}', optional: true,
     doc: 'The pseudo-spectrum in dB below its peak, in equal steps from -90 degrees over 180 for a line, else from 0 over 360. All 0 with no source.'}
  - {domain: message, id: bearings, optional: true,
     doc: 'A dictionary. One value a source, and empty with none: bearings (degrees, ascending), errors (degrees; 95% lie within twice this), snr_db, elevations (degrees; NaN if they cannot be told) and bearing_flags. Of the window: flags (poor_fit, unresolved, ambiguous), spectrum (dB below its peak) and its grid (degrees), count, count_flags, noise_power, offset (first sample), lost and skipped (samples), band_offset (Hz), shape (line, circle or free); time (Unix seconds), duration (seconds) and frequency (the centre, Hz), nil if unknown.'}
  - *estimate
  - *count
  - {domain: message, id: angle, optional: true,
     doc: 'The pair ("angle" . degrees) of the strongest source, for the QT GUI Compass with its message input. Silent with no source.'}
