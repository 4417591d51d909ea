label: Recording Source
summary: Plays SigMF, Heimdall frames, WAV, .npy, .npz, .mat, HDF5, File Meta Sink or raw samples.
flags: [python, throttle]
parameters:
  - path: {dtype: file_open, doc: 'The recording, a folder of .iqf files or of SigMF, or a pattern such as ch*.cu8 for one file a channel.'}
  - [channels, repeat, real_time]
  - real: {dtype: raw, default: None, hide: part, options: ['None', 'True', 'False'], option_labels: [I/Q, Real, 'I/Q, unchecked'],
           doc: 'Real gives a float stream for each channel of the file. A WAV file whose pairs of channels do not behave as I and Q is refused, unless it is unchecked.'}
  - sample_rate: {category: null, doc: "In place of the recording's own."}
  - frequency: {check: frequency is None or frequency > 0, alone: null, doc: "The centre, in place of the recording's own."}
  - [datatype, variable, channel_axis, use_channels, swap_iq]
outputs:
  - {<<: *streams_out, dtype: "${ 'float' if real else 'complex' }",
     multiplicity: "${len(use_channels.strip('[]() ').replace(',', ' ').split()) or channels}"}
  - {domain: message, id: station, optional: true,
     doc: 'For a Bearing Server: a dictionary with what a SigMF recording states of latitude, longitude and heading, whenever that changes.'}
