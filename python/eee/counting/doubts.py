"""Warnings about a counted batch."""

import numpy as np

from ..conditioning.batch import Batch
from ..core.estimate import SMALL_MARGIN_DB
from ..core.numeric import Real, from_db
from ..tiles.grid import LEAST_FRAME
from .focus import Tiled

_LEAKAGE = from_db(-20)  # empirical: real receivers leak up to this much of a source
_LEAST_MARGIN_DB = 1.0  # empirical


def review(batch: Batch, tiled: Tiled | None, hidden_power: Real | None) -> None:
    """Flag the ghosts that were removed, and what the count may have wrong."""
    weakest = batch.counted_eigenvalues[np.arange(len(batch)), np.maximum(batch.count - 1, 0)]
    faint = weakest <= _LEAKAGE * batch.counted_eigenvalues[:, 0]
    verified = (batch.samples.shape[2] >= LEAST_FRAME) & ~batch.flagged("clipped")
    batch.flag(faint & ~verified, "doubtful")
    if hidden_power is not None:  # signals in the weakest eigenvalue, unless they were ghosts
        batch.flag(2 * batch.eigenvalues[:, -1] > hidden_power, "ceiling")


def flag_small_margins(batch: Batch, may_fall_db: Real, may_rise_db: Real) -> None:
    """Doubt a count that a small change in one eigenvalue would alter.

    The weakest source needs more room when few snapshots scatter it, as √(P / N), and when it
    might be what is left of a ghost.
    """
    scatter = np.minimum(np.sqrt(batch.channels / batch.effective_snapshots), 1)
    scatter[batch.flagged("ghosts")] = 1
    needed_db = _LEAST_MARGIN_DB + (SMALL_MARGIN_DB - _LEAST_MARGIN_DB) * scatter
    batch.flag((may_fall_db < needed_db) | (may_rise_db < _LEAST_MARGIN_DB), "doubtful")
