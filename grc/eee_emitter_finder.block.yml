# Written by tools/grc/generate.py: edit the files beside it.
id: eee_emitter_finder
label: Emitter Finder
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
  default: ''
- id: hang
  label: Hang (s)
  dtype: real
  default: '0.25'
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
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: raw
  default: None
  hide: part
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
- id: calibration
  label: Calibration
  category: Noise
  dtype: file_open
  default: ''
  hide: part
- id: spurs
  label: Spurs (Hz)
  category: Noise
  dtype: raw
  default: None
  hide: part
- id: false_alarm
  label: False Alarm
  category: Noise
  dtype: real
  default: 1e-3
  hide: part
inputs:
- dtype: complex
  multiplicity: ${channels}
- domain: message
  id: station
  optional: true
outputs:
- domain: message
  id: emitters
  optional: true
- domain: message
  id: transmissions
  optional: true
- domain: message
  id: count
  optional: true
asserts:
- ${ 2 <= channels <= 64 }
- ${ hang >= 0 }
- ${ sample_rate is None or sample_rate > 0 }
- ${ frequency is None or frequency > 0 }
- ${ phase_calibration is None or len(phase_calibration) == channels }
- ${ 1e-12 <= false_alarm <= 0.5 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.emitter_finder(
        channels=${channels},
        array=${array},
        hang=${hang},
        keep_up=${keep_up},
        align=${align},
        sample_rate=${sample_rate},
        frequency=${frequency},
        array_calibration=${array_calibration},
        phase_calibration=${phase_calibration},
        calibration=${calibration},
        spurs=${spurs},
        false_alarm=${false_alarm},
    )
documentation: |-
  Lists the transmitters in the band: their channels, their times and, with an array, their
  bearings. There is no threshold or channel plan to set.

  Inputs:
    in: One stream an antenna. No window spans a gap tag, a new rx_freq or rx_rate, or a
      jump in rx_time, and the next one is flagged after_gap. An overdrive tag flags windows
      as clipped.
    station: From GPS Position: the latitude, longitude and heading of what follows.

  Outputs:
    emitters: A dictionary, about ten times a second of stream: on_air and ended (vectors of
      dictionaries as on the transmissions port: those under way, and those just finished);
      count; start and stop (the stretch covered, in seconds); time; sample_rate; frequency;
      waterfall (rows of levels in dB over the noise, earliest first); columns (the length
      of a row); skipped (the seconds that Keep Up has passed over); and emitters (how many
      have been heard so far).
    transmissions: A dictionary for each finished transmission, or for each leg of a long
      one: emitter (its transmitter's number); start and stop (seconds from the stream's
      start, lost frames included); time (Unix seconds); band_offset, bandwidth and
      frequency (Hz); snr_db; bearing and bearing_error (degrees); true_bearing and
      true_bearing_error (from north); latitude, longitude and heading; collided;
      collided_with (a list of emitters); flags. What is unknown is nil.
    count: The pair ("count" . n) of transmitters on the air, which may exceed the antennas.

  Parameters:
    Channels: The number of antennas, from 2 to 64.
    Array: For bearings: circle:radius=0.2m, line:0.15m, positions as "x,y; x,y; ... m", or
      the path of the KrakenSDR software's settings.json. Empty gives none.
    Hang (s): Slots and pulses closer than this are one transmission.
    Keep Up: For a live receiver. When behind real time, only changes, bursts and a share of
      the rest get the full work, so no frame is lost.
    Align: Takes out whole-sample delays between the channels, wherever they are sure, and
      logs each change.
    Sample Rate (Hz): None takes it from the rx_rate tag. Without either, frequencies are
      fractions of it.
    Frequency (Hz): The receiver's centre, on a stream with no rx_freq tag.
    Array Calibration: The gain, phase and delay of each channel: a file from gr-eee
      calibrate-array.
    Phase Calibration: The phase that each channel adds, in degrees. eee.measure_phases
      finds them.
    Calibration: A file from gr-eee calibrate. The steady lines that it holds are not
      listed.
    Spurs (Hz): A list of the receiver's steady lines, to hide: frequencies, or offsets from
      the centre.
    False Alarm: The most probability that a tenth of a second of noise is taken for an
      emitter.
file_format: 1
