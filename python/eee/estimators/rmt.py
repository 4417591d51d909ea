"""The sequential test of Kritchman and Nadler (2009), from random matrix theory."""

import numpy as np

from ..core.numeric import Real, leading_true
from . import tracy_widom
from .estimator import Decision, Evidence

# The authors' own limits for the iteration that finds the noise power
_MOST_ROUNDS = 30
_SETTLED = 1e-5


def rmt(evidence: Evidence) -> Decision:
    """Score k is the k-th eigenvalue over its threshold. The first under 1 ends the count."""
    values, snapshots, beta = evidence.eigenvalues, evidence.snapshots, evidence.beta
    quantile = tracy_widom.quantile(evidence.false_alarm, beta)
    scores = np.full(evidence.nonzero.shape, np.nan)
    for k in range(1, scores.shape[1]):
        centre, scale = tracy_widom.centre_and_scale(snapshots, evidence.channels - k, beta)
        threshold = _noise_power(values, k, snapshots) * (centre + quantile * scale) / snapshots
        scores[:, k] = values[:, k - 1] / threshold
    return Decision(leading_true(scores[:, 1:] > 1), scores)


def rmt_thresholds(evidence: Evidence) -> Real:
    """Each eigenvalue's threshold, which is the eigenvalue over its score."""
    return evidence.nonzero / np.roll(rmt(evidence).scores, -1, axis=1)


def _noise_power(values: Real, k: int, snapshots: int) -> Real:
    """The tail's mean (W,), plus the noise that `k` sources have drawn into their eigenvalues.

    A source's true eigenvalue r and its sample eigenvalue l satisfy

        r² - r (l + σ² (1 - m / N)) + l σ² = 0

    with m noise dimensions and N snapshots. That and σ² are solved for in turn.
    """
    head, tail_sum = values[:, :k], values[:, k:].sum(axis=1)
    noise_dimensions = values.shape[1] - k
    noise = tail_sum / noise_dimensions / (1 - k / snapshots)
    unsettled = np.ones(len(values), bool)
    for _ in range(_MOST_ROUNDS):
        sum_of_roots = head + noise[:, None] * (1 - noise_dimensions / snapshots)
        discriminant = sum_of_roots**2 - 4 * head * noise[:, None]
        unsettled &= (discriminant >= 0).all(axis=1)
        true_values = (sum_of_roots + np.sqrt(np.maximum(discriminant, 0))) / 2
        drawn = np.maximum(head - true_values, 0).sum(axis=1)
        updated = (tail_sum + drawn) / noise_dimensions
        change = np.abs(updated / noise - 1)
        noise = np.where(unsettled, updated, noise)
        unsettled &= change >= _SETTLED
        if not unsettled.any():
            break
    return noise
