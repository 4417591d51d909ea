# Written by tools/grc/generate.py: edit the files beside it.
id: eee_array_channel
label: Array Channel
category: '[EEE]/Simulation'
flags:
- python
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: array
  label: Array
  dtype: string
  default: line
- id: sources
  label: Sources
  dtype: raw
  default: '[-20, 35]'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: epsilon
  label: Impulse Share (ε)
  dtype: real
  default: '0'
- id: eta
  label: Impulse Power (η)
  dtype: real
  default: '100'
- id: joint_impulses
  label: Joint Impulses
  dtype: bool
  default: 'False'
  hide: part
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: '1'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: gain_spread_db
  label: Gain Spread (dB)
  category: Faults
  dtype: real
  default: '0'
  hide: part
- id: skew
  label: Skew (samples)
  category: Faults
  dtype: real
  default: '0'
  hide: part
- id: dc_db
  label: DC Offset (dB)
  category: Faults
  dtype: raw
  default: None
  hide: part
- id: full_scale
  label: Full Scale
  category: Faults
  dtype: raw
  default: None
  hide: part
- id: bits
  label: Bits
  category: Faults
  dtype: raw
  default: None
  hide: part
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: None
  hide: part
- id: terrain
  label: Terrain
  category: Motion
  dtype: string
  default: ''
  hide: part
  options:
  - ''
  - rural
  - pedestrian
  - vehicular
  - urban
  - hilly
  option_labels:
  - None
  - Rural (RA)
  - Pedestrian (EPA)
  - Vehicular (EVA)
  - Urban (ETU)
  - Hilly (HT)
- id: doppler
  label: Doppler (Hz)
  category: Motion
  dtype: real
  default: '0'
  hide: part
- id: turn_rate
  label: Turn Rate (°/s)
  category: Motion
  dtype: real
  default: '0'
  hide: part
- id: drift
  label: Drift (Hz)
  category: Faults
  dtype: real
  default: '0'
  hide: part
- id: gain_step_db
  label: Gain Steps (dB)
  category: Faults
  dtype: real
  default: '0'
  hide: part
- id: gain_ramp_db
  label: Gain Ramps (dB)
  category: Faults
  dtype: real
  default: '0'
  hide: part
- id: gain_period
  label: Gain Period (s)
  category: Faults
  dtype: raw
  default: None
  hide: part
- id: image_db
  label: I/Q Image (dB)
  category: Faults
  dtype: raw
  default: None
  hide: part
- id: noise_spread_db
  label: Noise Spread (dB)
  category: Faults
  dtype: real
  default: '0'
  hide: part
inputs:
- dtype: complex
  multiplicity: ${len(sources)}
outputs:
- dtype: complex
  multiplicity: ${channels}
asserts:
- ${ 2 <= channels <= 64 }
- ${ 'Sources is a list of one angle an input, such as [30]' and isinstance(sources, (list, tuple, range))
  and 1 <= len(sources) <= 64 }
- ${ -200 <= snr_db <= 200 }
- ${ 0 <= epsilon <= 1 }
- ${ eta >= 1 }
- ${ sample_rate is None or sample_rate > 0 }
- ${ seed >= 0 }
- ${ 0 <= gain_spread_db <= 60 }
- ${ 0 <= skew <= 1024 }
- ${ full_scale is None or full_scale > 0 }
- ${ bits is None or 1 <= bits <= 24 }
- ${ frequency is None or frequency > 0 }
- ${ 'Terrain needs a Sample Rate in Hz, such as 2.4e6' and (not terrain or sample_rate != 1 or isinstance(sources,
  str)) }
