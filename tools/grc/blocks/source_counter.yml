label: Source Counter
summary: Counts the transmitters that an antenna array hears, window by window.
parameters: [channels, window, method, hop, keep_up, *publishing, *noise, *band, *echoes]
inputs:
  - *streams_in
  - {domain: message, id: calibrate, optional: true,
     doc: 'Any message learns the noise from the samples that follow, which must be quiet. A dictionary may give samples (2^20), a path to save to, and overwrite.'}
outputs: [*estimate, *count]
