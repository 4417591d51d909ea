label: Covariance
summary: The plain sample covariance of each window, for gr-doa's blocks or a Covariance Counter.
parameters: [channels, window, hop]
inputs: [*streams_in]
outputs:
  - {dtype: complex, vlen: '${channels * channels}',
     doc: "One vector a window, column-major as in gr-doa: element i + channels * j is the mean of x[i] conj(x[j]). A window tag on each tells a Covariance Counter its offset, time, frequency, losses and clipping."}
