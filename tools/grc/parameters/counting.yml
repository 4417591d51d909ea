# Every GRC parameter stands once in this folder.
# `check` becomes an assert, and `doc` a line of the block's help.
# A block may override any field.

channels:
  {label: Channels, dtype: int, default: '5', check: 2 <= channels <= 64,
   doc: 'The number of antennas, from 2 to 64.'}
window:
  {label: Window, dtype: int, default: '4096', check: 2 <= window <= 2**22,
   doc: 'Samples a channel in each window, from 2 to 2^22.'}
hop:
  {label: Hop, category: Timing, dtype: raw, default: None, hide: part, check: hop is None or hop >= 1,
   doc: 'Samples from one window to the next: fewer than the window overlap, more skip. None is the window.'}
method:
  {label: Method, dtype: string, default: robust,
   doc: 'Robust EEE needs no tuning. The others are for comparison.'}
hold:
  {label: Hold, category: Timing, dtype: int, default: '1', hide: part, check: hold >= 0,
   doc: 'A new count must last this many windows.'}
keep_up:
  {label: Keep Up, dtype: bool, default: 'False', hide: part,
   doc: 'For a live receiver. When behind real time, only changes, bursts and a share of the rest get the full work, so no frame is lost.'}
publish:
  {label: Publish, category: Timing, dtype: string, default: every, hide: part,
   options: [every, change], option_labels: [Every window, On change],
   doc: 'Every window, or only those whose count has changed.'}
max_rate:
  {label: Max Rate (1/s), category: Timing, dtype: raw, default: None, hide: part,
   check: max_rate is None or max_rate > 0, doc: 'The most windows published in a second.'}

false_alarm:
  {label: False Alarm, category: Noise, dtype: real, default: 1e-3, hide: part,
   check: 1e-12 <= false_alarm <= 0.5,
   doc: 'The probability that white noise is taken for a source (Robust EEE and RMT).'}
tolerance_db:
  {label: Tolerance (dB), category: Noise, dtype: raw, default: None, hide: part,
   check: tolerance_db is None or 0 <= tolerance_db <= 60,
   doc: "How unequal the noise may be. None is 1.5 dB, or a calibration's own error."}
dynamic_range_db:
  {label: Dynamic Range (dB), category: Noise, dtype: raw, default: None, hide: part,
   check: dynamic_range_db is None or dynamic_range_db > 0,
   doc: 'Whatever is further below the strongest source is not counted.'}
remove_mean:
  {label: Remove Mean, category: Noise, dtype: enum, default: None, hide: part,
   options: [None, 'True', 'False'], option_labels: [Robust EEE only, 'Yes', 'No'],
   doc: 'Removes the DC spike. A carrier that stays within a few hertz of the tuning goes with it.'}
align:
  {label: Align, category: Noise, dtype: enum, default: None, hide: part,
   options: [None, 'True', 'False'], option_labels: [Robust EEE only, 'Yes', 'No'],
   doc: 'Takes out whole-sample delays between the channels, wherever they are sure, and logs each change.'}
always_align:
  {label: Align, dtype: bool, default: 'True', hide: part,
   doc: 'Takes out whole-sample delays between the channels, wherever they are sure, and logs each change.'}
calibration:
  {label: Calibration, category: Noise, dtype: file_open, default: '', hide: part, alone: true,
   doc: 'A file from gr-eee calibrate, to whiten the noise with.'}

sample_rate:
  {label: Sample Rate (Hz), category: Band, dtype: raw, default: None, hide: part,
   check: sample_rate is None or sample_rate > 0,
   doc: 'None takes it from the rx_rate tag. Without either, frequencies are fractions of it.'}
band_offset:
  {label: Band Offset (Hz), category: Band, dtype: real, default: '0', hide: part,
   check: not band_offset or bandwidth is not None,
   doc: 'The centre of the band of interest, from the centre frequency.'}
bandwidth:
  {label: Bandwidth (Hz), category: Band, dtype: raw, default: None, hide: part,
   check: bandwidth is None or bandwidth > 0, doc: 'Count only within this band. None is all of it.'}

array:
  {label: Array, category: Echoes, dtype: string, default: '', hide: part,
   doc: 'line, circle, kerberos, kraken, or positions as "x,y; x,y; ..." in wavelengths. line:0.4 and circle:0.4 give the spacing of neighbours.'}
forward_backward:
  {label: Forward-Backward, category: Echoes, dtype: bool, default: 'False', hide: part,
   check: not forward_backward or bool(array),
   doc: 'Counts two coherent paths apart. Array must be a uniform line.'}
smoothing:
  {label: Smoothing, category: Echoes, dtype: int, default: '1', hide: part,
   check: 1 <= smoothing < channels,
   doc: 'Averages this many subarrays of a uniform line, to count as many coherent paths apart.'}
