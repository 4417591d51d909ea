label: Recording Sink
summary: Writes SigMF, with counts as annotations. A killed run or a full disk leaves it readable.
parameters:
  - path: {doc: 'The name; .sigmf-meta and .sigmf-data are added.'}
  - [overwrite, channels, window, method, hold, keep_up, *noise, align, *band, *echoes]
inputs: [*streams_in, *station_in]
