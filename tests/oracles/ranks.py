"""What `eee.tiles.ranks.analyse` finds in one window, in plain numpy and double precision."""

from types import SimpleNamespace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eee.core.numeric import adjoint, diagonal, median, power
from eee.kernels.tiles import BINS
from eee.tiles import ghosts, noise
from eee.tiles.grid import REACH
from eee.tiles.ranks import LEAST_QUIET

from .tiles import raised_by_rounding, tile_covariances


def analyse(spectra, grid, false_alarm):
    """Of spectra (F, P, L). The fields are those of `Tiles`, without the axis of windows."""
    channels, length = spectra.shape[1:]
    covariances = np.moveaxis(tile_covariances(spectra), 3, 1)
    gains = channel_gains(covariances)
    levelled = covariances * np.outer(gains, gains)
    values, vectors = np.linalg.eigh(raised_by_rounding(levelled))
    values, vectors = values[..., ::-1], vectors.swapaxes(2, 3)[:, :, ::-1]
    extremes = noise.noise_extremes(channels, round(grid.freedom), false_alarm)
    level, floor = floors(values, diagonal(levelled), extremes.smallest, grid)
    edge = extremes.largest * floor

    ranks = np.minimum((values > edge[..., None]).sum(axis=2), channels - 1)
    ghost_free, turns, left = values.copy(), np.zeros((*ranks.shape, 2)), levelled.copy()
    for tile in zip(*np.nonzero(ranks), strict=True):
        around = (BINS * tile[1] + np.arange(-REACH, BINS + REACH)) % length
        signals = (vectors[tile].conj() * gains) @ spectra[tile[0]][:, around]
        fit = fit_tile(signals, values[tile], ranks[tile], floor[tile], edge[tile], grid)
        ranks[tile], ghost_free[tile], turns[tile] = (
            fit.rank,
            fit.ghost_free,
            2 * grid.most_turns * fit.slopes,
        )
        fit.left[range(fit.rank), range(fit.rank)] = level[tile]
        left[tile] = vectors[tile].T @ fit.left @ vectors[tile].conj()

    empty = diagonal(covariances)[ranks == 0]
    return SimpleNamespace(
        gains=gains,
        values=values,
        vectors=vectors,
        noise=level,
        floor=floor,
        edge=edge,
        ranks=ranks,
        ghost_free=ghost_free,
        turns=turns,
        residual=left.mean(axis=(0, 1)),
        quiet=empty.mean(axis=0) if len(empty) >= LEAST_QUIET else np.full(channels, np.nan),
    )


def channel_gains(covariances):
    frames, slices = covariances.shape[:2]
    powers = diagonal(covariances).mean(axis=(0, 1))
    n = np.arange(min(frames * slices, noise._SAMPLED))
    visited = min(frames, len(n))
    some = covariances[n % visited * frames // visited, n * slices // len(n)]
    inverses = np.linalg.inv(raised_by_rounding(some / np.sqrt(np.outer(powers, powers))))
    unpredicted = 1 / diagonal(inverses).T
    levels = median(unpredicted / unpredicted.mean(axis=0)) * powers
    return np.sqrt(median(levels) / levels)


def floors(values, powers, smallest, grid):
    weakest = values[..., -1] / smallest
    typical = median(weakest.ravel())
    nearby = (np.roll(weakest, 1, axis=1) + weakest + np.roll(weakest, -1, axis=1)) / 3
    level = np.where(nearby > noise._SCATTER * typical, nearby, typical)

    apart = np.abs(np.subtract.outer(np.arange(grid.slices), np.arange(grid.slices)))
    apart = np.minimum(apart, grid.slices - apart)
    upper = np.arctan((apart + 0.5) * grid.slice_width / noise._LINE_WIDTH)
    lower = np.arctan((apart - 0.5) * grid.slice_width / noise._LINE_WIDTH)
    skirts = level[..., None] + noise._PHASE_NOISE * (upper - lower) / np.pi @ powers
    uneven = np.minimum(skirts.max(axis=2) / skirts.min(axis=2), noise._UNEVEN)
    floor = np.minimum(skirts.mean(axis=2), uneven * np.maximum(nearby, level))
    return level, np.maximum(floor, noise._MODEL_ERROR * values[..., 0])


def fit_tile(signals, values, over_the_edge, floor, edge, grid):
    """Of a tile's eigen-signals (P, REACH + 32 + REACH)."""
    channels = len(values)
    f, ff = grid.in_frequency
    ghost_free, all_left = values.copy(), np.diag(values).astype(complex)
    for k in range(1, min(over_the_edge, ghosts.MOST_FITTED) + 1):
        z, y = signals[:k, REACH:-REACH], signals[k:, REACH:-REACH]
        tz, ttz = (sliding_window_view(signals[:k], len(taps), 1) @ taps for taps in grid.in_time)
        terms = np.stack([ghosts._FREE * z, f * z, ff * z, tz, ttz, f * tz], 1).reshape(-1, BINS)
        gram = terms @ adjoint(terms) / BINS + floor * np.eye(6 * k)
        cross = y @ adjoint(terms) / BINS
        coefficients = cross @ np.linalg.inv(gram)
        left = np.diag(values[k:]) - coefficients @ adjoint(cross)
        held = floor / diagonal(np.linalg.cholesky(gram)) ** 2  # of each term, by the ridge
        unbias = (grid.freedom - k) / max(grid.freedom - (1 - held).sum(), BINS / 4)
        if k < over_the_edge:
            largest = np.linalg.eigvalsh(left)[-1]
            is_unmoved = largest * unbias > ghosts._UNMOVED * values[k]
            ghost_free[k] = min(values[k] if is_unmoved else largest, ghost_free[k - 1])
        if k == over_the_edge or ghost_free[k] < edge:
            squares = power(coefficients).sum(axis=0) - (channels - k) / BINS * held
            mean = np.average(squares.reshape(k, 6)[:, [1, 3]], axis=0, weights=values[:k])
            all_left[k:, k:] = left * unbias
            return SimpleNamespace(
                rank=k, ghost_free=ghost_free, slopes=np.sqrt(mean.clip(0)), left=all_left
            )
    return SimpleNamespace(
        rank=over_the_edge, ghost_free=ghost_free, slopes=np.zeros(2), left=all_left
    )
