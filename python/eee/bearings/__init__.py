"""Directions of the counted sources, and how far to trust each.

Shapes use W windows, P channels, K sources, N samples and G directions of a grid.

api                 the public calls
finder              a stream's bearings, window by window
solver              signatures to bearings, at any frequency and with the array's calibration
manifold            one array at one frequency: its grids of steering vectors, and its ambiguity
array_calibration   each channel's gain, phase and delay, and their file
reference           measuring them on a known transmitter
centroids           where in the band each source lies, so that delays can be undone
result              Bearings, and its flags
north               the same from north, given the array's heading

The search is compiled, and takes one window at a time:

search              its steps, in order
subspace            the sources' subspace, and projections on it
steering            steering vectors and their derivatives
music               the null spectrum and its peaks
elevation           sources above the horizon
quality             each peak's exact angle, error and flags
powers              each source's SNR
"""
