transmitters:
  {label: Transmitters, dtype: raw, default: None,
   doc: "A list of (latitude, longitude), or of dictionaries such as dict(latitude=52.2, longitude=0.12, band_offset=-25e3, snr_db=20). The SNR holds at 100 m. None gives three, of which two share a channel."}
route:
  {label: Route, dtype: raw, default: None,
   doc: 'Its corners, as a list of (latitude, longitude). None gives a loop of 2.3 km.'}
speed:
  {label: Speed (m/s), dtype: real, default: '14', check: 0.1 <= speed <= 70, doc: 'Of the car.'}
listen:
  {label: Listen (s), dtype: real, default: '0.1', hide: part, check: 0.01 <= listen <= 1,
   doc: 'The seconds that are streamed of each second of the drive. With 1 the stream has no gaps.'}
shadowed:
  {label: Shadowed, dtype: real, default: '0.2', check: 0 <= shadowed <= 1,
   doc: 'The share of the route on which a building hides a transmitter, so that reflections give its bearing.'}
