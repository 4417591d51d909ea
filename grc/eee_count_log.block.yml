# Written by tools/grc/generate.py: edit the files beside it.
id: eee_count_log
label: Count Log
category: '[EEE]/Logs and Maps'
flags:
- python
parameters:
- id: path
  label: File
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
inputs:
- domain: message
  id: estimate
- domain: message
  id: station
  optional: true
asserts:
- ${ bool(path) }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.count_log(
        path=${path},
        overwrite=${overwrite},
    )
documentation: |-
  Writes estimates, bearings, band counts or transmissions to a file, flushed as they come.

  Inputs:
    estimate: A counter's estimate, or the bearings, counts or transmissions port of another
      block.
    station: From GPS Position: the latitude, longitude and heading of what follows.

  Parameters:
    File: CSV if it ends in .csv, else JSON Lines. Give each log a file of its own.
    Overwrite: Without it, a file that exists is an error.
file_format: 1
