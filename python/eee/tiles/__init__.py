"""One model of echoes, skew and motion: in a small enough tile, a transmitter has rank one.

grid       the frames and slices that cut a window into tiles, and their transform
noise      each channel's noise, and each tile's
eigenpairs each tile's eigenvalues and eigenvectors
ghosts     fits what a changing signature adds to the weaker eigenvalues
ranks      takes a window through those steps, to each tile's rank and signal subspace
focusing   links the tiles of each source, and turns them onto one signature
band       the tiles of a long block, with a noise floor that varies across the band
regions    the connected sets of tiles that one signature fills

A tile is 32 bins of one frame's spectrum: about 19 kHz by 1.7 ms. A source's signature is its
complex gain on each channel. What a changing signature adds to other eigenvalues is a ghost.
"""
