label: Band Display
summary: A waterfall of counts over frequency and time.
widget: true
parameters: [title, theme, history]
inputs:
  - {domain: message, id: counts, doc: 'From the counts port of one Band Counter.'}
  - {domain: message, id: status, optional: true, doc: 'From the status port of a Kraken Source.'}
