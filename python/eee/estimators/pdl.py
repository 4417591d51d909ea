"""A reconstruction of the predictive description length of Valaee and Kabal (2004)."""

import numpy as np

from ..core.numeric import Complex, Real, adjoint, power, tail_means, tail_sums
from .estimator import Decision, Evidence, smallest

_STEPS_AT_ONCE = 256  # bounds the memory of the running covariances


def pdl(evidence: Evidence) -> Decision:
    """Score k is the cost of coding each snapshot by a k-source fit to those before it."""
    assert evidence.samples is not None
    if evidence.snapshots <= evidence.channels:
        raise ValueError(
            f"method 'pdl' needs more snapshots than channels ({evidence.channels}), "
            f"got {evidence.snapshots}: lengthen the window"
        )
    return smallest(np.array([_code_lengths(window) for window in evidence.samples]))


def _code_lengths(window: Complex) -> Real:
    channels, snapshots = window.shape
    window = window / np.abs(window).max()
    scatter = window[:, :channels] @ adjoint(window[:, :channels])
    lengths = np.zeros(channels)
    for start in range(channels, snapshots, _STEPS_AT_ONCE):
        block = window[:, start : start + _STEPS_AT_ONCE].T[:, :, None]
        outer = block @ adjoint(block)
        before = scatter + np.cumsum(outer, axis=0) - outer
        scatter = before[-1] + outer[-1]
        values, vectors = np.linalg.eigh(before / (start + np.arange(len(block)))[:, None, None])
        values = np.maximum(values[:, ::-1], np.finfo(float).eps)
        energy = power(adjoint(vectors) @ block)[:, ::-1, 0]
        as_source = np.log(values) + energy / values
        noise = tail_means(values)
        as_noise = np.arange(channels, 0, -1) * np.log(noise) + tail_sums(energy) / noise
        lengths += (np.cumsum(as_source, axis=1) - as_source + as_noise).sum(axis=0)
    return lengths
