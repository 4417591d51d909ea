"""Separating coherent paths on a uniform line array."""

import numpy as np

from ..core.numeric import Complex, Mask


def decorrelate(covariances: Complex, forward_backward: bool, smoothing: int) -> Complex:
    """Average over `smoothing` shifted subarrays, and over the array read backwards."""
    if smoothing > 1:
        size = covariances.shape[1] - smoothing + 1
        shifted = [covariances[:, i : i + size, i : i + size] for i in range(smoothing)]
        covariances = np.mean(shifted, axis=0)
    if forward_backward:
        covariances = (covariances + covariances[:, ::-1, ::-1].conj()) / 2
    return covariances


def longest_run(channels: Mask) -> Mask:
    """The longest stretch of working neighbours: a line with a hole is not uniform."""
    edges = np.flatnonzero(np.diff(channels, prepend=False, append=False)).reshape(-1, 2)
    run = np.zeros_like(channels)
    if len(edges):
        run[slice(*edges[np.diff(edges).argmax()])] = True
    return run
