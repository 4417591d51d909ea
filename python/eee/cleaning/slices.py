"""Covariances of narrow slices of the band, free of the slope of the channel within each."""

from functools import lru_cache

import numpy as np
from scipy import fft

from ..core.numeric import (
    Complex,
    Mask,
    Real,
    adjoint,
    diagonal,
    energy,
    power,
    tail_sums,
)
from ..kernels.covariance import eigen_signals

MOST_SUBBANDS = 64
LEAST_BINS = 16  # a slice needs several times more bins than there are signals
_CHANCE = 4.0  # times the share of a signal that one unrelated regressor explains on average
_OCCUPIED = 1.5  # noise powers of signal; less could not be followed
_NARROW = 3.0  # slices
_ROUNDING = 1e-6  # of single-precision sums, relative to each signal's power


def subband_count(length: int, signals: int) -> int:
    """An even number, so that the band's edge lies between slices; 0 if too short for two."""
    return min(MOST_SUBBANDS, length // max(LEAST_BINS, 3 * signals)) // 2 * 2


def slices(signals: Complex, subbands: int) -> Complex:
    """Spectra shaped (windows, subbands, signals, bins), from the lowest frequency up."""
    count, size, length = signals.shape
    bins = fft.next_fast_len(-(-length // subbands))
    spectra = fft.fft(signals * _taper(length, bins * subbands), bins * subbands, overwrite_x=True)
    return spectra.reshape(count, size, subbands, bins).swapaxes(1, 2)


@lru_cache(maxsize=8)
def _taper(length: int, padded: int) -> Real:
    """Soft ends keep strong signals from leaking. Scaled so that the slices sum to the whole."""
    ramp = min(length // 4, round(2 * length**0.5))
    taper = np.ones(length)
    taper[:ramp] = np.sin(0.5 * np.pi * (np.arange(ramp) + 0.5) / ramp) ** 2
    taper[-ramp:] = taper[ramp - 1 :: -1]
    taper[1::2] *= -1  # shifts the spectrum by half the band, so that it starts at the lower edge
    return (taper / np.sqrt(padded * (taper**2).sum())).astype(np.complex64)


def may_hold_ghosts(windows: Complex, vectors: Complex, unit: Real) -> Mask:
    """A quick look along `vectors`, at the stretch in which the weakest of them is loudest."""
    count, channels, length = windows.shape
    size = vectors.shape[2]
    span = min(length, MOST_SUBBANDS * max(LEAST_BINS, 3 * size))
    whole = windows[:, :, : length // span * span]
    weakest = eigen_signals(whole, vectors[:, :, -1:], unit).reshape(count, -1, span)
    loudest = energy(weakest).argmax(axis=1)
    stretch = whole.reshape(count, channels, -1, span)[np.arange(count), :, loudest]
    return _are_related(slices(eigen_signals(stretch, vectors, unit), subband_count(span, size)))


def _are_related(spectra: Complex) -> Mask:
    """Whether, slice by slice, some signal follows a stronger one more than chance allows.

    A signal within a slice or two may have a ghost that this cannot show.
    """
    _, subbands, size, bins = spectra.shape
    powers = energy(spectra).astype(float) + np.finfo(np.float32).tiny
    explained = np.zeros((len(spectra), size))
    for i in range(size - 1):
        shared = np.einsum("wsjb,wsb->wsj", spectra[:, :, i + 1 :], spectra[:, :, i].conj())
        explained[:, i + 1 :] += (power(shared) / powers[:, :, i, None]).sum(axis=1)
    explained /= powers.sum(axis=1)
    occupied = powers.sum(axis=1) ** 2 / (powers**2).sum(axis=1)
    by_chance = np.arange(size) / bins
    doubt = _CHANCE * np.sqrt(np.arange(size) / np.minimum(occupied, subbands)) / bins
    return ((explained > by_chance + doubt)[:, 1:] | (occupied < _NARROW)[:, :-1]).any(axis=1)


def decompose_slices(spectra: Complex, most_turn: float) -> tuple[Complex, Real, Complex]:
    """Each slice's covariance, its ascending eigenvalues, and its eigenvectors.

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
    flat = _flat_covariances(spectra[occupied], most_turn)
    local[occupied], (levels[occupied], directions[occupied]) = flat, np.linalg.eigh(flat)
    return local, levels, directions


def _flat_covariances(spectra: Complex, most_turn: float) -> Complex:
    """Each slice's covariance, as if every signature kept its value from the slice's middle.

    Weaker signals are regressed on stronger ones times frequency, and that part is dropped.
    A slope steeper than `most_turn` radians a slice is a second transmitter, and stays.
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
    too_steep = power(slope).sum(axis=1) > (most_turn * diagonal(factor)[:, 1::2]) ** 2 + by_chance
    kept = np.concatenate([level, slope * too_steep[:, None, :]], axis=2)
    kept *= np.sqrt(bins / (bins - np.arange(size)))[:, None]  # each regressor costs one bin
    return kept @ adjoint(kept)


def _positive(matrices: Complex) -> Complex:
    lifted = matrices.astype(complex)
    powers = np.einsum("...ii->...i", lifted)  # a view
    powers *= 1 + _ROUNDING * matrices.shape[-1]
    powers += np.finfo(np.float32).tiny
    return lifted
