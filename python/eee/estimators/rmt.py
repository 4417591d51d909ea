"""The sequential test of Kritchman and Nadler (2009), from random matrix theory."""

import numpy as np

from ..core.numeric import Real, leading_true
from . import tracy_widom
from .estimator import Decision, Evidence

_ROUNDS = 30
_SETTLED = 1e-5


def rmt(evidence: Evidence) -> Decision:
    """Score k is eigenvalue k over its threshold; the count ends before the first under 1."""
    values, snapshots = evidence.eigenvalues, evidence.snapshots
    quantile = tracy_widom.quantile(evidence.false_alarm)
    scores = np.full(evidence.nonzero.shape, np.nan)
    for k in range(1, scores.shape[1]):
        centre, scale = tracy_widom.centre_and_scale(snapshots, evidence.channels - k)
        threshold = _noise_power(values, k, snapshots) * (centre + quantile * scale) / snapshots
        scores[:, k] = values[:, k - 1] / threshold
    return Decision(leading_true(scores[:, 1:] > 1), scores)


def rmt_thresholds(evidence: Evidence) -> Real:
    return evidence.nonzero / np.roll(rmt(evidence).scores, -1, axis=1)


def _noise_power(values: Real, k: int, snapshots: int) -> Real:
    """The tail's mean, plus the noise that `k` sources have drawn into their eigenvalues."""
    head, tail_sum, size = values[:, :k], values[:, k:].sum(axis=1), values.shape[1] - k
    noise = tail_sum / size / (1 - k / snapshots)
    moving = np.ones(len(values), bool)
    for _ in range(_ROUNDS):
        b = head + noise[:, None] * (1 - size / snapshots)
        discriminant = b**2 - 4 * head * noise[:, None]
        moving &= (discriminant >= 0).all(axis=1)
        sources = (b + np.sqrt(np.maximum(discriminant, 0))) / 2
        updated = (tail_sum + np.maximum(head - sources, 0).sum(axis=1)) / size
        change = np.abs(updated / noise - 1)
        noise = np.where(moving, updated, noise)
        moving &= change >= _SETTLED
        if not moving.any():
            break
    return noise
