# Written by tools/grc/generate.py: edit the files beside it.
id: eee_channel_aligner
label: Channel Aligner
category: '[EEE]/Receivers and Files'
flags:
- python
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: max_delay
  label: Max Delay
  dtype: int
  default: '16384'
inputs:
- dtype: complex
  multiplicity: ${channels}
outputs:
- dtype: complex
  multiplicity: ${channels}
- domain: message
  id: status
  optional: true
asserts:
- ${ 2 <= channels <= 64 }
- ${ 1 <= max_delay <= 2**22 // channels }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.channel_aligner(
        channels=${channels},
        max_delay=${max_delay},
    )
  callbacks:
  - 'try_set(**{''max_delay'': ${max_delay}})'
documentation: |-
  Finds and removes whole-sample delays between separate receivers, from a common wideband
  signal. It follows a slip within about 8192 samples. The counters align by themselves, so
  it is needed only for other blocks, or for delays of over 16384 samples.

  Inputs:
    in: One stream a receiver.

  Outputs:
    out: The aligned streams, with a gap tag where the delays change. Only the tags that a
      counter reads are passed on.
    status: A dictionary: state (locked or no_lock), text (UTF-8 bytes) and delays (samples;
      positive is late).

  Parameters (* can change as it runs):
    Channels: The number of antennas, from 2 to 64.
    Max Delay*: The longest delay looked for, in samples. A search holds back four times as
      many.
file_format: 1
