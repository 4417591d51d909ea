label: Bearing Display
summary: A compass with the pseudo-spectrum, each bearing with its error, and a fading history.
widget: true
parameters: [title, theme, history]
inputs:
  - {domain: message, id: bearings, doc: 'From the bearings port of one MUSIC block.'}
  - {domain: message, id: status, optional: true, doc: 'From the status port of a Kraken Source.'}
  - {<<: *station_in, doc: 'From GPS Position. With a heading, bearings are from north, which is at the top.'}
