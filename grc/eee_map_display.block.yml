# Written by tools/grc/generate.py: edit the files beside it.
id: eee_map_display
label: Map Display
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
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
inputs:
- domain: message
  id: map
- domain: message
  id: status
  optional: true
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.map_display(
        title=${title},
        theme=${theme},
    )
    <% win = 'self.{}.widget'.format(id) %>\
    ${gui_hint() % win}
  callbacks:
  - 'try_set(**{''theme'': ${theme}})'
documentation: |-
  The route, the likelihood and each transmitter's place, with the state of the GPS and
  advice on where to go next. It fetches no map tiles.

  Inputs:
    map: From the map port of one Transmitter Locator.
    status: From the status port of a Kraken Source.

  Parameters (* can change as it runs):
    Title: Shown beside the count.
    Theme*: Light or dark.
file_format: 1
