"""The formulas of `eee.kernels.ranks`, in plain numpy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eee.core.numeric import adjoint, diagonal, power
from eee.kernels.ranks import _FREE, _MOST_FITTED, _TERMS, _UNMOVED, BINS, REACH


def fit_ranks(spectra, gains, values, vectors, levels, in_time, in_frequency, freedom):
    channels, length = spectra.shape[1:]
    ranks = np.minimum((values > levels[2, ..., None]).sum(axis=2), channels - 1)
    own, slopes = values.copy(), np.zeros((*ranks.shape, 2), np.float32)
    heard = np.maximum(values - levels[0, ..., None], 0) * (np.arange(channels) < ranks[..., None])
    added = heard[..., None] * np.eye(channels, dtype=complex)
    frame, tile = np.nonzero(ranks)
    around = (BINS * tile[:, None] + np.arange(-REACH, BINS + REACH)) % length
    weights = vectors[frame, tile].conj() * gains[frame, None]
    wide = (weights @ spectra[frame[:, None], :, around].swapaxes(1, 2)).astype(complex)
    for k in range(1, min(channels - 1, _MOST_FITTED) + 1):
        at, (_, floor, edge) = (frame, tile), levels[:, frame, tile]
        z, y = wide[:, :k, REACH:-REACH], wide[:, k:, REACH:-REACH]
        tz, ttz = (sliding_window_view(wide[:, :k], 2 * REACH + 1, 2) @ taps for taps in in_time)
        listed = _FREE * z, z * in_frequency[0], z * in_frequency[1], tz, ttz, tz * in_frequency[0]
        terms = np.stack(listed, axis=2).reshape(len(z), _TERMS * k, BINS)
        ridge = floor[:, None, None] * np.eye(_TERMS * k)
        factor = np.linalg.cholesky(terms @ adjoint(terms) / BINS + ridge)
        fitted = np.linalg.solve(factor, terms @ adjoint(y) / BINS)
        total = values[at][:, k:, None] * np.eye(channels - k)
        left = total - adjoint(fitted) @ fitted
        spent = (1 - floor[:, None] / diagonal(factor) ** 2).sum(axis=1)
        restore = (freedom - k) / np.maximum(freedom - spent, BINS / 4)
        largest, whole = np.linalg.eigvalsh(left)[:, -1], values[frame, tile, k]
        largest = np.where(largest * restore > _UNMOVED * whole, whole, largest)
        largest = np.minimum(largest, own[frame, tile, k - 1])
        own[frame, tile, k] = np.where(ranks[at] > k, largest, own[frame, tile, k])
        done = (ranks[at] == k) | (largest < edge)

        at, factor = (frame[done], tile[done]), factor[done]
        squares = power(np.linalg.solve(adjoint(factor), fitted[done])).sum(axis=2)
        shares = values[at][:, :k] / values[at][:, :k].sum(axis=1, keepdims=True)
        squares -= (channels - k) / BINS * floor[done, None] / diagonal(factor) ** 2
        squares = squares.reshape(-1, k, _TERMS)[:, :, [1, 3]]
        ranks[at], slopes[at] = k, np.sqrt((shares[..., None] * squares).sum(axis=1).clip(0))
        added[at[0], at[1], k:, k:] = total[done] - left[done] * restore[done, None, None]
        frame, tile, wide = frame[~done], tile[~done], wide[~done]
    return ranks, own, slopes, (vectors.swapaxes(2, 3) @ added @ vectors.conj()).sum(axis=1)
