"""The receiver's faults, taken out of the samples. `counting.pipeline` puts these in order.

batch           the windows that every step works on
faults          corrupt snapshots, extreme scales, and a missing I or Q
clipping        finds the values that a converter has clipped; `declipping` restores them
channels        dead, copied and rescaled channels
impulses        mends outlying snapshots, but spares short transmissions
gain_steps      undoes the steps of an automatic gain control
colour          the independent snapshots of filtered noise
images          takes the I/Q image out of spectra
calibration     whitening by a measured noise covariance
noise_floors    each channel's own noise power, where no tile is empty
decorrelation   forward-backward averaging and spatial smoothing
sync            notices channels that are whole samples late, which `delays` measures
block           the same repairs for the long blocks of the survey and the separator

Each constant says what kind it is: derived, physical, a false-alarm rate, only for speed, or
empirical. benchmarks/ablation.py varies the empirical ones.
"""
