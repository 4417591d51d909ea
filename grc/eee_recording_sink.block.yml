# Written by tools/grc/generate.py: edit the files beside it.
id: eee_recording_sink
label: Recording Sink
category: '[EEE]/Logs and Maps'
flags:
- python
parameters:
- id: path
  label: File
  dtype: file_save
  default: ''
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: window
  label: Window
  dtype: int
  default: '4096'
- id: method
  label: Method
  dtype: string
  default: robust
  options:
  - robust
  - eee
  - aic
  - mdl
  - rmt
  - gbic1
  - sorte
  - ne
  - kraken
  option_labels:
  - Robust EEE
  - EEE (paper)
  - AIC
  - MDL
  - RMT
  - GBIC1
  - SORTE
  - Nadakuditi-Edelman
  - KrakenSDR rule
- id: hold
  label: Hold
  category: Timing
  dtype: int
  default: '1'
  hide: part
- id: keep_up
  label: Keep Up
  dtype: bool
  default: 'False'
  hide: part
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
- id: false_alarm
  label: False Alarm
  category: Noise
  dtype: real
  default: 1e-3
  hide: part
- id: tolerance_db
  label: Tolerance (dB)
  category: Noise
  dtype: raw
  default: None
  hide: part
- id: dynamic_range_db
  label: Dynamic Range (dB)
  category: Noise
  dtype: raw
  default: None
  hide: part
- id: remove_mean
  label: Remove Mean
  category: Noise
  dtype: enum
  default: None
  hide: part
  options:
  - None
  - 'True'
  - 'False'
  option_labels:
  - Robust EEE only
  - 'Yes'
  - 'No'
- id: calibration
  label: Calibration
  category: Noise
  dtype: file_open
  default: ''
  hide: part
- id: align
  label: Align
  category: Noise
  dtype: enum
  default: None
  hide: part
  options:
  - None
  - 'True'
  - 'False'
  option_labels:
  - Robust EEE only
  - 'Yes'
  - 'No'
- id: sample_rate
  label: Sample Rate (Hz)
  category: Band
  dtype: raw
  default: None
  hide: part
- id: band_offset
  label: Band Offset (Hz)
  category: Band
  dtype: real
  default: '0'
  hide: part
- id: bandwidth
  label: Bandwidth (Hz)
  category: Band
  dtype: raw
  default: None
  hide: part
- id: array
  label: Array
  category: Echoes
  dtype: string
  default: ''
  hide: part
- id: forward_backward
  label: Forward-Backward
  category: Echoes
  dtype: bool
  default: 'False'
  hide: part
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
- id: smoothing
  label: Smoothing
  category: Echoes
  dtype: int
  default: '1'
  hide: part
inputs:
- dtype: complex
  multiplicity: ${channels}
- domain: message
  id: station
  optional: true
asserts:
- ${ bool(path) }
- ${ 2 <= channels <= 64 }
- ${ 2 <= window <= 2**22 }
- ${ hold >= 0 }
- ${ 1e-12 <= false_alarm <= 0.5 }
- ${ tolerance_db is None or 0 <= tolerance_db <= 60 }
- ${ dynamic_range_db is None or dynamic_range_db > 0 }
- ${ sample_rate is None or sample_rate > 0 }
- ${ not band_offset or bandwidth is not None }
- ${ bandwidth is None or bandwidth > 0 }
- ${ not forward_backward or bool(array) }
- ${ 1 <= smoothing < channels }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.recording_sink(
        path=${path},
        overwrite=${overwrite},
        channels=${channels},
        window=${window},
        method=${method},
        hold=${hold},
        keep_up=${keep_up},
        false_alarm=${false_alarm},
        tolerance_db=${tolerance_db},
        dynamic_range_db=${dynamic_range_db},
        remove_mean=${remove_mean},
        calibration=${calibration},
        align=${align},
        sample_rate=${sample_rate},
        band_offset=${band_offset},
        bandwidth=${bandwidth},
        array=${array},
        forward_backward=${forward_backward},
        smoothing=${smoothing},
    )
  callbacks:
  - 'try_set(**{''calibration'': ${calibration}})'
  - 'try_set(**{''window'': ${window}, ''method'': ${method}, ''hold'': ${hold}, ''keep_up'': ${keep_up},
    ''false_alarm'': ${false_alarm}, ''tolerance_db'': ${tolerance_db}, ''dynamic_range_db'': ${dynamic_range_db},
    ''remove_mean'': ${remove_mean}, ''align'': ${align}, ''sample_rate'': ${sample_rate}, ''band_offset'':
    ${band_offset}, ''bandwidth'': ${bandwidth}, ''array'': ${array}, ''forward_backward'': ${forward_backward},
    ''smoothing'': ${smoothing}})'
documentation: |-
  Writes SigMF, with counts as annotations. A killed run or a full disk leaves it readable.

  Inputs:
    in: One stream an antenna. No window spans a gap tag, a new rx_freq or rx_rate, or a
      jump in rx_time, and the next one is flagged after_gap. An overdrive tag flags windows
      as clipped.
    station: From GPS Position: the latitude, longitude and heading of what follows.

  Parameters (* can change as it runs):
    File: The name; .sigmf-meta and .sigmf-data are added.
    Overwrite: Without it, a file that exists is an error.
    Channels: The number of antennas, from 2 to 64.
    Window*: Samples a channel in each window, from 2 to 2^22.
    Method*: Robust EEE needs no tuning. The others are for comparison.
    Hold*: A new count must last this many windows.
    Keep Up*: For a live receiver. When behind real time, only changes, bursts and a share
      of the rest get the full work, so no frame is lost.
    False Alarm*: The probability that white noise is taken for a source (Robust EEE and
      RMT).
    Tolerance (dB)*: How unequal the noise may be. None is 1.5 dB, or a calibration's own
      error.
    Dynamic Range (dB)*: Whatever is further below the strongest source is not counted.
    Remove Mean*: Removes the DC spike. A carrier that stays within a few hertz of the
      tuning goes with it.
    Calibration*: A file from gr-eee calibrate, to whiten the noise with.
    Align*: Takes out whole-sample delays between the channels, wherever they are sure, and
      logs each change.
    Sample Rate (Hz)*: None takes it from the rx_rate tag. Without either, frequencies are
      fractions of it.
    Band Offset (Hz)*: The centre of the band of interest, from the centre frequency.
    Bandwidth (Hz)*: Count only within this band. None is all of it.
    Array*: line, circle, kerberos, kraken, or positions as "x,y; x,y; ..." in wavelengths.
      line:0.4 and circle:0.4 give the spacing of neighbours.
    Forward-Backward*: Counts two coherent paths apart. Array must be a uniform line.
    Smoothing*: Averages this many subarrays of a uniform line, to count as many coherent
      paths apart.
file_format: 1
