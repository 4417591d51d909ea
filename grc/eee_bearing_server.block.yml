# Written by tools/grc/generate.py: edit the files beside it.
id: eee_bearing_server
label: Bearing Server
category: '[EEE]/Logs and Maps'
flags:
- python
parameters:
- id: port
  label: Port
  dtype: int
  default: '8081'
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1
  hide: part
- id: station
  label: Station
  dtype: string
  default: NOCALL
- id: latitude
  label: Latitude (°)
  dtype: real
  default: '0.0'
- id: longitude
  label: Longitude (°)
  dtype: real
  default: '0.0'
- id: heading
  label: Heading (°)
  dtype: real
  default: '0.0'
- id: raster
  label: Raster (Hz)
  dtype: real
  default: '2500.0'
  hide: part
inputs:
- domain: message
  id: bearings
- domain: message
  id: station
  optional: true
asserts:
- ${ 0 <= port <= 65535 }
- ${ -90 <= latitude <= 90 }
- ${ -180 <= longitude <= 180 }
- ${ raster >= 0 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.bearing_server(
        port=${port},
        host=${host},
        station=${station},
        latitude=${latitude},
        longitude=${longitude},
        heading=${heading},
        raster=${raster},
    )
  callbacks:
  - 'try_set(**{''station'': ${station}})'
  - 'try_set(**{''latitude'': ${latitude}})'
  - 'try_set(**{''longitude'': ${longitude}})'
  - 'try_set(**{''heading'': ${heading}})'
documentation: |-
  Serves the latest bearings to mapping tools: /DOA_value.html is the KrakenSDR app's CSV,
  with one line a bearing, and /doa.xml is for DF Aggregator. With no source the last answer
  stays, with its old time. A flagged bearing has confidence 0.

  Inputs:
    bearings: From the bearings port of MUSIC, or the emitters port of an Emitter Finder.
    station: From GPS Position, or a dictionary of any of station, latitude, longitude and
      heading, or a pair such as ("heading" . 90). It holds for the bearings that follow.

  Parameters (* can change as it runs):
    Port: Where mapping tools ask. The KrakenSDR software uses 8081.
    Host: 127.0.0.1 answers this computer alone. 0.0.0.0 answers anyone on the network, with
      no password.
    Station*: Its name on the map.
    Latitude (°)*: North is positive.
    Longitude (°)*: East is positive.
    Heading (°)*: Where the array's 0 degrees points, clockwise from true north.
    Raster (Hz): An Emitter Finder's frequencies are rounded to multiples of this, so that
      stations agree. 0 leaves them.
file_format: 1
