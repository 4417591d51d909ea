# Ports and groups of parameters for the files in blocks/. Nested lists are flattened.

shared:
  - &publishing [hold, publish, max_rate]
  - &noise [false_alarm, tolerance_db, dynamic_range_db, remove_mean, calibration]
  - &band [sample_rate, band_offset, bandwidth]
  - &echoes [array, forward_backward, smoothing]
  - &streams_in
    {dtype: complex, multiplicity: '${channels}',
     doc: 'One stream an antenna. No window spans a gap tag, a new rx_freq or rx_rate, or a jump in rx_time, and the next one is flagged after_gap. An overdrive tag flags windows as clipped.'}
  - &streams_out
    {dtype: complex, multiplicity: '${channels}',
     doc: 'One stream an antenna. Tags, where known: rx_freq and rx_rate (Hz), rx_time (seconds, fraction), gap (samples lost, -1 if unknown), overdrive (bool).'}
  - &estimate
    {domain: message, id: estimate, optional: true,
     doc: 'A dictionary: count (-1 if the window could not be counted); eigenvalues and raw_eigenvalues (descending, linear power, after and before cleaning); scores (by candidate count); noise_power; flags; bad_channels; method; snapshots; effective_snapshots; offset (first sample); time (Unix seconds) and frequency (Hz), nil if unknown; lost (samples known to be missing so far); skipped (samples passed over by Keep Up so far); threshold (the eigenvalue above which a further source would count) and margin_db (how far the count is from changing), NaN if the method has none; receiver (what has been learnt of the receiver, as UTF-8 bytes).'}
  - &count
    {domain: message, id: count, optional: true,
     doc: 'The pair ("count" . n), for Message Pair to Var. Silent for a window that could not be counted.'}
  - &station_in
    {domain: message, id: station, optional: true,
     doc: 'From GPS Position: the latitude, longitude and heading of what follows.'}
  - &estimate_in {domain: message, id: estimate, doc: 'From the estimate port of one counter.'}
