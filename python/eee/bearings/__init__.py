"""Directions of the counted sources, and how far to trust each.

api                 the public calls
finder              a stream's bearings, window by window
solver              signatures to bearings, at any frequency and with the array's calibration
manifold            the steering vectors of one array at one frequency, and their ambiguity
music               the pseudo-spectrum and its peaks
elevation           sources above the horizon
quality             each peak's SNR, error and flags
array_calibration   each channel's gain, phase and delay, and their file
reference           measuring them on a known transmitter
centroids           where in the band each source lies, so that delays can be undone
result              Bearings, and its flags
"""
