label: MUSIC
summary: >-
  One bearing a source, with each window's own count. Angles are in degrees, clockwise from
  the +y axis. A line lies along +x, so its angles count from broadside, positive towards the
  last antenna. A circle has antenna 0 at 0 degrees, and is numbered clockwise.
parameters:
  - [channels, {array: {category: null, default: line, hide: null}}, window, method]
  - [phase_calibration, points, hop, *publishing, *noise, *band, forward_backward, smoothing]
inputs: [*streams_in]
outputs:
  - {label: spectrum, dtype: float, vlen: '${points}', optional: true,
     doc: 'The pseudo-spectrum in dB below its peak, in equal steps from -90 degrees over 180 for a line, else from 0 over 360. All 0 with no source.'}
  - {domain: message, id: bearings, optional: true,
     doc: 'A dictionary: bearings (degrees, ascending; empty with no source), count, offset, time and frequency.'}
  - *estimate
  - *count
