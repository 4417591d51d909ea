# Written by tools/grc/generate.py: edit the files beside it.
id: eee_bearing_display
label: Bearing Display
category: '[EEE]/Displays'
flags:
- python
parameters:
- id: title
  label: Title
  dtype: string
  default: ''
  hide: part
- id: theme
  label: Theme
  dtype: string
  default: light
  hide: part
  options:
  - light
  - dark
  option_labels:
  - Light
  - Dark
- id: history
  label: History (s)
  dtype: real
  default: '30'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
inputs:
- domain: message
  id: bearings
- domain: message
  id: status
  optional: true
- domain: message
  id: station
  optional: true
asserts:
- ${ 1 <= history <= 86400 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.bearing_display(
        title=${title},
        theme=${theme},
        history=${history},
    )
    <% win = 'self.{}.widget'.format(id) %>\
    ${gui_hint() % win}
  callbacks:
  - 'try_set(**{''theme'': ${theme}})'
documentation: |-
  A compass with the pseudo-spectrum, each bearing with its error, and a fading history.

  Inputs:
    bearings: From the bearings port of one MUSIC block.
    status: From the status port of a Kraken Source.
    station: From GPS Position. With a heading, bearings are from north, which is at the
      top.

  Parameters (* can change as it runs):
    Title: Shown beside the count.
    Theme*: Light or dark.
    History (s): The seconds that are shown.
file_format: 1
