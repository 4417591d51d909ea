"""The formulas of `eee.kernels.tiles`, in plain numpy."""

import numpy as np

from eee.core.numeric import adjoint, diagonal
from eee.kernels.tiles import _TINY, BINS, ROUNDING


def tile_covariances(spectra):
    tiles = spectra.reshape(*spectra.shape[:2], -1, BINS).swapaxes(1, 2)
    return np.ascontiguousarray(np.moveaxis(tiles @ adjoint(tiles) / BINS, 1, 3))


def tile_inverses(matrices, gains):
    loaded, traces = _loaded(matrices, gains)
    return np.moveaxis(np.linalg.inv(loaded) / traces[..., None], 1, 3).astype(np.complex64)


def tile_eigenpairs(matrices, gains):
    loaded, traces = _loaded(matrices, gains)
    values, vectors = np.linalg.eigh(loaded)
    rows = np.ascontiguousarray(vectors.swapaxes(2, 3)[:, :, ::-1], np.complex64)
    return (np.maximum(values[..., ::-1], ROUNDING) * traces).astype(np.float32), rows


def _loaded(matrices, gains):
    levelled = np.moveaxis(matrices, 3, 1) * (gains[:, :, None] * gains[:, None, :])[:, None]
    traces = diagonal(levelled).sum(axis=2)[..., None, None].astype(float) + _TINY
    return levelled / traces + ROUNDING * np.eye(gains.shape[1]), traces[..., 0]
