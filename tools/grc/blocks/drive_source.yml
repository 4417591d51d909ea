label: Drive Source
summary: A simulated car with an antenna array and a GPS, which drives past transmitters at given places.
flags: [python, throttle]
parameters:
  - [channels, transmitters, route, speed, shadowed, listen]
  - array: {category: null, default: 'circle:radius=0.2m', hide: null,
            doc: 'Such as circle:radius=0.2m. Its 0° faces forward.'}
  - sample_rate: {category: null, dtype: real, default: '100e3', check: sample_rate >= 1e3, doc: "The receiver's."}
  - centre_frequency: {id: frequency, dtype: real, default: '433.92e6', check: frequency > 0, doc: 'The centre of the band.'}
  - [real_time, seed]
outputs:
  - {<<: *streams_out, doc: 'One stream an antenna, with the tags rx_freq, rx_rate, gap and station. It ends with the route.'}
  - {domain: message, id: station, optional: true,
     doc: 'As from a GPS Position: a dictionary of latitude, longitude and heading, once for each second of the drive.'}
