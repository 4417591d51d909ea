label: Source Counter
summary: Counts the transmitters that an antenna array hears, window by window.
parameters:
  - [channels, real]
  - sample_rate:
      {category: null,
       doc: "The streams' own rate. None takes it from the rx_rate tag, which SDR sources send. Without either, frequencies are fractions of it, and times are judged as at 2.4 MS/s."}
  - window: {doc: 'Samples a channel for each count, from 2 to 2^22. A longer window gives fewer counts a second.'}
  - [method, hop, {keep_up: {category: Timing}}, *publishing, *noise, align, band_offset, bandwidth, *echoes]
inputs:
  - {<<: *streams_in, dtype: "${ 'float' if real else 'complex' }"}
  - {domain: message, id: calibrate, optional: true,
     doc: 'Any message learns the noise from the samples that follow, which must be quiet. A dictionary may give samples (2^20), a path to save to, and overwrite.'}
outputs:
  - {label: counts, dtype: int, optional: true,
     doc: 'One count a window, and -1 where there is none. A window tag on each tells its offset, time, frequency and losses.'}
  - {label: covariance, dtype: complex, vlen: '${channels * channels}', optional: true,
     doc: "One cleaned covariance a window, for your own MUSIC, in the Covariance block's layout. Its strongest eigenvectors, as many as the count, span the sources. To use it, connect counts too, if only to a Null Sink."}
  - *estimate
  - *count
