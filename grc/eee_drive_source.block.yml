# Written by tools/grc/generate.py: edit the files beside it.
id: eee_drive_source
label: Drive Source
category: '[EEE]/Simulation'
flags:
- python
- throttle
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: transmitters
  label: Transmitters
  dtype: raw
  default: None
- id: route
  label: Route
  dtype: raw
  default: None
- id: speed
  label: Speed (m/s)
  dtype: real
  default: '14'
- id: shadowed
  label: Shadowed
  dtype: real
  default: '0.2'
- id: listen
  label: Listen (s)
  dtype: real
  default: '0.1'
  hide: part
- id: array
  label: Array
  dtype: string
  default: circle:radius=0.2m
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: 100e3
  hide: part
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 433.92e6
  hide: part
- id: real_time
  label: Real Time
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
outputs:
- dtype: complex
  multiplicity: ${channels}
- domain: message
  id: station
  optional: true
asserts:
- ${ 2 <= channels <= 64 }
- ${ 0.1 <= speed <= 70 }
- ${ 0 <= shadowed <= 1 }
- ${ 0.01 <= listen <= 1 }
- ${ sample_rate >= 1e3 }
- ${ frequency > 0 }
- ${ seed >= 0 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.drive_source(
        channels=${channels},
        transmitters=${transmitters},
        route=${route},
        speed=${speed},
        shadowed=${shadowed},
        listen=${listen},
        array=${array},
        sample_rate=${sample_rate},
        frequency=${frequency},
        real_time=${real_time},
        seed=${seed},
    )
documentation: |-
  A simulated car with an antenna array and a GPS, which drives past transmitters at given
  places.

  Outputs:
    out: One stream an antenna, with the tags rx_freq, rx_rate, gap and station. It ends
      with the route.
    station: As from a GPS Position: a dictionary of latitude, longitude and heading, once
      for each second of the drive.

  Parameters:
    Channels: The number of antennas, from 2 to 64.
    Transmitters: A list of (latitude, longitude), or of dictionaries such as
      dict(latitude=52.2, longitude=0.12, band_offset=-25e3, snr_db=20). The SNR holds at
      100 m. None gives three, of which two share a channel.
    Route: Its corners, as a list of (latitude, longitude). None gives a loop of 2.3 km.
    Speed (m/s): Of the car.
    Shadowed: The share of the route on which a building hides a transmitter, so that
      reflections give its bearing.
    Listen (s): The seconds that are streamed of each second of the drive. With 1 the stream
      has no gaps.
    Array: Such as circle:radius=0.2m. Its 0° faces forward.
    Sample Rate (Hz): The receiver's.
    Frequency (Hz): The centre of the band.
    Real Time: Holds the stream to its sample rate. Set it in any flowgraph with a display
      and no Throttle.
    Seed: The same seed gives the same samples.
file_format: 1
