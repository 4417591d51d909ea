"""The front end: the receiver's faults, taken out of the samples.

A stream's samples are first put in step:

aligned_stream  the samples, with the early channels delayed; every job reads from it
delay_tracker   follows whole-sample delays and slips, by `delay_watch` and `delay_evidence`
delays          finds long delays by correlation
sync            notices a late channel in one window, where nothing has aligned it

Its windows, or any others, then walk one list of steps:

front_end       the list
received        the first steps, on every channel; `batch` is what the later ones work on
memory          what the steps have learnt of a stream's receiver
faults          corrupt snapshots, extreme scales, and a missing I or Q
clipping        finds the values that a converter has clipped; `declipping` restores them
offsets         each channel's DC offset
channels        dead, copied and rescaled channels; `empty` finds empty dimensions
impulses        mends outlying snapshots, but spares short transmissions
gain_steps      undoes the steps of an automatic gain control

The count and the tiles use the rest:

colour          the independent snapshots of filtered noise
images          takes the I/Q image out of spectra
calibration     whitening by a measured noise covariance
noise_floors    each channel's own noise power, where no tile is empty
decorrelation   forward-backward averaging and spatial smoothing

Some terms, as this folder uses them:

snapshot        one sample of every channel. As a number, `snapshots` counts the independent ones
signature       the amplitudes and phases with which one source reaches the channels
ghost           an eigenvalue that a source adds beyond its first, because its signature changes
                with time or frequency, or because a fault distorts it
eigen-signal    the samples, projected on one eigenvector of their covariance

Each constant says what kind it is: derived, physical, a false-alarm rate, only for speed, or
empirical. benchmarks/ablation.py varies the empirical ones.
"""
