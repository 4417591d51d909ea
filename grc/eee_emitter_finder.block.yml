# Written by tools/grc/generate.py: edit the files beside it.
id: eee_emitter_finder
label: Emitter Finder
category: '[EEE]'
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
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: raw
  default: None
  hide: part
inputs:
- dtype: complex
  multiplicity: ${channels}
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
- ${ sample_rate is None or sample_rate > 0 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.emitter_finder(
        channels=${channels},
        array=${array},
        sample_rate=${sample_rate},
    )
documentation: |-
  Lists the transmitters in the band: their channels, their times and, with an array, their
  bearings. There is no threshold or channel plan to set.

  Inputs:
    in: One stream an antenna. No window spans a gap tag, a new rx_freq or rx_rate, or a
      jump in rx_time. An overdrive tag flags windows as clipped.

  Outputs:
    emitters: A dictionary, about ten times a second of stream: on_air and ended (vectors of
      dictionaries as on the transmissions port: those under way, and those just finished);
      count; start and stop (the stretch covered, in seconds); time; sample_rate; frequency;
      waterfall (rows of levels in dB over the noise, earliest first) and columns (the
      length of a row).
    transmissions: A dictionary for each finished transmission: emitter (its transmitter's
      number); start and stop (seconds from the stream's start, lost frames included); time
      (Unix seconds); band_offset, bandwidth and frequency (Hz); snr_db; bearing and
      bearing_error (degrees); collided; flags. What is unknown is nil.
    count: The pair ("count" . n) of transmitters on the air, which may exceed the antennas.

  Parameters:
    Channels: The number of antennas, from 2 to 64.
    Array: line, circle, kerberos, kraken, or positions as "x,y; x,y; ..." in wavelengths.
      line:0.4 and circle:0.4 give the spacing of neighbours.
    Sample Rate (Hz): None takes it from the rx_rate tag. Without either, frequencies are
      fractions of it.
file_format: 1
