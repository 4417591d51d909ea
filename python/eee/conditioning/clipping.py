"""Finding the values that an overdriven converter has clipped. `declipping` restores them."""

from itertools import pairwise

import numpy as np

from ..core.cores import CORES
from ..core.numeric import Complex, Mask, Real
from ..kernels.clipping import find_clipping, has_clipping
from .declipping import restore_frame

_LEAST_PILE = 8  # derived: fewer equal peaks happen by chance in rounded samples
_NOTABLE_SHARE = 0.002  # derived: less makes distortion over 40 dB down
_FRAME = 4096  # speed: samples restored at a time


def clipped_share(windows: Complex) -> Real:
    """The share (W, P) of each channel's I and Q values that clip."""
    return np.array([find_clipping(each).counts for each in windows]) / (2 * windows.shape[2])


def is_clipped(windows: Complex, at_peak: Real) -> Mask:
    """Whether some channel clips, given how many of its values (W, P) reach its peak."""
    notable = max(_LEAST_PILE, _NOTABLE_SHARE * 2 * windows.shape[2])
    may_pile = at_peak >= max(_LEAST_PILE, notable / 8)  # the peak is one limit of four
    return has_clipping(windows, may_pile, notable)


def restore_clipped(windows: Complex) -> Complex:
    """The windows (W, P, N) in complex64, with their clipped values estimated from the rest."""
    restored = np.array(windows, np.complex64, order="C")
    length = windows.shape[2]
    frames = max(1, round(length / _FRAME))
    edges = [length * frame // frames for frame in range(frames + 1)]

    def restore(rows: slice) -> None:
        for window in restored[rows]:
            clipping = find_clipping(window)
            for start, stop in pairwise(edges):
                restore_frame(window[:, start:stop], clipping)

    CORES.map(restore, len(restored), restored.size)
    return restored
