# Written by tools/grc/generate.py: edit the files beside it.
id: eee_survey_display
label: Survey Display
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
  id: emitters
- domain: message
  id: status
  optional: true
asserts:
- ${ 1 <= history <= 86400 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.survey_display(
        title=${title},
        theme=${theme},
        history=${history},
    )
    <% win = 'self.{}.widget'.format(id) %>\
    ${gui_hint() % win}
  callbacks:
  - 'try_set(**{''theme'': ${theme}})'
documentation: |-
  A waterfall with a numbered box on each transmission, beside a table of the emitters.
  Click a heading to sort, and a row or a box to mark its emitter. The wheel zooms; a double
  click undoes that.

  Inputs:
    emitters: From the emitters port of one Emitter Finder.
    status: From the status port of a Kraken Source.

  Parameters (* can change as it runs):
    Title: Shown beside the count.
    Theme*: Light or dark.
    History (s): The seconds that are shown.
file_format: 1
