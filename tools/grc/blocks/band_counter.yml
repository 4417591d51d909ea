label: Band Counter
summary: Splits the band, and counts the transmitters in each sub-band.
parameters: [channels, window, bands, method, hop, keep_up, *noise, align, sample_rate, *echoes]
inputs: [*streams_in]
outputs:
  - {label: vector, dtype: float, vlen: '${bands}', optional: true, doc: 'The counts, from the lowest sub-band up.'}
  - {domain: message, id: counts, optional: true,
     doc: "A dictionary: counts (-1 where there is none), band_offsets (each sub-band's centre, in Hz if the rate is known), flags, sample_rate, offset, time, frequency, lost (samples known to be missing so far) and skipped (samples passed over by Keep Up so far)."}
