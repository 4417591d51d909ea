# Written by tools/grc/generate.py: edit the files beside it.
id: eee_gps_position
label: GPS Position
category: '[EEE]/Receivers and Files'
flags:
- python
parameters:
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1
- id: port
  label: Port
  dtype: int
  default: '2947'
  hide: part
- id: heading
  label: Heading (°)
  dtype: raw
  default: None
  hide: part
outputs:
- domain: message
  id: station
asserts:
- ${ 1 <= port <= 65535 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.gps_position(
        host=${host},
        port=${port},
        heading=${heading},
    )
documentation: |-
  Position and heading from gpsd. The heading is the course over ground, held while standing
  still.

  Outputs:
    station: For the station port of any block that has one. A dictionary of latitude,
      longitude and heading in degrees, at each change. All are nil with no fix, or with one
      over 2.5 s old.

  Parameters:
    Host: Where gpsd runs.
    Port: gpsd's port.
    Heading (°): Until the first move, clockwise from true north. None is unknown, and
      bearings are then served with confidence 0.
file_format: 1
