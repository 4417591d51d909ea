label: Emitter Finder
summary: >-
  Lists the transmitters in the band: their channels, their times and, with an array, their
  bearings. There is no threshold or channel plan to set.
parameters:
  - channels
  - array:
      {category: null, hide: null,
       doc: 'For bearings: circle:radius=0.2m, line:0.15m, positions as "x,y; x,y; ... m", or the path of the KrakenSDR software''s settings.json. Empty gives none.'}
  - hang
  - keep_up
  - always_align: {id: align}
  - sample_rate: {category: null}
  - centre_frequency: {id: frequency, doc: 'The receiver''s centre, on a stream with no rx_freq tag.'}
  - [array_calibration, phase_calibration]
  - calibration: {doc: 'A file from gr-eee calibrate. The steady lines that it holds are not listed.'}
  - spurs
  - false_alarm: {doc: 'The most probability that a tenth of a second of noise is taken for an emitter.'}
inputs: [*streams_in, *station_in]
outputs:
  - {domain: message, id: emitters, optional: true,
     doc: 'A dictionary, about ten times a second of stream: on_air and ended (vectors of dictionaries as on the transmissions port: those under way, and those just finished); count; start and stop (the stretch covered, in seconds); time; sample_rate; frequency; waterfall (rows of levels in dB over the noise, earliest first); columns (the length of a row); skipped (the seconds that Keep Up has passed over); and emitters (how many have been heard so far).'}
  - {domain: message, id: transmissions, optional: true,
     doc: "A dictionary for each finished transmission, or for each leg of a long one: emitter (its transmitter's number); start and stop (seconds from the stream's start, lost frames included); time (Unix seconds); band_offset, bandwidth and frequency (Hz); snr_db; bearing and bearing_error (degrees); true_bearing and true_bearing_error (from north); latitude, longitude and heading; collided; collided_with (a list of emitters); flags. What is unknown is nil."}
  - {domain: message, id: count, optional: true,
     doc: 'The pair ("count" . n) of transmitters on the air, which may exceed the antennas.'}
