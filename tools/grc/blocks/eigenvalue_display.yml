label: Eigenvalue Display
summary: Shows the count, the eigenvalues with their threshold, the criterion and their history.
widget: true
parameters: [title, theme, panels, history]
inputs:
  - *estimate_in
  - {domain: message, id: status, optional: true, doc: 'From the status port of a Kraken Source.'}
