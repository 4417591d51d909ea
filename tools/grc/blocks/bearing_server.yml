label: Bearing Server
summary: >-
  Serves the latest bearings to mapping tools: /DOA_value.html is the KrakenSDR app's CSV, with
  one line a bearing, and /doa.xml is for DF Aggregator. With no source the last answer stays,
  with its old time. A flagged bearing has confidence 0.
parameters: [{server_port: {id: port}}, {server_host: {id: host}}, station, latitude, longitude, heading, raster]
inputs:
  - {domain: message, id: bearings,
     doc: 'From the bearings port of MUSIC, or the emitters port of an Emitter Finder.'}
  - {domain: message, id: station, optional: true,
     doc: 'From GPS Position, or a dictionary of any of station, latitude, longitude and heading, or a pair such as ("heading" . 90). It holds for the bearings that follow.'}
