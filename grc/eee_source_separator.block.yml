# Written by tools/grc/generate.py: edit the files beside it.
id: eee_source_separator
label: Source Separator
category: '[EEE]/Bearings, Survey and Separation'
flags:
- python
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: outputs
  label: Outputs
  dtype: int
  default: '2'
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: raw
  default: None
- id: band_offset
  label: Band Offset (Hz)
  dtype: real
  default: '0'
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: raw
  default: None
- id: decimation
  label: Decimation
  dtype: int
  default: '1'
- id: align
  label: Align
  dtype: bool
  default: 'True'
  hide: part
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
- id: array
  label: Array
  category: Array
  dtype: string
  default: ''
  hide: part
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: None
  hide: part
  category: Array
- id: array_calibration
  label: Array Calibration
  dtype: file_open
  default: ''
  hide: part
  category: Array
- id: phase_calibration
  label: Phase Calibration
  dtype: raw
  default: None
  hide: part
  category: Array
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
inputs:
- dtype: complex
  multiplicity: ${channels}
outputs:
- dtype: complex
  multiplicity: ${outputs}
- domain: message
  id: sources
  optional: true
- domain: message
  id: count
  optional: true
asserts:
- ${ 2 <= channels <= 64 }
- ${ 1 <= outputs <= 64 }
- ${ sample_rate is None or sample_rate > 0 }
- ${ not band_offset or bandwidth is not None }
- ${ bandwidth is None or bandwidth > 0 }
- ${ decimation >= 1 }
- ${ frequency is None or frequency > 0 }
- ${ phase_calibration is None or len(phase_calibration) == channels }
- ${ 1e-12 <= false_alarm <= 0.5 }
- ${ tolerance_db is None or 0 <= tolerance_db <= 60 }
- ${ dynamic_range_db is None or dynamic_range_db > 0 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.source_separator(
        channels=${channels},
        outputs=${outputs},
        sample_rate=${sample_rate},
        band_offset=${band_offset},
        bandwidth=${bandwidth},
        decimation=${decimation},
        align=${align},
        array=${array},
        frequency=${frequency},
        array_calibration=${array_calibration},
        phase_calibration=${phase_calibration},
        false_alarm=${false_alarm},
        tolerance_db=${tolerance_db},
        dynamic_range_db=${dynamic_range_db},
        remove_mean=${remove_mean},
        calibration=${calibration},
    )
  callbacks:
  - 'try_set(**{''band_offset'': ${band_offset}, ''bandwidth'': ${bandwidth}})'
documentation: |-
  Gives each transmitter in a band an output of its own, with the others nulled. The
  antennas need no calibration. Output sample m stands for input sample m times the
  decimation, and comes out at most 0.14 s later, or 2600 / bandwidth if that is more.

  Inputs:
    in: One stream an antenna.

  Outputs:
    out: One transmitter each, which keeps it through its pauses; zeros until there is one.
      Tags: start and stop (the source's number), and rx_freq, rx_rate, rx_time, gap and
      overdrive for this band and rate.
    sources: A dictionary, about nine times a second of stream: count; offset (the first
      output sample that it describes); time; and for each output its sources (a number, 0
      if unused), sinr_db and bearings (degrees), NaN if it is off or they are unknown.
    count: The pair ("count" . n), for Message Pair to Var.

  Parameters (* can change as it runs):
    Channels: The number of antennas, from 2 to 64.
    Outputs: How many transmitters come out. Further ones are still nulled.
    Sample Rate (Hz): None takes it from the rx_rate tag. Without either, frequencies are
      fractions of it.
    Band Offset (Hz)*: The centre of the band, from the centre frequency. It is moved to 0
      Hz.
    Bandwidth (Hz)*: The width of the band. None is all that the decimation leaves.
    Decimation: The outputs' rate is the input's over this. The band must fit in it.
    Align: Takes out whole-sample delays between the channels, wherever they are sure, and
      logs each change.
    Array: For bearings, and for steady Gaussian sources of one spectrum:
      circle:radius=0.2m, line:0.15m, or positions as "x,y; x,y; ... m". Empty gives none.
    Frequency (Hz): The receiver's centre, on a stream with no rx_freq tag.
    Array Calibration: The gain, phase and delay of each channel: a file from gr-eee
      calibrate-array.
    Phase Calibration: The phase that each channel adds, in degrees. eee.measure_phases
      finds them.
    False Alarm: The probability that white noise is taken for a source (Robust EEE and
      RMT).
    Tolerance (dB): How unequal the noise may be. None is 1.5 dB, or a calibration's own
      error.
    Dynamic Range (dB): Whatever is further below the strongest source is not counted.
    Remove Mean: Removes the DC spike. A carrier that stays within a few hertz of the tuning
      goes with it.
    Calibration: A file from gr-eee calibrate, to whiten the noise with.
file_format: 1
