"""Counting a stream that arrives in pieces. The blocks and the command line are built on this.

windows.py             chunks to windows, each with its place in the stream
base.py                what every counter shares: options, stamps, the hold, surviving a failure
counter.py             a count for each window; `Counter`
band_counter.py        a count for each sub-band of each window
covariance_counter.py  a count for each covariance
learnt.py              what a counter has learnt of its receiver, in figures and in words
keep_up.py             which windows to count, when real time does not allow all
overlap.py             counting a recording on two cores
hold.py                steadying the count
gate.py                passing samples on with their count
noise_learning.py      a noise calibration from a quiet stretch; `calibrate`
spur_learning.py       the receiver's steady lines, for a survey to hide
aligner.py             passing a stream on without its whole-sample delays, for the Channel Aligner
health.py              whether the channels are fit to count with
coherences.py          whether each channel hears what the others do, for `health`
api.py                 `check_channels` and `align_channels`
"""
