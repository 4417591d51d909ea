label: GPS Position
summary: Position and heading from gpsd. The heading is the course over ground, held while standing still.
parameters: [{gps_host: {id: host}}, {gps_port: {id: port}}, {first_heading: {id: heading}}]
outputs:
  - {domain: message, id: station,
     doc: 'For the station port of any block that has one. A dictionary of latitude, longitude and heading in degrees, at each change. All are nil with no fix, or with one over 2.5 s old.'}
