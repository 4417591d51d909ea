label: Count Gate
summary: A squelch with no threshold. It passes its streams through, and mutes windows with too few sources.
parameters: [channels, window, method, min_sources, *publishing, *noise, align, *band, *echoes]
inputs: [*streams_in]
outputs:
  - {<<: *streams_out, doc: 'The same streams and tags, with a count tag on the first sample of each window. It is -1 for samples that fill no window.'}
  - *estimate
  - *count
