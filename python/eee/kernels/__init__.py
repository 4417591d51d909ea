"""The loops that pass over every sample, each compiled by numba beside its numpy form.

compiled     chooses the form, and keeps the compiled one on disk
lanes        sixteen numbers that the loops treat as one; `planar` splits I from Q for them
products     outer products, mixtures and distances
covariance   covariances and eigen-signals from those, in the precision that they need
clipping     a converter's peaks, and the values that they hide
impulses     mends outlying snapshots
fourier      tapered frames, and FFTs by FFTW where it is installed
images       pairs each frequency with its mirror
tiles        the tiles' covariances, inverses and eigenpairs
ranks        each tile's rank, once its ghosts are fitted
linking      follows each source from tile to tile; `focusing` sums what it has linked
entropy      the EEE criterion of many spectra
channel      the simulator's paths and receiver
regions      follows a signature from tile to tile, and beamforms on it

To add a kernel, write its numpy form under `@kernel(loops, *types)`, as `products` does.
"""

from .compiled import form_in_use, warm_up

__all__ = ["form_in_use", "warm_up"]
