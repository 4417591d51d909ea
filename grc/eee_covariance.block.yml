# Written by tools/grc/generate.py: edit the files beside it.
id: eee_covariance
label: Covariance
category: '[EEE]/Counting'
flags:
- python
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: window
  label: Window
  dtype: int
  default: '4096'
- id: hop
  label: Hop
  category: Timing
  dtype: raw
  default: None
  hide: part
inputs:
- dtype: complex
  multiplicity: ${channels}
outputs:
- dtype: complex
  vlen: ${channels * channels}
asserts:
- ${ 2 <= channels <= 64 }
- ${ 2 <= window <= 2**22 }
- ${ hop is None or hop >= 1 }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.covariance(
        channels=${channels},
        window=${window},
        hop=${hop},
    )
  callbacks:
  - 'try_set(**{''window'': ${window}, ''hop'': ${hop}})'
documentation: |-
  The plain sample covariance of each window, for gr-doa's blocks or a Covariance Counter.

  Inputs:
    in: One stream an antenna. No window spans a gap tag, a new rx_freq or rx_rate, or a
      jump in rx_time, and the next one is flagged after_gap. An overdrive tag flags windows
      as clipped.

  Outputs:
    out: One vector a window, column-major as in gr-doa: element i + channels * j is the
      mean of x[i] conj(x[j]). A window tag on each tells a Covariance Counter its offset,
      time, frequency, losses and clipping.

  Parameters (* can change as it runs):
    Channels: The number of antennas, from 2 to 64.
    Window*: Samples a channel in each window, from 2 to 2^22.
    Hop*: Samples from one window to the next: fewer than the window overlap, more skip.
      None is the window.
file_format: 1
