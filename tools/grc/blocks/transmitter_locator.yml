label: Transmitter Locator
summary: >-
  Places every transmitter on a map from the bearings of a drive, without being told how many there
  are. Connect an Emitter Finder that has an array, and give both blocks the GPS Position.
parameters:
  - path: {label: Map File, check: null, doc: 'A .geojson or .kml file that is kept up to date, for a map program. Empty writes none.'}
  - overwrite
  - array: {category: null, doc: 'Only needed for antennas in a line, which cannot tell ahead from behind: such as line:0.15m.'}
inputs:
  - {domain: message, id: transmissions, optional: true, doc: 'From the transmissions port of an Emitter Finder.'}
  - {domain: message, id: bearings, optional: true, doc: 'Or from the bearings port of a MUSIC block, for one channel.'}
  - *station_in
outputs:
  - {domain: message, id: map, optional: true,
     doc: "For a Map Display, about once a second. In the dictionary, locations is a vector of dictionaries: number; frequency (Hz); latitude and longitude; radius (metres, holds it 95 times in 100); semi_major, semi_minor and orientation (the same as an ellipse); true_bearing, taken at from_latitude and from_longitude; snr_db; bearings (how many); outlier_share. One that cannot be placed has nil from latitude to orientation. count is the vector's length, and latitude, longitude and heading are the GPS's."}
