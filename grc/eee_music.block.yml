# Written by tools/grc/generate.py: edit the files beside it.
id: eee_music
label: MUSIC
category: '[EEE]/Bearings, Survey and Separation'
flags:
- python
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: array
  label: Array
  dtype: string
  default: line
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
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: None
  hide: part
- id: array_calibration
  label: Array Calibration
  dtype: file_open
  default: ''
  hide: part
- id: phase_calibration
  label: Phase Calibration
  dtype: raw
  default: None
  hide: part
- id: points
  label: Points
  dtype: int
  default: '360'
  hide: part
- id: hop
  label: Hop
  category: Timing
  dtype: raw
  default: None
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
- id: hold
  label: Hold
  category: Timing
  dtype: int
  default: '1'
  hide: part
- id: publish
  label: Publish
  category: Timing
  dtype: string
  default: every
  hide: part
  options:
  - every
  - change
  option_labels:
  - Every window
  - On change
- id: max_rate
  label: Max Rate (1/s)
  category: Timing
  dtype: raw
  default: None
  hide: part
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
  id: calibrate_array
  optional: true
outputs:
- label: spectrum
  dtype: float
  vlen: ${points}
  optional: true
- domain: message
  id: bearings
  optional: true
- domain: message
  id: estimate
  optional: true
- domain: message
  id: count
  optional: true
- domain: message
  id: angle
  optional: true
asserts:
- ${ 2 <= channels <= 64 }
- ${ 2 <= window <= 2**22 }
- ${ frequency is None or frequency > 0 }
- ${ phase_calibration is None or len(phase_calibration) == channels }
- ${ 2 <= points <= 36000 }
- ${ hop is None or hop >= 1 }
- ${ hold >= 0 }
- ${ max_rate is None or max_rate > 0 }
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
    eee.blocks.music(
        channels=${channels},
        array=${array},
        window=${window},
        method=${method},
        frequency=${frequency},
        array_calibration=${array_calibration},
        phase_calibration=${phase_calibration},
        points=${points},
        hop=${hop},
        keep_up=${keep_up},
        hold=${hold},
        publish=${publish},
        max_rate=${max_rate},
        false_alarm=${false_alarm},
        tolerance_db=${tolerance_db},
        dynamic_range_db=${dynamic_range_db},
        remove_mean=${remove_mean},
        calibration=${calibration},
        align=${align},
        sample_rate=${sample_rate},
        band_offset=${band_offset},
        bandwidth=${bandwidth},
        forward_backward=${forward_backward},
        smoothing=${smoothing},
    )
  callbacks:
  - 'try_set(**{''array_calibration'': ${array_calibration}})'
  - 'try_set(**{''phase_calibration'': ${phase_calibration}})'
  - 'try_set(**{''calibration'': ${calibration}})'
  - 'try_set(**{''array'': ${array}, ''window'': ${window}, ''method'': ${method}, ''frequency'': ${frequency},
    ''hop'': ${hop}, ''keep_up'': ${keep_up}, ''hold'': ${hold}, ''publish'': ${publish}, ''max_rate'':
    ${max_rate}, ''false_alarm'': ${false_alarm}, ''tolerance_db'': ${tolerance_db}, ''dynamic_range_db'':
    ${dynamic_range_db}, ''remove_mean'': ${remove_mean}, ''align'': ${align}, ''sample_rate'': ${sample_rate},
    ''band_offset'': ${band_offset}, ''bandwidth'': ${bandwidth}, ''forward_backward'': ${forward_backward},
    ''smoothing'': ${smoothing}})'
documentation: |-
  One bearing a source, with each window's own count. Angles are in degrees, clockwise from
  the +y axis. A line lies along +x, so its angles count from broadside, positive towards
  the last antenna. A circle has antenna 0 at 0 degrees, and is numbered clockwise.

  Inputs:
    in: One stream an antenna. No window spans a gap tag, a new rx_freq or rx_rate, or a
      jump in rx_time, and the next one is flagged after_gap. An overdrive tag flags windows
      as clipped.
    calibrate_array: The angle of the one transmitter that is on, as a number or a pair,
      calibrates the array on the samples that follow. The symbol splitter does so on a
      signal that is fed to every channel in phase. A dictionary gives angle or splitter,
      and may give samples (2^18), a path to save to, and overwrite.

  Outputs:
    spectrum: The pseudo-spectrum in dB below its peak, in equal steps from -90 degrees over
      180 for a line, else from 0 over 360. All 0 with no source.
    bearings: A dictionary. One value a source, and empty with none: bearings (degrees,
      ascending), errors (degrees; 95% lie within twice this), snr_db, elevations (degrees;
      NaN if they cannot be told) and bearing_flags. Of the window: flags (poor_fit,
      unresolved, ambiguous), spectrum (dB below its peak) and its grid (degrees), count,
      count_flags, noise_power, offset (first sample), lost and skipped (samples),
      band_offset (Hz), shape (line, circle or free); time (Unix seconds), duration
      (seconds) and frequency (the centre, Hz), nil if unknown.
    estimate: A dictionary: count (-1 if the window could not be counted); eigenvalues and
      raw_eigenvalues (descending, linear power, after and before cleaning); scores (by
      candidate count); noise_power; flags; bad_channels; method; snapshots;
      effective_snapshots; offset (first sample); time (Unix seconds) and frequency (Hz),
      nil if unknown; lost (samples known to be missing so far); skipped (samples passed
      over by Keep Up so far); threshold (the eigenvalue above which a further source would
      count) and margin_db (how far the count is from changing), NaN if the method has none;
      receiver (what has been learnt of the receiver, as UTF-8 bytes).
    count: The pair ("count" . n), for Message Pair to Var. Silent for a window that could
      not be counted.
    angle: The pair ("angle" . degrees) of the strongest source, for the QT GUI Compass with
      its message input. Silent with no source.

  Parameters (* can change as it runs):
    Channels: The number of antennas, from 2 to 64.
    Array*: circle:radius=0.2m, line:0.15m, positions as "x,y; x,y; ... m", or the path of a
      .csv file of positions or of the KrakenSDR software's settings.json. Sizes in metres
      follow rx_freq and the band of interest. Without a unit they are in wavelengths, as
      are line, circle, kerberos and kraken.
    Window*: Samples a channel in each window, from 2 to 2^22.
    Method*: Robust EEE needs no tuning. The others are for comparison.
    Frequency (Hz)*: The receiver's centre, for an array in metres on a stream with no
      rx_freq tag.
    Array Calibration*: The gain, phase and delay of each channel: a file from gr-eee
      calibrate-array.
    Phase Calibration*: The phase that each channel adds, in degrees. eee.measure_phases
      finds them.
    Points: The length of the pseudo-spectrum.
    Hop*: Samples from one window to the next: fewer than the window overlap, more skip.
      None is the window.
    Keep Up*: For a live receiver. When behind real time, only changes, bursts and a share
      of the rest get the full work, so no frame is lost.
    Hold*: A new count must last this many windows.
    Publish*: Every window, or only those whose count has changed.
    Max Rate (1/s)*: The most windows published in a second.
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
    Forward-Backward*: Counts two coherent paths apart. Array must be a uniform line.
    Smoothing*: Averages this many subarrays of a uniform line, to count as many coherent
      paths apart.
file_format: 1
