# Written by tools/grc/generate.py: edit the files beside it.
id: eee_eigenvalue_display
label: Eigenvalue Display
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
- id: panels
  label: Panels
  dtype: raw
  default: '[''spectrum'', ''criterion'', ''history'']'
  hide: part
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
  id: estimate
- domain: message
  id: status
  optional: true
asserts:
- ${ set(panels) <= set(['spectrum', 'criterion', 'history']) }
- ${ 1 <= history <= 86400 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.eigenvalue_display(
        title=${title},
        theme=${theme},
        panels=${panels},
        history=${history},
    )
    <% win = 'self.{}.widget'.format(id) %>\
    ${gui_hint() % win}
  callbacks:
  - 'try_set(**{''theme'': ${theme}})'
documentation: |-
  Shows the count, the eigenvalues with their threshold, the criterion and their history.

  Inputs:
    estimate: From the estimate port of one counter.
    status: From the status port of a Kraken Source.

  Parameters (* can change as it runs):
    Title: Shown beside the count.
    Theme*: Light or dark.
    Panels: Those shown at first. The View menu shows and hides them as it runs.
    History (s): The seconds that are shown.
file_format: 1
