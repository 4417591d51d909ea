"""Covariances of narrow slices of the band, free of the slope of the channel within each."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.hermitian import decompose
from ..core.numeric import (
    Complex,
    Mask,
    Real,
    adjoint,
    diagonal,
    energy,
    power,
    rows_of,
    tail_sums,
)
from ..kernels.covariance import eigen_signals
from ..kernels.products import scatter

MOST_SLICES = 64  # empirical
LEAST_BINS = 16  # derived: a slice needs several times more bins than there are signals
_TYPICAL = 0.7  # empirical: the share of its mean power with which a signal counts as on
_CHANCE = 4.0  # empirical: times the share of a signal that an unrelated regressor explains
_OCCUPIED = 1.5  # speed: noise powers of signal in a slice; less could not be followed
_ROUNDING = 1e-6  # derived: of single-precision sums, relative to each signal's power


class Slices(NamedTuple):
    """S slices of the band of W windows, in D dimensions."""

    covariances: Complex  # (W, S, D, D)
    eigenvalues: Real  # (W, S, D), descending
    eigenvectors: Complex  # (W, S, D, D), as columns; zero in an empty slice
    bins: int  # in each


def valleys(levels: Real, depth: float) -> Mask:
    """Where the last axis lies under `depth` times the highest level on either side of it."""
    left = np.maximum.accumulate(levels, axis=-1)
    right = np.maximum.accumulate(levels[..., ::-1], axis=-1)[..., ::-1]
    return levels < depth * np.minimum(left, right)


def slice_count(length: int, signals: int) -> int:
    """An even number, so that the band's edge lies between slices; 0 if too short for two."""
    return min(MOST_SLICES, length // max(LEAST_BINS, 3 * signals)) // 2 * 2


def sliced_spectra(signals: Complex, slices: int) -> Complex:
    """Spectra shaped (windows, slices, signals, bins), from the lowest frequency up."""
    count, size, length = signals.shape
    bins = fft.next_fast_len(-(-length // slices))
    spectra = fft.fft(signals * _taper(length, bins * slices), bins * slices, overwrite_x=True)
    return spectra.reshape(count, size, slices, bins).swapaxes(1, 2)


@lru_cache(maxsize=8)
def _taper(length: int, padded: int) -> Real:
    """Soft ends keep strong signals from leaking. Scaled so that the slices sum to the whole."""
    ramp = min(length // 4, round(2 * length**0.5))
    taper = np.ones(length)
    taper[:ramp] = np.sin(0.5 * np.pi * (np.arange(ramp) + 0.5) / ramp) ** 2
    taper[-ramp:] = taper[ramp - 1 :: -1]
    taper[1::2] *= -1  # shifts the spectrum by half the band, so that it starts at the lower edge
    return (taper / np.sqrt(padded * (taper**2).sum())).astype(np.complex64)


def may_hold_ghosts(windows: Complex, vectors: Complex, values: Real) -> Mask:
    """A quick look along `vectors`: at the start, or else where the weakest of them is loudest."""
    _, channels, length = windows.shape
    size, unit = vectors.shape[2], values[:, :1]
    span = min(length, MOST_SLICES * max(LEAST_BINS, 3 * size))
    signals = eigen_signals(windows[:, :, :span], vectors, unit)
    if (rows := ~is_typical(signals, values / unit)).any():
        whole = rows_of(windows[:, :, : length // span * span], rows)
        weakest = eigen_signals(whole, vectors[rows, :, -1:], unit[rows])
        loudest = energy(weakest.reshape(len(whole), -1, span)).argmax(axis=1)
        stretch = whole.reshape(len(whole), channels, -1, span)[np.arange(len(whole)), :, loudest]
        signals[rows] = eigen_signals(stretch, vectors[rows], unit[rows])
    return _are_related(sliced_spectra(signals, slice_count(span, size)))


def is_typical(signals: Complex, powers: Real) -> Mask:
    """Whether a stretch (W, K, N) has most of each signal's power (W, K) over the whole window."""
    return np.all(energy(signals) > _TYPICAL * signals.shape[2] * powers, axis=1)


def _are_related(spectra: Complex) -> Mask:
    """Whether, slice by slice, some signal follows a stronger one more than chance allows."""
    _, slices, size, bins = spectra.shape
    products = scatter(spectra.swapaxes(1, 2).reshape(len(spectra), size, -1), bins)[0]
    powers = diagonal(products) + np.finfo(np.float32).tiny
    explained = np.tril((power(products) / powers[:, :, None, :]).sum(axis=1), -1).sum(axis=2)
    explained /= powers.sum(axis=1)
    occupied = powers.sum(axis=1) ** 2 / (powers**2).sum(axis=1)
    by_chance = np.arange(size) / bins
    doubt = _CHANCE * np.sqrt(np.arange(size) / np.minimum(occupied, slices)) / bins
    return (explained > by_chance + doubt)[:, 1:].any(axis=1)


def decompose_slices(spectra: Complex, max_angle: float) -> Slices:
    """Each slice's covariance, and its eigenpairs.

    Most of a band is usually empty. Such slices are not worked on, and show a flat spectrum.
    """
    size, bins = spectra.shape[2:]
    local = (spectra @ adjoint(spectra)).astype(complex)
    powers = diagonal(local)
    noise = np.sort(powers.min(axis=2), axis=1)[:, powers.shape[1] // 2, None]
    occupied = powers.sum(axis=2) > (size + _OCCUPIED) * noise
    levels = np.empty(powers.shape)
    levels[:] = noise[:, :, None] * (1 - np.sqrt(size / bins)) ** 2 + np.finfo(np.float32).tiny
    directions = np.zeros_like(local)
    flat = _flat_covariances(spectra[occupied], max_angle)
    local[occupied], (levels[occupied], directions[occupied]) = flat, decompose(flat)
    return Slices(local, levels, directions, bins)


def _flat_covariances(spectra: Complex, max_angle: float) -> Complex:
    """Each slice's covariance, as if every signature kept its value from the slice's middle.

    Weaker signals are regressed on stronger ones times frequency, and that part is dropped.
    A slope steeper than `max_angle` radians a slice is a second transmitter, and stays.
    """
    count, size, bins = spectra.shape
    ramp = ((np.arange(bins) + 0.5) / bins - 0.5).astype(spectra.dtype)
    paired = np.empty((count, 2 * size, bins), spectra.dtype)
    paired[:, ::2] = spectra
    np.multiply(spectra, ramp, out=paired[:, 1::2])
    gram = _positive(paired @ adjoint(paired))
    # Column j of a Cholesky factor is what row j adds to the rows before it.
    factor = np.linalg.cholesky(gram)
    level, slope = factor[:, ::2, ::2], factor[:, ::2, 1::2]
    powers = diagonal(gram)[:, ::2]
    by_chance = _CHANCE / bins * (tail_sums(powers) - powers)
    too_steep = power(slope).sum(axis=1) > (max_angle * diagonal(factor)[:, 1::2]) ** 2 + by_chance
    kept = np.concatenate([level, slope * too_steep[:, None, :]], axis=2)
    kept *= np.sqrt(bins / (bins - np.arange(size)))[:, None]  # each regressor costs one bin
    return kept @ adjoint(kept)


def _positive(matrices: Complex) -> Complex:
    lifted = matrices.astype(complex)
    powers = np.einsum("...ii->...i", lifted)  # a view
    powers *= 1 + _ROUNDING * matrices.shape[-1]
    powers += np.finfo(np.float32).tiny
    return lifted
