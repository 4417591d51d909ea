# Written by tools/grc/generate.py: edit the files beside it.
id: eee_covariance_counter
label: Covariance Counter
category: '[EEE]/Counting'
flags:
- python
parameters:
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
- id: hop
  label: Hop
  category: Timing
  dtype: raw
  default: None
  hide: part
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
- id: calibration
  label: Calibration
  category: Noise
  dtype: file_open
  default: ''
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
  vlen: ${channels * channels}
outputs:
- domain: message
  id: estimate
  optional: true
- domain: message
  id: count
  optional: true
asserts:
- ${ 2 <= channels <= 64 }
- ${ window >= 2 }
- ${ hop is None or hop >= 1 }
- ${ hold >= 0 }
- ${ max_rate is None or max_rate > 0 }
- ${ 1e-12 <= false_alarm <= 0.5 }
- ${ tolerance_db is None or 0 <= tolerance_db <= 60 }
- ${ dynamic_range_db is None or dynamic_range_db > 0 }
- ${ not forward_backward or bool(array) }
- ${ 1 <= smoothing < channels }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.covariance_counter(
        channels=${channels},
        window=${window},
        method=${method},
        hop=${hop},
        hold=${hold},
        publish=${publish},
        max_rate=${max_rate},
        false_alarm=${false_alarm},
        tolerance_db=${tolerance_db},
        dynamic_range_db=${dynamic_range_db},
        calibration=${calibration},
        array=${array},
        forward_backward=${forward_backward},
        smoothing=${smoothing},
    )
  callbacks:
  - 'try_set(**{''calibration'': ${calibration}})'
  - 'try_set(**{''window'': ${window}, ''method'': ${method}, ''hop'': ${hop}, ''hold'': ${hold}, ''publish'':
    ${publish}, ''max_rate'': ${max_rate}, ''false_alarm'': ${false_alarm}, ''tolerance_db'': ${tolerance_db},
    ''dynamic_range_db'': ${dynamic_range_db}, ''array'': ${array}, ''forward_backward'': ${forward_backward},
    ''smoothing'': ${smoothing}})'
documentation: |-
  Counts from covariances. Without samples it cannot remove impulses or ghosts, so it does
  not count what lies over 20 dB below the stronger sources. A Source Counter hears further
  down.

  Inputs:
    in: Column-major, from Covariance or gr-doa's Autocorrelate.

  Outputs:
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
    Window*: The samples that went into each covariance.
    Method*: Robust EEE needs no tuning. The others are for comparison.
    Hop*: Samples from one covariance to the next, for the offset of gr-doa's. None is the
      window.
    Hold*: A new count must last this many windows.
    Publish*: Every window, or only those whose count has changed.
    Max Rate (1/s)*: The most windows published in a second.
    False Alarm*: The probability that white noise is taken for a source (Robust EEE and
      RMT).
    Tolerance (dB)*: How unequal the noise may be. None is 1.5 dB, or a calibration's own
      error.
    Dynamic Range (dB)*: Whatever is further below the strongest source is not counted.
    Calibration*: A file from gr-eee calibrate, to whiten the noise with.
    Array*: line, circle, kerberos, kraken, or positions as "x,y; x,y; ..." in wavelengths.
      line:0.4 and circle:0.4 give the spacing of neighbours.
    Forward-Backward*: Counts two coherent paths apart. Array must be a uniform line.
    Smoothing*: Averages this many subarrays of a uniform line, to count as many coherent
      paths apart.
file_format: 1
