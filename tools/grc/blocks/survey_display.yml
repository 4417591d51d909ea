label: Survey Display
summary: >-
  A waterfall with a numbered box on each transmission, beside a table of the emitters. Click a
  heading to sort, and a row or a box to mark its emitter. The wheel zooms; a double click undoes that.
widget: true
parameters: [title, theme, history]
inputs:
  - {domain: message, id: emitters, doc: 'From the emitters port of one Emitter Finder.'}
  - {domain: message, id: status, optional: true, doc: 'From the status port of a Kraken Source.'}
