label: Channel Aligner
summary: Finds and removes whole-sample delays between separate receivers, from a common wideband signal. It follows a slip within about 8192 samples. The counters align by themselves, so it is needed only for other blocks, or for delays of over 16384 samples.
parameters: [channels, max_delay]
inputs: [{<<: *streams_in, doc: 'One stream a receiver.'}]
outputs:
  - {<<: *streams_out, doc: 'The aligned streams, with a gap tag where the delays change. Only the tags that a counter reads are passed on.'}
  - {domain: message, id: status, optional: true,
     doc: 'A dictionary: state (locked or no_lock), text (UTF-8 bytes) and delays (samples; positive is late).'}
