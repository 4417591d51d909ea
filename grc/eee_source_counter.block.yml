# Written by tools/grc/generate.py: edit the files beside it.
id: eee_source_counter
label: Source Counter
category: '[EEE]/Counting'
flags:
- python
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: real
  label: Samples
  dtype: raw
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - I/Q
  - Real
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: raw
  default: None
  hide: part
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
  category: Timing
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
- dtype: ${ 'float' if real else 'complex' }
  multiplicity: ${channels}
- domain: message
  id: calibrate
  optional: true
outputs:
- label: counts
  dtype: int
  optional: true
- label: covariance
  dtype: complex
  vlen: ${channels * channels}
  optional: true
- domain: message
  id: estimate
  optional: true
- domain: message
  id: count
  optional: true
asserts:
- ${ 2 <= channels <= 64 }
- ${ sample_rate is None or sample_rate > 0 }
- ${ 2 <= window <= 2**22 }
- ${ hop is None or hop >= 1 }
- ${ hold >= 0 }
- ${ max_rate is None or max_rate > 0 }
- ${ 1e-12 <= false_alarm <= 0.5 }
- ${ tolerance_db is None or 0 <= tolerance_db <= 60 }
- ${ dynamic_range_db is None or dynamic_range_db > 0 }
- ${ not band_offset or bandwidth is not None }
- ${ bandwidth is None or bandwidth > 0 }
- ${ not forward_backward or bool(array) }
- ${ 1 <= smoothing < channels }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.source_counter(
        channels=${channels},
        real=${real},
        sample_rate=${sample_rate},
        window=${window},
        method=${method},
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
        band_offset=${band_offset},
        bandwidth=${bandwidth},
        array=${array},
        forward_backward=${forward_backward},
        smoothing=${smoothing},
    )
  callbacks:
  - 'try_set(**{''calibration'': ${calibration}})'
  - 'try_set(**{''sample_rate'': ${sample_rate}, ''window'': ${window}, ''method'': ${method}, ''hop'':
    ${hop}, ''keep_up'': ${keep_up}, ''hold'': ${hold}, ''publish'': ${publish}, ''max_rate'': ${max_rate},
    ''false_alarm'': ${false_alarm}, ''tolerance_db'': ${tolerance_db}, ''dynamic_range_db'': ${dynamic_range_db},
    ''remove_mean'': ${remove_mean}, ''align'': ${align}, ''band_offset'': ${band_offset}, ''bandwidth'':
    ${bandwidth}, ''array'': ${array}, ''forward_backward'': ${forward_backward}, ''smoothing'': ${smoothing}})'
documentation: |-
  Counts the transmitters that an antenna array hears, window by window.

  Inputs:
    in: One stream an antenna. No window spans a gap tag, a new rx_freq or rx_rate, or a
      jump in rx_time, and the next one is flagged after_gap. An overdrive tag flags windows
      as clipped.
    calibrate: Any message learns the noise from the samples that follow, which must be
      quiet. A dictionary may give samples (2^20), a path to save to, and overwrite.

  Outputs:
    counts: One count a window, and -1 where there is none. A window tag on each tells its
      offset, time, frequency and losses.
    covariance: One cleaned covariance a window, for your own MUSIC, in the Covariance
      block's layout. Its strongest eigenvectors, as many as the count, span the sources. To
      use it, connect counts too, if only to a Null Sink.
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

  Parameters (* can change as it runs):
    Channels: The number of antennas, from 2 to 64.
    Samples: Real takes a float stream from each microphone or other real-valued sensor, as
      an Audio Source gives them.
    Sample Rate (Hz)*: The streams' own rate. None takes it from the rx_rate tag, which SDR
      sources send. Without either, frequencies are fractions of it, and times are judged as
      at 2.4 MS/s.
    Window*: Samples a channel for each count, from 2 to 2^22. A longer window gives fewer
      counts a second.
    Method*: Robust EEE needs no tuning. The others are for comparison.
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
    Band Offset (Hz)*: The centre of the band of interest, from the centre frequency.
    Bandwidth (Hz)*: Count only within this band. None is all of it.
    Array*: line, circle, kerberos, kraken, or positions as "x,y; x,y; ..." in wavelengths.
      line:0.4 and circle:0.4 give the spacing of neighbours.
    Forward-Backward*: Counts two coherent paths apart. Array must be a uniform line.
    Smoothing*: Averages this many subarrays of a uniform line, to count as many coherent
      paths apart.
file_format: 1
