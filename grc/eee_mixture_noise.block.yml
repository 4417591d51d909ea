# Written by tools/grc/generate.py: edit the files beside it.
id: eee_mixture_noise
label: Mixture Noise
category: '[EEE]/Simulation'
flags:
- python
parameters:
- id: channels
  label: Outputs
  dtype: int
  default: '5'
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
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
- id: amplitude
  label: Amplitude
  dtype: real
  default: '1'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
outputs:
- dtype: complex
  multiplicity: ${channels}
asserts:
- ${ 1 <= channels <= 64 }
- ${ 0 <= epsilon <= 1 }
- ${ eta >= 1 }
- ${ amplitude >= 0 }
- ${ seed >= 0 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.mixture_noise(
        channels=${channels},
        epsilon=${epsilon},
        eta=${eta},
        joint_impulses=${joint_impulses},
        amplitude=${amplitude},
        seed=${seed},
    )
  callbacks:
  - 'try_set(**{''epsilon'': ${epsilon}, ''eta'': ${eta}, ''joint_impulses'': ${joint_impulses}, ''amplitude'':
    ${amplitude}})'
documentation: |-
  Complex Gaussian noise with impulses. Its mean power is amplitude² (1 - ε + ε η).

  Outputs:
    out: The noise.

  Parameters (* can change as it runs):
    Outputs: Their noise is uncorrelated.
    Impulse Share (ε)*: The share of noise samples that are impulses.
    Impulse Power (η)*: Their power over the background.
    Joint Impulses*: An impulse strikes all channels at once.
    Amplitude*: The background's RMS.
    Seed: The same seed gives the same samples.
file_format: 1
