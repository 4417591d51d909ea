sources:
  {label: Sources, dtype: raw, default: '[-20, 35]', check: "'Sources is a list, such as [30]' and isinstance(sources, (list, tuple, range, str))",
   doc: "Angles in degrees, or dicts such as {'angle': 10, 'snr_db': 5, 'waveform': 'fm', 'band_offset': 1e5, 'bandwidth': 2e4, 'start': 1, 'stop': 3, 'period': 5, 'echoes': [(40, 0.5, 2)]}. Waveforms: gaussian, tone, fm, qpsk, nfm, am, fsk, ook, lora, ofdm. Times are in seconds; an echo is (angle, amplitude, delay in samples). 'busy433', in quotes, is a busy 433 MHz band; its ring, 2.4 MS/s and frequency replace the defaults."}
snr_db:
  {label: SNR (dB), dtype: real, default: '10', check: -200 <= snr_db <= 200,
   doc: 'The power of each source at one antenna, over the background noise.'}
epsilon:
  {label: Impulse Share (ε), dtype: real, default: '0', check: 0 <= epsilon <= 1,
   doc: 'The share of noise samples that are impulses.'}
eta:
  {label: Impulse Power (η), dtype: real, default: '100', check: eta >= 1,
   doc: 'Their power over the background.'}
joint_impulses:
  {label: Joint Impulses, dtype: bool, default: 'False', hide: part,
   doc: 'An impulse strikes all channels at once.'}
gain_spread_db:
  {label: Gain Spread (dB), category: Faults, dtype: real, default: '0', hide: part,
   check: 0 <= gain_spread_db <= 60, doc: 'Channel gains lie within plus or minus this.'}
skew:
  {label: Skew (samples), category: Faults, dtype: real, default: '0', hide: part,
   check: 0 <= skew <= 1024, doc: 'Channel delays lie within plus or minus this.'}
dc_db:
  {label: DC Offset (dB), category: Faults, dtype: raw, default: None, hide: part,
   doc: 'The power of a constant offset, over the noise.'}
full_scale:
  {label: Full Scale, category: Faults, dtype: raw, default: None, hide: part,
   check: full_scale is None or full_scale > 0, doc: 'I and Q clip here. The noise has amplitude 1.'}
bits:
  {label: Bits, category: Faults, dtype: raw, default: None, hide: part,
   check: bits is None or 1 <= bits <= 24, doc: "The converter's resolution."}
terrain:
  {label: Terrain, category: Motion, dtype: string, default: '', hide: part,
   options: ['', rural, pedestrian, vehicular, urban, hilly],
   option_labels: [None, Rural (RA), Pedestrian (EPA), Vehicular (EVA), Urban (ETU), Hilly (HT)],
   check: "'Terrain needs a Sample Rate in Hz, such as 2.4e6' and (not terrain or sample_rate != 1 or isinstance(sources, str))",
   doc: "Every source arrives by the paths of this standard delay profile, from 3GPP or COST 207. The seed draws their angles and phases."}
doppler:
  {label: Doppler (Hz), category: Motion, dtype: real, default: '0', hide: part,
   doc: 'The array drives towards its own 0°, and a path from angle a is shifted by this times cos(a). It is the speed over the wavelength: 43 at 30 m/s and 433 MHz. Give the sources echoes, or choose a terrain.'}
turn_rate:
  {label: Turn Rate (°/s), category: Motion, dtype: real, default: '0', hide: part,
   doc: 'The array turns clockwise, so every angle falls.'}
drift:
  {label: Drift (Hz), category: Faults, dtype: real, default: '0', hide: part, check: drift >= 0,
   doc: "Each channel's oscillator is off by up to this."}
gain_step_db:
  {label: Gain Steps (dB), category: Faults, dtype: real, default: '0', hide: part,
   check: 0 <= gain_step_db <= 60, doc: "Each channel's gain jumps within plus or minus this."}
gain_ramp_db:
  {label: Gain Ramps (dB), category: Faults, dtype: real, default: '0', hide: part,
   check: 0 <= gain_ramp_db <= 60, doc: "Each channel's gain glides within plus or minus this."}
gain_period:
  {label: Gain Period (s), category: Faults, dtype: raw, default: None, hide: part,
   check: gain_period is None or gain_period > 0,
   doc: 'The mean time between steps, and the length of a ramp. None is 4096 samples.'}
image_db:
  {label: I/Q Image (dB), category: Faults, dtype: raw, default: None, hide: part,
   check: image_db is None or image_db <= 0, doc: 'Its power over that of the signal, such as -25.'}
noise_spread_db:
  {label: Noise Spread (dB), category: Faults, dtype: real, default: '0', hide: part,
   check: 0 <= noise_spread_db <= 60, doc: 'Noise floors lie within plus or minus this.'}
amplitude:
  {label: Amplitude, dtype: real, default: '1', check: amplitude >= 0, doc: "The background's RMS."}
seed:
  {label: Seed, dtype: int, default: '0', hide: part, check: seed >= 0,
   doc: 'The same seed gives the same samples.'}
length:
  {label: Length, dtype: raw, default: None, hide: part, check: length is None or length >= 0,
   doc: 'Samples a channel after which the stream ends. None is never.'}
real_time:
  {label: Real Time, dtype: bool, default: 'False',
   doc: 'Holds the stream to its sample rate. Set it in any flowgraph with a display and no Throttle.'}
