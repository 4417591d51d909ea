"""Compiling loops with numba, and the loops that several steps share.

compiled     the decorators for kernels and subroutines; `fingerprint` keeps their cache fresh
lanes        sixteen numbers that the loops treat as one; `lanes_lowering` compiles them
planar       splits I from Q for those loops
products     outer products, mixtures and distances
covariance   covariances and eigen-signals from those, in the precision that they need
clipping     a converter's peaks, and the limits at which it clips
impulses     mends outlying snapshots
fourier      FFTs, and the tapered frames that they are taken of
tiles        the tiles' covariances and their inverses
entropy      the EEE criterion of many spectra
channel      the simulator's paths and receiver

A loop that serves one step stands beside that step, in its folder.
"""

from .compiled import kernel, light_subroutine, subroutine, warm_up

__all__ = ["kernel", "light_subroutine", "subroutine", "warm_up"]
