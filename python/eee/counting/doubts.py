"""Warnings about a counted batch."""

import numpy as np

from ..conditioning.batch import Batch
from ..core.estimate import SMALL_MARGIN_DB
from ..core.numeric import from_db
from ..kernels import subroutine
from ..tiles.grid import LEAST_FRAME
from .decision import LEAKAGE
from .focus import Tiled

_REMNANT = from_db(-15)  # empirical: of the strongest source; what the fit of its ghosts may leave
_FAINT = from_db(7)  # empirical: over the noise
_LEAST_MARGIN_DB = 1.0  # empirical


def review(batch: Batch, tiled: Tiled | None) -> None:
    """Doubt a weakest source that may be a stronger one's, and ghosts that may be a source."""
    values, windows = batch.counted_eigenvalues, np.arange(len(batch))
    weakest = values[windows, np.maximum(batch.count - 1, 0)]
    verified = (batch.samples.shape[2] >= LEAST_FRAME) & ~batch.flagged("clipped")
    batch.flag((weakest <= LEAKAGE * values[:, 0]) & ~verified, "doubtful")
    if tiled is None:
        return
    remnant = weakest < np.minimum(_REMNANT * values[:, 0], _FAINT * values[:, -1])
    batch.flag(remnant & batch.flagged("ghosts"), "doubtful")

    count, focused = batch.count[tiled.rows], tiled.focused
    beyond = np.arange(focused.removed.shape[1]) >= count[:, None]
    merged = (focused.removed * beyond).sum(axis=1) > LEAKAGE * weakest[tiled.rows]
    shown = np.maximum(tiled.shown, tiled.tiles.ranks.max(axis=(1, 2)))
    batch.flag(tiled.rows[merged & focused.had_ghosts & (shown > count) & (count > 0)], "doubtful")


@subroutine
def is_margin_small(may_fall_db: float, may_rise_db: float, channels: int, snapshots: int) -> bool:
    """Whether a small change in one eigenvalue would alter the count, which is then doubted.

    The weakest source needs more room when few snapshots scatter it, as √(P / N).
    """
    scatter = min(np.sqrt(channels / snapshots), 1)
    needed_db = _LEAST_MARGIN_DB + (SMALL_MARGIN_DB - _LEAST_MARGIN_DB) * scatter
    return bool(may_fall_db < needed_db or may_rise_db < _LEAST_MARGIN_DB)
