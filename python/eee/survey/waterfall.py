"""The picture of a block that a display shows."""

import numpy as np

from ..core.numeric import Real, to_db

COLUMNS = 512

_TILES_IN_A_ROW = 15  # empirical: eight rows to a block
_DARKEST = 0.01  # empirical: of the noise


def waterfall(levels: Real) -> Real:
    """Rows of dB (rows, COLUMNS), from the power over the noise of (tiles, bins)."""
    tiles, bins = levels.shape
    rows = max(1, round(tiles / _TILES_IN_A_ROW))
    edges = np.arange(rows + 1) * tiles // rows
    means = np.add.reduceat(levels, edges[:-1]) / np.diff(edges).astype(np.float32)[:, None]
    if bins > COLUMNS:  # the strongest bin of a column, so that no carrier is dimmed
        group = bins // COLUMNS
        means = np.roll(means, group // 2, axis=1).reshape(rows, COLUMNS, group).max(axis=2)
    else:
        means = means[
            :, np.minimum(np.rint(np.arange(COLUMNS) * bins / COLUMNS), bins - 1).astype(int)
        ]
    return to_db(np.maximum(means, np.float32(_DARKEST)))
