# Written by tools/grc/generate.py: edit the files beside it.
id: eee_recording_source
label: Recording Source
category: '[EEE]/Receivers and Files'
flags:
- python
- throttle
parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
- id: channels
  label: Channels
  dtype: int
  default: '5'
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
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
- id: real
  label: Samples
  dtype: raw
  default: None
  options:
  - None
  - 'True'
  - 'False'
  option_labels:
  - I/Q
  - Real
  - I/Q, unchecked
  hide: part
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: raw
  default: None
  hide: part
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: None
- id: datatype
  label: Datatype
  dtype: string
  default: ''
  hide: part
- id: variable
  label: Variable
  dtype: string
  default: ''
  hide: part
- id: channel_axis
  label: Channel Axis
  dtype: raw
  default: None
  hide: part
- id: use_channels
  label: Use Channels
  dtype: string
  default: ''
  hide: part
- id: swap_iq
  label: Swap I and Q
  dtype: bool
  default: 'False'
  hide: part
  options:
  - 'False'
  - 'True'
  option_labels:
  - 'No'
  - 'Yes'
outputs:
- dtype: ${ 'float' if real else 'complex' }
  multiplicity: ${len(use_channels.strip('[]() ').replace(',', ' ').split()) or channels}
- domain: message
  id: station
  optional: true
asserts:
- ${ bool(path) }
- ${ 2 <= channels <= 64 }
- ${ sample_rate is None or sample_rate > 0 }
- ${ frequency is None or frequency > 0 }
- ${ set(use_channels) <= set('0123456789, []()') }
templates:
  imports: import eee.blocks
  make: |-
    eee.blocks.recording_source(
        path=${path},
        channels=${channels},
        repeat=${repeat},
        real_time=${real_time},
        real=${real},
        sample_rate=${sample_rate},
        frequency=${frequency},
        datatype=${datatype},
        variable=${variable},
        channel_axis=${channel_axis},
        use_channels=${use_channels},
        swap_iq=${swap_iq},
    )
documentation: |-
  Plays SigMF, Heimdall frames, WAV, .npy, .npz, .mat, HDF5, File Meta Sink or raw samples.

  Outputs:
    out: One stream an antenna. Tags, where known: rx_freq and rx_rate (Hz), rx_time
      (seconds, fraction), gap (samples lost, -1 if unknown), overdrive (bool).
    station: For a Bearing Server: a dictionary with what a SigMF recording states of
      latitude, longitude and heading, whenever that changes.

  Parameters:
    File: The recording, a folder of .iqf files or of SigMF, or a pattern such as ch*.cu8
      for one file a channel.
    Channels: The number of antennas, from 2 to 64.
    Repeat: Starts again at the end, after a gap tag.
    Real Time: Holds the stream to its sample rate. Set it in any flowgraph with a display
      and no Throttle.
    Samples: Real gives a float stream for each channel of the file. A WAV file whose pairs
      of channels do not behave as I and Q is refused, unless it is unchecked.
    Sample Rate (Hz): In place of the recording's own.
    Frequency (Hz): The centre, in place of the recording's own.
    Datatype: Of raw files: cf32 (GNU Radio's File Sink), cu8 (rtl_sdr), cf64, ci32, ci16,
      ci8, cu32 or cu16; add _be for big-endian. Real types begin with r, as rf32 does.
    Variable: The samples' array in a .mat, .npz or HDF5 file that holds several, or I,Q for
      a pair.
    Channel Axis: The axis of an array that runs over the channels, where that is ambiguous.
    Use Channels: Only these channels, in this order, numbered from 0, such as 1,2,3,4. Each
      has an output. Empty is all.
    Swap I and Q: The receiver has I and Q exchanged, which mirrors the spectrum and turns
      bearings by 180 degrees.
file_format: 1
