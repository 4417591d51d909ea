# Every GRC parameter, once. `check` becomes an assert, and `doc` a line of the block's help.
# A block in blocks.yml may override any field.

channels:
  {label: Channels, dtype: int, default: '5', check: 2 <= channels <= 64,
   doc: 'The number of antennas, from 2 to 64.'}
window:
  {label: Window, dtype: int, default: '4096', check: 2 <= window <= 2**22,
   doc: 'Samples a channel in each window, from 2 to 2^22.'}
hop:
  {label: Hop, dtype: raw, default: None, hide: part, check: hop is None or hop >= 1,
   doc: 'Samples from one window to the next: fewer than the window overlap, more skip. None is the window.'}
method:
  {label: Method, dtype: string, default: robust,
   doc: 'Robust EEE needs no tuning. The others are for comparison.'}
hold:
  {label: Hold, dtype: int, default: '1', hide: part, check: hold >= 0,
   doc: 'A new count must last this many windows.'}
publish:
  {label: Publish, dtype: string, default: every, hide: part,
   options: [every, change], option_labels: [Every window, On change],
   doc: 'Every window, or only those whose count has changed.'}
max_rate:
  {label: Max Rate (1/s), dtype: raw, default: None, hide: part,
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
   doc: 'Removes the DC spike, and with it a carrier at exactly 0 Hz.'}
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

sources:
  {label: Sources, dtype: raw, default: '[-20, 35]', check: "isinstance(sources, (list, tuple, range))",
   doc: "Angles in degrees, or dicts such as {'angle': 10, 'snr_db': 5, 'waveform': 'fm', 'band_offset': 1e5, 'bandwidth': 2e4, 'start': 1, 'stop': 3, 'period': 5, 'echoes': [(40, 0.5, 2)]}. Waveforms: gaussian, tone, fm, qpsk. Times are in seconds; an echo is (angle, amplitude, delay in samples)."}
snr_db:
  {label: SNR (dB), dtype: real, default: '10', check: -200 <= snr_db <= 200,
   doc: 'The power of each source at one antenna, over the background noise.'}
epsilon:
  {label: Impulse Share (ε), dtype: real, default: '0', check: 0 <= epsilon <= 1,
   doc: 'The share of noise samples that are impulses.'}
eta:
  {label: Impulse Power (η), dtype: real, default: '100', check: eta >= 1,
   doc: 'Their power over the background.'}
joint_impulses:
  {label: Joint Impulses, dtype: bool, default: 'False', hide: part,
   doc: 'An impulse strikes all channels at once.'}
gain_spread_db:
  {label: Gain Spread (dB), category: Faults, dtype: real, default: '0', hide: part,
   check: 0 <= gain_spread_db <= 60, doc: 'Channel gains lie within plus or minus this.'}
skew:
  {label: Skew (samples), category: Faults, dtype: real, default: '0', hide: part,
   check: 0 <= skew <= 1024, doc: 'Channel delays lie within plus or minus this.'}
dc_db:
  {label: DC Offset (dB), category: Faults, dtype: raw, default: None, hide: part,
   doc: 'The power of a constant offset, over the noise.'}
full_scale:
  {label: Full Scale, category: Faults, dtype: raw, default: None, hide: part,
   check: full_scale is None or full_scale > 0, doc: 'I and Q clip here. The noise has amplitude 1.'}
bits:
  {label: Bits, category: Faults, dtype: raw, default: None, hide: part,
   check: bits is None or 1 <= bits <= 24, doc: "The converter's resolution."}
seed:
  {label: Seed, dtype: int, default: '0', hide: part, check: seed >= 0,
   doc: 'The same seed gives the same samples.'}
length:
  {label: Length, dtype: raw, default: None, hide: part, check: length is None or length >= 0,
   doc: 'Samples a channel after which the stream ends. None is never.'}
real_time:
  {label: Real Time, dtype: bool, default: 'False',
   doc: 'Holds the stream to its sample rate. Set it in any flowgraph with a display and no Throttle.'}

path:
  {label: File, dtype: file_save, default: '', check: bool(path)}
overwrite:
  {label: Overwrite, dtype: bool, default: 'False', doc: 'Without it, a file that exists is an error.'}
repeat:
  {label: Repeat, dtype: bool, default: 'False', doc: 'Starts again at the end, after a gap tag.'}
datatype:
  {label: Datatype, dtype: string, default: '', hide: part,
   doc: "Of raw files: cf32 (GNU Radio's File Sink), cu8 (rtl_sdr), cf64, ci16 or ci8; add _be for big-endian."}
variable:
  {label: Variable, dtype: string, default: '', hide: part,
   doc: "The samples' array in a .mat file that holds several."}
channel_axis:
  {label: Channel Axis, dtype: raw, default: None, hide: part,
   doc: 'The axis of an array that runs over the channels, where that is ambiguous.'}

url:
  {label: URL, dtype: string, default: 'heimdall://127.0.0.1',
   check: "url.startswith(('heimdall://', 'kraken://'))",
   doc: 'heimdall://HOST[:PORT] for the Heimdall DAQ, kraken://HOST[:PORT] for the newer suite.'}
frequency:
  {label: Frequency (Hz), dtype: raw, default: None, alone: true,
   check: frequency is None or 24e6 <= frequency <= 1766e6,
   doc: 'None leaves the receiver as it is. A retune recalibrates: on a KerberosSDR, unplug the antennas meanwhile.'}
gain:
  {label: Gain (dB), dtype: raw, default: None, alone: true, check: gain is None or 0 <= gain <= 50,
   doc: "None leaves the receiver as it is. Heimdall takes only the tuner's steps, such as 15.7, 20.7, 29.7, 40.2 and 49.6."}
control_port:
  {label: Control Port, dtype: raw, default: None, hide: part,
   check: control_port is None or 1 <= control_port <= 65535, doc: 'None is the port after the data port.'}

max_delay:
  {label: Max Delay, dtype: int, default: '16384', check: 1 <= max_delay <= 2**22 // channels,
   doc: 'The longest delay looked for, in samples. A search holds back four times as many.'}
min_sources:
  {label: Min Sources, dtype: int, default: '0', check: 0 <= min_sources < channels,
   doc: 'Windows with fewer sources, or with no count, come out as zeros. 0 mutes nothing.'}
phase_calibration:
  {label: Phase Calibration, dtype: raw, default: None, hide: part,
   check: phase_calibration is None or len(phase_calibration) == channels,
   doc: 'The phase that each channel adds, in degrees. eee.measure_phases finds them.'}
points:
  {label: Points, dtype: int, default: '360', hide: part, check: 2 <= points <= 36000,
   doc: 'The length of the pseudo-spectrum.'}
bands:
  {label: Bands, dtype: int, default: '16', check: '2 <= bands <= min(1024, window // 96)',
   doc: 'Equal sub-bands, one of them centred on 0 Hz. Each needs 96 samples of the window.'}

title:
  {label: Title, dtype: string, default: '', hide: part, doc: 'Shown beside the count.'}
theme:
  {label: Theme, dtype: string, default: light, hide: part,
   options: [light, dark], option_labels: [Light, Dark], doc: 'Light or dark.'}
panels:
  {label: Panels, dtype: raw, default: "['spectrum', 'criterion', 'history']", hide: part,
   check: "set(panels) <= set(['spectrum', 'criterion', 'history'])",
   doc: 'Those shown at first. The View menu shows and hides them as it runs.'}
history:
  {label: History (s), dtype: real, default: '30', hide: part, check: 1 <= history <= 86400,
   doc: 'The seconds that are shown.'}
