"""The formulas of `eee.kernels.tiles`, in plain numpy."""

import numpy as np

from eee.core.numeric import adjoint, diagonal
from eee.kernels.tiles import BINS, ROUNDING


def tile_covariances(spectra):
    tiles = spectra.astype(complex).reshape(*spectra.shape[:2], -1, BINS).swapaxes(1, 2)
    return np.moveaxis(tiles @ adjoint(tiles) / BINS, 1, 3)


def tile_inverses(matrices, gains):
    levelled = np.moveaxis(matrices, 3, 1) * (gains[:, :, None] * gains[:, None, :])[:, None]
    return np.moveaxis(np.linalg.inv(raised_by_rounding(levelled)), 1, 3)


def raised_by_rounding(matrices):
    traces = diagonal(matrices).sum(axis=-1)[..., None, None]
    return matrices + ROUNDING * traces * np.eye(matrices.shape[-1])
