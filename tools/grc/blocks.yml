# Each block's ports, help and parameters. Nested lists of parameters are flattened.

shared:
  - &publishing [hold, publish, max_rate]
  - &noise [false_alarm, tolerance_db, dynamic_range_db, remove_mean, calibration]
  - &band [sample_rate, band_offset, bandwidth]
  - &echoes [array, forward_backward, smoothing]
  - &streams_in
    {dtype: complex, multiplicity: '${channels}',
     doc: 'One stream an antenna. No window spans a gap tag, a new rx_freq or rx_rate, or a jump in rx_time. An overdrive tag flags windows as clipped.'}
  - &streams_out
    {dtype: complex, multiplicity: '${channels}',
     doc: 'One stream an antenna. Tags, where known: rx_freq and rx_rate (Hz), rx_time (seconds, fraction), gap (samples lost, -1 if unknown), overdrive (bool).'}
  - &estimate
    {domain: message, id: estimate, optional: true,
     doc: 'A dictionary: count (-1 if the window could not be counted); eigenvalues and raw_eigenvalues (descending, linear power, after and before cleaning); scores (by candidate count); noise_power; flags; bad_channels; method; snapshots; effective_snapshots; offset (first sample); time (Unix seconds) and frequency (Hz), nil if unknown.'}
  - &count
    {domain: message, id: count, optional: true,
     doc: 'The pair ("count" . n), for Message Pair to Var. Silent for a window that could not be counted.'}
  - &estimate_in {domain: message, id: estimate, doc: 'From the estimate port of one counter.'}

