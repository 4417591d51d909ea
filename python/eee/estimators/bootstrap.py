"""A reconstruction of the bootstrap test of Brcich, Zoubir and Pelin (2002)."""

import numpy as np

from ..core.numeric import Complex, Real, adjoint, leading_true
from .estimator import Decision, Evidence

_RESAMPLES = 200
_LEVEL = 0.02  # that many resamples cannot resolve a smaller false-alarm probability
_SEED = 0  # the same window always gets the same count


def bootstrap(evidence: Evidence) -> Decision:
    """Score k is the Bonferroni-adjusted p-value of "the eigenvalues from k on are equal"."""
    assert evidence.samples is not None
    scores = np.array([_adjusted_p_values(window) for window in evidence.samples])
    return Decision(leading_true(scores < _LEVEL), scores)


def _adjusted_p_values(window: Complex) -> Real:
    channels, snapshots = window.shape
    rng = np.random.default_rng(_SEED)
    observed = _eigenvalues(window)
    resampled = np.array(
        [
            _eigenvalues(window[:, rng.integers(snapshots, size=snapshots)])
            for _ in range(_RESAMPLES)
        ]
    )
    null = resampled - observed
    i, j = np.triu_indices(channels, 1)
    p_values = (np.abs(null[:, i] - null[:, j]) >= np.abs(observed[i] - observed[j])).mean(axis=0)
    # Holm's procedure rejects a family as soon as it rejects its smallest p-value.
    return np.array([min(1, p_values[i >= k].min() * (i >= k).sum()) for k in range(channels - 1)])


def _eigenvalues(window: Complex) -> Real:
    """Descending, less Lawley's bias: sample eigenvalues push each other apart."""
    values = np.linalg.eigvalsh(window @ adjoint(window))[::-1]
    gaps = values[:, None] - values
    push = np.divide(values, gaps, np.zeros_like(gaps), where=gaps != 0).sum(axis=1)
    return values * (1 - push / window.shape[1])
