"""The steps that make a covariance fit to count from. `counting.method` puts them in order.

batch           the windows that every step works on, and the two kinds of step

Before the count:
faults          corrupt snapshots, extreme scales, and a missing I or Q
clipping        restores the values that a converter has clipped
channels        dead, copied and rescaled channels
calibration     whitening by a measured noise covariance
impulses        mends outlying snapshots, but spares the short `bursts`
colour          the independent snapshots of filtered noise
decorrelation   forward-backward averaging and spatial smoothing

Explaining eigenvalues away:
noise_floors    each channel's own noise power
dependence      what the next three share: a weak eigen-signal as a function of stronger ones
harmonics       ... by overdrive
echoes          ... by a short filter
drift           ... by gains that vary, which `regression` fits, and by an I/Q image
ghosts          refocuses the band, with `slices` and `focusing`

Warnings:
sync            channels that are whole samples late, which `delays` measures
doubts          small margins, and sources that the samples cannot verify

A constant is labelled derived, empirical or speed. benchmarks/ablation.py varies the empirical.
"""
