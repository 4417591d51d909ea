"""A reconstruction of the bootstrap test of Brcich, Zoubir and Pelin (2002).

It takes the law of the eigenvalues from the samples themselves, be they real or complex.
"""

import numpy as np

from ..core.numeric import Complex, Real, adjoint, leading_true
from .estimator import Decision, Evidence

_RESAMPLES = 200  # speed
_LEVEL = 0.02  # rate: that many resamples cannot resolve a smaller false-alarm probability
_SEED = 0  # the same window always gets the same count


def bootstrap(evidence: Evidence) -> Decision:
    """Score k is the Bonferroni-adjusted p-value of "the eigenvalues from k on are equal"."""
    assert evidence.samples is not None
    scores = np.array([_adjusted_p_values(window) for window in evidence.samples])
    return Decision(leading_true(scores < _LEVEL), scores)


def _adjusted_p_values(window: Complex) -> Real:
    """Shaped (P - 1,), for a window (P, N)."""
    channels, snapshots = window.shape
    rng = np.random.default_rng(_SEED)
    observed = _unbiased_eigenvalues(window)
    draws = (rng.integers(snapshots, size=snapshots) for _ in range(_RESAMPLES))
    errors = np.array([_unbiased_eigenvalues(window[:, draw]) for draw in draws]) - observed

    first, second = np.triu_indices(channels, 1)  # every pair of eigenvalues
    gaps = np.abs(observed[first] - observed[second])
    chance_gaps = np.abs(errors[:, first] - errors[:, second])
    p_values = (chance_gaps >= gaps).mean(axis=0)

    # Holm's procedure rejects a family as soon as it rejects its smallest p-value.
    families = (p_values[first >= k] for k in range(channels - 1))
    return np.array([min(1, family.min() * len(family)) for family in families])


def _unbiased_eigenvalues(window: Complex) -> Real:
    """Descending, less Lawley's bias: sample eigenvalues push each other apart."""
    values = np.linalg.eigvalsh(window @ adjoint(window))[::-1]
    gaps = values[:, None] - values
    push = np.divide(values, gaps, np.zeros_like(gaps), where=gaps != 0).sum(axis=1)
    return values * (1 - push / window.shape[1])
