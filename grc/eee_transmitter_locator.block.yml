# Written by tools/grc/generate.py: edit the files beside it.
id: eee_transmitter_locator
label: Transmitter Locator
category: '[EEE]/Logs and Maps'
flags:
- python
parameters:
- id: path
  label: Map File
  dtype: file_save
  default: ''
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
- id: array
  label: Array
  dtype: string
  default: ''
  hide: part
inputs:
- domain: message
  id: transmissions
  optional: true
- domain: message
  id: bearings
  optional: true
- domain: message
  id: station
  optional: true
outputs:
- domain: message
  id: map
  optional: true
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.transmitter_locator(
        path=${path},
        overwrite=${overwrite},
        array=${array},
    )
documentation: |-
  Places every transmitter on a map from the bearings of a drive, without being told how
  many there are. Connect an Emitter Finder that has an array, and give both blocks the GPS
  Position.

  Inputs:
    transmissions: From the transmissions port of an Emitter Finder.
    bearings: Or from the bearings port of a MUSIC block, for one channel.
    station: From GPS Position: the latitude, longitude and heading of what follows.

  Outputs:
    map: For a Map Display, about once a second. In the dictionary, locations is a vector of
      dictionaries: number; frequency (Hz); latitude and longitude; radius (metres, holds it
      95 times in 100); semi_major, semi_minor and orientation (the same as an ellipse);
      true_bearing, taken at from_latitude and from_longitude; snr_db; bearings (how many);
      outlier_share. One that cannot be placed has nil from latitude to orientation. count
      is the vector's length, and latitude, longitude and heading are the GPS's.

  Parameters:
    Map File: A .geojson or .kml file that is kept up to date, for a map program. Empty
      writes none.
    Overwrite: Without it, a file that exists is an error.
    Array: Only needed for antennas in a line, which cannot tell ahead from behind: such as
      line:0.15m.
file_format: 1
