"""A reconstruction of the predictive description length of Valaee and Kabal (2004)."""

import numpy as np

from ..core.numeric import Complex, Real, adjoint, power, tail_means, tail_sums
from .estimator import Decision, Evidence, smallest

_STEPS_AT_ONCE = 256  # speed: it bounds the memory of the running covariances


def pdl(evidence: Evidence) -> Decision:
    """Score k is the cost of coding each snapshot by a k-source fit to those before it."""
    assert evidence.samples is not None
    if evidence.snapshots <= evidence.channels:
        raise ValueError(
            f"method 'pdl' needs more snapshots than channels ({evidence.channels}), "
            f"got {evidence.snapshots}: lengthen the window"
        )
    lengths = np.array([_code_lengths(window) for window in evidence.samples])
    return smallest(evidence.beta / 2 * lengths)


def _code_lengths(window: Complex) -> Real:
    """For each k, the sum of ln det C + x^H C⁻¹ x over the snapshots x of a window (P, N).

    C is the covariance of the snapshots before x, with all but its k largest eigenvalues replaced
    by their mean. The sum begins once that covariance has full rank.
    """
    channels, snapshots = window.shape
    window = window / np.abs(window).max()
    scatter = window[:, :channels] @ adjoint(window[:, :channels])
    noise_dimensions = np.arange(channels, 0, -1)
    lengths = np.zeros(channels)
    for start in range(channels, snapshots, _STEPS_AT_ONCE):
        columns = window[:, start : start + _STEPS_AT_ONCE].T[:, :, None]  # (steps, P, 1)
        products = columns @ adjoint(columns)
        scatters_before = scatter + np.cumsum(products, axis=0) - products
        scatter = scatters_before[-1] + products[-1]
        snapshots_before = start + np.arange(len(columns))

        values, vectors = np.linalg.eigh(scatters_before / snapshots_before[:, None, None])
        values = np.maximum(values[:, ::-1], np.finfo(float).eps)
        energies = power(adjoint(vectors) @ columns)[:, ::-1, 0]  # along each eigenvector

        cost_as_source = np.log(values) + energies / values
        cost_of_head = np.cumsum(cost_as_source, axis=1) - cost_as_source
        noise = tail_means(values)
        cost_of_tail = noise_dimensions * np.log(noise) + tail_sums(energies) / noise
        lengths += (cost_of_head + cost_of_tail).sum(axis=0)
    return lengths
