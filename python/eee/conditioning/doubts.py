"""Warnings about a counted batch."""

import numpy as np

from ..core.estimate import SMALL_MARGIN_DB
from ..core.numeric import Real, from_db
from .batch import Batch
from .dependence import LEAST_SNAPSHOTS

_LEAKAGE = from_db(-20)  # empirical: real receivers leak up to this much of a source
_LEAST_MARGIN_DB = 1.0  # empirical


def flag_small_margins(batch: Batch, may_fall_db: Real, may_rise_db: Real) -> None:
    """Doubt a count that a small change in one eigenvalue would alter.

    The weakest source needs more room when few snapshots scatter it, as √(P / N), and when it
    might be what is left of a ghost.
    """
    scatter = np.minimum(np.sqrt(batch.channels / batch.effective_snapshots), 1)
    scatter[batch.flagged("ghosts")] = 1
    needed_db = _LEAST_MARGIN_DB + (SMALL_MARGIN_DB - _LEAST_MARGIN_DB) * scatter
    batch.flag((may_fall_db < needed_db) | (may_rise_db < _LEAST_MARGIN_DB), "doubtful")


def flag_unverified(batch: Batch) -> None:
    """Doubt a source far below the strongest, unless samples show that its waveform is its own."""
    weakest = batch.counted_eigenvalues[np.arange(len(batch)), np.maximum(batch.count - 1, 0)]
    faint = weakest <= _LEAKAGE * batch.counted_eigenvalues[:, 0]
    verified = (batch.samples.shape[2] >= LEAST_SNAPSHOTS) & ~batch.flagged("clipped")
    batch.flag(faint & ~verified, "doubtful")


def flag_hidden_sources(batch: Batch) -> None:
    """Flag a weakest eigenvalue that holds signals, unless those have been explained away."""
    batch.flag(2 * batch.eigenvalues[:, -1] > batch.hidden_power, "ceiling")
