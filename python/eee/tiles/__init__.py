"""One model of echoes, skew and motion: in a small enough tile, a transmitter has rank one.

grid       the frames and slices that cut a window into tiles, and their transform
noise      each channel's noise, and each tile's
eigenpairs each tile's eigenvalues and eigenvectors
ghosts     fits what a changing signature adds to the weaker eigenvalues
ranks      takes a window through those steps, to each tile's rank and signal subspace
linking    follows each signature from tile to tile; `vectors` has its algebra
spurs      finds the regions that are a tuner's own lines

For the count:
layers     how strong each transmitter in a tile is
echoes     finds those that are late copies of another
joining    joins the regions of one source, by their `region_sums`
sources    takes a window's tiles through those steps
focusing   the covariance that those sources would give if their signatures stood still

For the survey:
band       the tiles of a long block, with noise of unit power
mixing     whitens its channels, and makes fewer of too many
background its ranks, over a floor that changes from frame to frame
regions    each region's own cells, by beamforming

A tile is 32 bins of one frame's spectrum: about 19 kHz by 1.7 ms. A source's signature is its
complex gain on each channel. What a changing signature adds to other eigenvalues is a ghost.
"""
