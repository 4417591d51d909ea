label: Map Display
summary: >-
  The route, the likelihood and each transmitter's place, with the state of the GPS and advice on
  where to go next. It fetches no map tiles.
widget: true
parameters: [title, theme]
inputs:
  - {domain: message, id: map, doc: 'From the map port of one Transmitter Locator.'}
  - {domain: message, id: status, optional: true, doc: 'From the status port of a Kraken Source.'}