blocks:
  array_source:
    label: Array Source
    summary: A simulated antenna array, with impulsive noise and the faults of a real receiver.
    flags: [python, throttle]
    parameters:
      - [channels, {array: {category: null, default: line, hide: null}}, sources, snr_db]
      - [epsilon, eta, joint_impulses]
      - sample_rate: {category: null, hide: null, dtype: real, default: '1', doc: 'The unit of frequencies and times.'}
      - [{real_time: {check: not real_time or sample_rate > 1}}, seed, length]
      - [gain_spread_db, skew, dc_db, full_scale, bits]
    outputs:
      - {<<: *streams_out, doc: 'One stream an antenna. A true_count tag marks each change of the number of sources, and rx_rate gives the sample rate.'}

  recording_source:
    label: Recording Source
    summary: Plays SigMF, Heimdall frames, .npy, .mat or raw samples.
    flags: [python, throttle]
    parameters:
      - path: {dtype: file_open, doc: 'The recording, a folder of .iqf files, or a pattern such as ch*.cu8 for one file a channel.'}
      - [channels, repeat, real_time]
      - sample_rate: {category: null, doc: "In place of the recording's own."}
      - [datatype, variable, channel_axis]
    outputs: [*streams_out]

  kraken_source:
    label: Kraken Source
    summary: Calibrated antenna data from a KerberosSDR or KrakenSDR. It reconnects by itself.
    flags: [python, throttle]
    parameters: [url, {channels: {doc: '4 for a KerberosSDR, 5 for a KrakenSDR.'}}, frequency, gain, control_port]
    outputs:
      - *streams_out
      - {domain: message, id: status, optional: true,
         doc: 'A dictionary: state (connecting, calibrating, streaming, frames_lost or warning), text (UTF-8 bytes) and frames_lost (since the start).'}

  channel_aligner:
    label: Channel Aligner
    summary: Finds and removes whole-sample delays between separate receivers, from a common wideband signal.
    parameters: [channels, max_delay]
    inputs: [{<<: *streams_in, doc: 'One stream a receiver.'}]
    outputs:
      - {<<: *streams_out, doc: 'The aligned streams, with a gap tag where the delays change. Only the tags that a counter reads are passed on.'}
      - {domain: message, id: status, optional: true,
         doc: 'A dictionary: state (locked or no_lock), text (UTF-8 bytes) and delays (samples; positive is late).'}

  source_counter:
    label: Source Counter
    summary: Counts the transmitters that an antenna array hears, window by window.
    parameters: [channels, window, method, hop, *publishing, *noise, *band, *echoes]
    inputs:
      - *streams_in
      - {domain: message, id: calibrate, optional: true,
         doc: 'Any message learns the noise from the samples that follow, which must be quiet. A dictionary may give samples (2^20), a path to save to, and overwrite.'}
    outputs: [*estimate, *count]

  covariance:
    label: Covariance
    summary: The plain sample covariance of each window, for gr-doa's blocks or a Covariance Counter.
    parameters: [channels, window, hop]
    inputs: [*streams_in]
    outputs:
      - {dtype: complex, vlen: '${channels * channels}',
         doc: "One vector a window, column-major as in gr-doa: element i + channels * j is the mean of x[i] conj(x[j]). A window tag on each tells a Covariance Counter its offset, time, frequency and clipping."}

  covariance_counter:
    label: Covariance Counter
    summary: >-
      Counts from covariances. Without samples it cannot tell impulses or ghosts from sources:
      set a Dynamic Range, or use a Source Counter.
    parameters:
      - [channels, {window: {check: window >= 2, doc: 'The samples that went into each covariance.'}}, method]
      - hop: {doc: 'Samples from one covariance to the next, for the offset of gr-doa''s. None is the window.'}
      - [*publishing, false_alarm, tolerance_db, dynamic_range_db, calibration, *echoes]
    inputs:
      - {dtype: complex, vlen: '${channels * channels}', doc: "Column-major, from Covariance or gr-doa's Autocorrelate."}
    outputs: [*estimate, *count]

  music:
    label: MUSIC
    summary: >-
      One bearing a source, with each window's own count. Angles are in degrees, clockwise from
      the +y axis. A line lies along +x, so its angles count from broadside, positive towards the
      last antenna. A circle has antenna 0 at 0 degrees, and is numbered clockwise.
    parameters:
      - [channels, {array: {category: null, default: line, hide: null}}, window, method]
      - [phase_calibration, points, hop, *publishing, *noise, *band, forward_backward, smoothing]
    inputs: [*streams_in]
    outputs:
      - {label: spectrum, dtype: float, vlen: '${points}', optional: true,
         doc: 'The pseudo-spectrum in dB below its peak, in equal steps from -90 degrees over 180 for a line, else from 0 over 360. All 0 with no source.'}
      - {domain: message, id: bearings, optional: true,
         doc: 'A dictionary: bearings (degrees, ascending; empty with no source), count, offset, time and frequency.'}
      - *estimate
      - *count

  count_gate:
    label: Count Gate
    summary: A squelch with no threshold. It passes its streams through, and mutes windows with too few sources.
    parameters: [channels, window, method, min_sources, *publishing, *noise, *band, *echoes]
    inputs: [*streams_in]
    outputs:
      - {<<: *streams_out, doc: 'The same streams and tags, with a count tag on the first sample of each window. It is -1 for samples that fill no window.'}
      - *estimate
      - *count

  band_counter:
    label: Band Counter
    summary: Splits the band, and counts the transmitters in each sub-band.
    parameters: [channels, window, bands, method, hop, *noise, sample_rate, *echoes]
    inputs: [*streams_in]
    outputs:
      - {label: vector, dtype: float, vlen: '${bands}', optional: true, doc: 'The counts, from the lowest sub-band up.'}
      - {domain: message, id: counts, optional: true,
         doc: "A dictionary: counts (-1 where there is none), band_offsets (each sub-band's centre, in Hz if the rate is known), flags, sample_rate, offset, time and frequency."}

  eigenvalue_display:
    label: Eigenvalue Display
    summary: Shows the count, the eigenvalue spectrum, the criterion and their history.
    widget: true
    parameters: [title, theme, panels, history]
    inputs: [*estimate_in]

  band_display:
    label: Band Display
    summary: A waterfall of counts over frequency and time.
    widget: true
    parameters: [title, theme, history]
    inputs: [{domain: message, id: counts, doc: 'From the counts port of one Band Counter.'}]

  recording_sink:
    label: Recording Sink
    summary: Writes SigMF, with counts as annotations. A killed run or a full disk leaves it readable.
    parameters:
      - path: {doc: 'The name; .sigmf-meta and .sigmf-data are added.'}
      - [overwrite, channels, window, method, hold, *noise, *band, *echoes]
    inputs: [*streams_in]

  count_log:
    label: Count Log
    summary: Writes estimates to a file, flushed line by line.
    parameters: [{path: {doc: 'CSV if it ends in .csv, else JSON Lines.'}}, overwrite]
    inputs: [*estimate_in]