- ${ drift >= 0 }
- ${ 0 <= gain_step_db <= 60 }
- ${ 0 <= gain_ramp_db <= 60 }
- ${ gain_period is None or gain_period > 0 }
- ${ image_db is None or image_db <= 0 }
- ${ 0 <= noise_spread_db <= 60 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.array_channel(
        channels=${channels},
        array=${array},
        sources=${sources},
        snr_db=${snr_db},
        epsilon=${epsilon},
        eta=${eta},
        joint_impulses=${joint_impulses},
        sample_rate=${sample_rate},
        seed=${seed},
        gain_spread_db=${gain_spread_db},
        skew=${skew},
        dc_db=${dc_db},
        full_scale=${full_scale},
        bits=${bits},
        frequency=${frequency},
        terrain=${terrain},
        doppler=${doppler},
        turn_rate=${turn_rate},
        drift=${drift},
        gain_step_db=${gain_step_db},
        gain_ramp_db=${gain_ramp_db},
        gain_period=${gain_period},
        image_db=${image_db},
        noise_spread_db=${noise_spread_db},
    )
  callbacks:
  - 'try_set(**{''array'': ${array}, ''sources'': ${sources}, ''snr_db'': ${snr_db}, ''epsilon'': ${epsilon},
    ''eta'': ${eta}, ''joint_impulses'': ${joint_impulses}, ''gain_spread_db'': ${gain_spread_db}, ''skew'':
    ${skew}, ''dc_db'': ${dc_db}, ''full_scale'': ${full_scale}, ''bits'': ${bits}, ''terrain'': ${terrain},
    ''doppler'': ${doppler}, ''turn_rate'': ${turn_rate}, ''drift'': ${drift}, ''gain_step_db'': ${gain_step_db},
    ''gain_ramp_db'': ${gain_ramp_db}, ''gain_period'': ${gain_period}, ''image_db'': ${image_db}, ''noise_spread_db'':
    ${noise_spread_db}})'
documentation: |-
  Steers your own streams onto a simulated array, and adds impulsive noise and the faults of
  a real receiver.

  Inputs:
    in: One stream a transmitter. Its tags are not passed on. Nothing here throttles: put a
      Throttle on one input.

  Outputs:
    out: One stream an antenna, with rx_rate and rx_freq tags where they are known. Skew or
      late echoes delay it by 32 samples, or up to 64 while the array moves.

  Parameters (* can change as it runs):
    Channels: The number of antennas, from 2 to 64.
    Array*: line, circle, kerberos, kraken, or positions as "x,y; x,y; ..." in wavelengths.
      line:0.4 and circle:0.4 give the spacing of neighbours.
    Sources*: One entry an input: an angle in degrees, or a dict such as {'angle': 10,
      'snr_db': 5, 'echoes': [(40, 0.5, 2)]}. An echo is (angle, amplitude, delay in
      samples). Their number cannot change as it runs.
    SNR (dB)*: The power at one antenna of an input of power 1, over the background noise,
      which has power 1.
    Impulse Share (ε)*: The share of noise samples that are impulses.
    Impulse Power (η)*: Their power over the background.
    Joint Impulses*: An impulse strikes all channels at once.
    Sample Rate (Hz): The unit of frequencies and times. It does not throttle.
    Seed: The same seed gives the same samples.
    Gain Spread (dB)*: Channel gains lie within plus or minus this.
    Skew (samples)*: Channel delays lie within plus or minus this.
    DC Offset (dB)*: The power of a constant offset, over the noise.
    Full Scale*: I and Q clip here. The noise has amplitude 1.
    Bits*: The converter's resolution.
    Frequency (Hz): The centre of the band, for the rx_freq tag and for an array given in
      metres.
    Terrain*: Every source arrives by the paths of this standard delay profile, from 3GPP or
      COST 207. The seed draws their angles and phases.
    Doppler (Hz)*: The array drives towards its own 0°, and a path from angle a is shifted
      by this times cos(a). It is the speed over the wavelength: 43 at 30 m/s and 433 MHz.
      Give the sources echoes, or choose a terrain.
    Turn Rate (°/s)*: The array turns clockwise, so every angle falls.
    Drift (Hz)*: Each channel's oscillator is off by up to this.
    Gain Steps (dB)*: Each channel's gain jumps within plus or minus this.
    Gain Ramps (dB)*: Each channel's gain glides within plus or minus this.
    Gain Period (s)*: The mean time between steps, and the length of a ramp. None is 4096
      samples.
    I/Q Image (dB)*: Its power over that of the signal, such as -25.
    Noise Spread (dB)*: Noise floors lie within plus or minus this.
file_format: 1
