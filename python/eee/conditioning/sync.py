"""Noticing channels that are whole samples late.

A slipped channel hears s(t - d) where the others hear s(t), so the signal subspace falls apart
into one part for each group of channels. That is cheap to see. Only then is a window
cross-correlated, to learn whether a delay is the cause.
"""

from typing import NamedTuple

import numpy as np

from ..core.hermitian import decompose, precision, unit_diagonal
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, diagonal, from_db, power
from ..kernels import kernel
from ..kernels.fourier import fast_length, fft, inverse_fft
from .batch import Batch
from .delays import FALSE_LOCK, MOST_WIDTH

_LINK = from_db(-15)  # empirical: of |projector|², relative to its 1 / P² for one plane wave
_LEAST_EXPLAINED = 0.7  # empirical: a realigned channel is about as predictable as the others
_MOST_LEFT = 2.5  # empirical: after a short delay, over what is unexplained in the others
_SHORTEST = 128  # speed: shorter windows seldom hold enough to prove a delay
_LONGEST = 2**16  # speed: samples correlated, from the window's end
_MOST_GROUPS = 3  # speed: those tried
_REACH = 0.5  # derived: of the window; half of it still overlaps at the longest delay
_ROUNDING = 1e-6  # derived: single-precision samples leave this share unexplained


def flag_out_of_sync(batch: Batch, values: Real, vectors: Complex, in_step: Mask | bool) -> None:
    """Flag the counted windows in which some channels hear the sources later than the others.

    The eigenpairs are the samples' own: focusing takes a short slip for an echo, and mends the
    count but not the signature. Windows that are known to be `in_step` are not tested.
    """
    if batch.samples.shape[2] < _SHORTEST:
        return
    links = _links(values, vectors, batch.count, batch.flagged("ghosts"))
    for row in (links.is_split & np.logical_not(in_step)).nonzero()[0]:
        groups, window = _groups(links.linked[row]), batch.samples[row, :, -_LONGEST:]
        if groups.any() and _has_slipped(window, groups, links.weights[row], links.ranks[row]):
            batch.flag(row, "out_of_sync")


class ChannelLinks(NamedTuple):
    """Which channels of W windows the projector onto the signal subspace ties together."""

    ranks: Integer  # (W,), of that subspace
    linked: Mask  # (W, P, P)
    weights: Real  # (W, P), the projector's diagonal
    is_split: Mask  # (W,), there are sources, and no channel is linked to all


@kernel("float64[:, :]", "complex128[:, :, :]", "int64[:]", "bool[:]")
def _links(values: Real, vectors: Complex, counts: Integer, had_ghosts: Mask) -> ChannelLinks:
    windows, channels = values.shape
    ranks, is_split = counts.copy(), counts > 0
    linked, weights = np.empty(vectors.shape, np.bool_), np.empty(values.shape)
    for w in range(windows):
        for k in range(channels):
            if had_ghosts[w] and values[w, k] - values[w, -1] > _LINK * values[w, 0]:
                ranks[w] = max(ranks[w], k + 1)
        for p in range(channels):
            for q in range(channels):
                element = 0j
                for k in range(ranks[w]):
                    element += vectors[w, p, k] * vectors[w, q, k].conjugate()
                linked[w, p, q] = element.real**2 + element.imag**2 > _LINK / channels**2
                if p == q:
                    weights[w, p] = element.real
            is_split[w] &= not linked[w, p].all()
    return ChannelLinks(ranks, linked, weights, is_split)


def _groups(linked: Mask) -> Integer:
    """For each channel (P,), the lowest one that a chain of links (P, P) leads to."""
    channels = linked.shape[1]
    reached = linked | np.eye(channels, dtype=bool)
    for _ in range((channels - 1).bit_length()):
        reached = reached @ reached
    return reached.argmax(axis=1)


def _has_slipped(window: Complex, groups: Integer, weights: Real, sources: int) -> bool:
    """Try one channel of each group but the largest, the most prominent first."""
    order = np.argsort(-weights)
    firsts = order[np.sort(np.unique(groups[order], return_index=True)[1])]
    sizes = np.bincount(groups)[groups[firsts]]
    suspects = np.delete(firsts, len(sizes) - 1 - sizes[::-1].argmax())[:_MOST_GROUPS]

    window = window - window.mean(axis=1, keepdims=True, dtype=complex)
    scales = np.sqrt(power(window).mean(axis=1, keepdims=True))
    if not (np.isfinite(scales) & (scales > 0)).all():
        return False
    window /= scales
    return any(_is_delayed(window[i], window[groups != groups[i]], sources) for i in suspects)


def _is_delayed(suspect: Complex, others: Complex, sources: int) -> bool:
    """A likelihood-ratio test: do the others predict it better across a delay than across none?"""
    values, vectors = decompose((others @ adjoint(others))[None], _ROUNDING)
    eigen_signals = adjoint(vectors[0] / np.sqrt(values))[:sources] @ others
    lag, snapshots = _best_lag(suspect, eigen_signals)
    if not lag:
        return False
    length = len(suspect) - abs(lag)
    early, late = slice(max(-lag, 0), None), slice(max(lag, 0), None)
    references = others[:, early][:, :length]
    as_it_is = _unexplained(suspect[early][:length], references)
    realigned = _unexplained(suspect[late][:length], references)
    evidence = snapshots * length / len(suspect) * np.log(as_it_is[0] / realigned[0])
    by_chance = np.log(snapshots / FALSE_LOCK) + sources
    # A channel in a deep fade hears another filtering of the source, which a delay partly mimics.
    is_whole = 1 - realigned[0] > _LEAST_EXPLAINED * (1 - np.median(realigned[1:]))
    # A short delay turns each narrow source's phase, which can partly mimic another geometry.
    is_exact = abs(lag) > MOST_WIDTH or realigned[0] < _MOST_LEFT * np.median(realigned[1:])
    return bool(evidence > by_chance and is_whole and is_exact)


def _best_lag(suspect: Complex, references: Complex) -> tuple[int, float]:
    """How late it is against uncorrelated references (K, N), and its independent snapshots."""
    length = len(suspect)
    reach = int(_REACH * length)
    signals = np.vstack([suspect, references]).astype(np.complex64)
    spectra = fft(np.pad(signals, ((0, 0), (0, fast_length(length + reach) - length))))
    lags = np.arange(-reach, reach + 1)
    correlation = inverse_fft(spectra[0] * spectra[1:].conj())[:, lags] / spectra.shape[1]
    # A narrow signal's peak is so flat that the energy left in the overlap would move it.
    energies = np.cumsum(np.pad(power(signals), ((0, 0), (1, 0))), axis=1, dtype=float)
    heads, tails = energies[:, length - reach :], energies[:, -1:] - energies[:, : reach + 1]
    its = np.concatenate([heads[0], tails[0, 1:]])
    theirs = np.concatenate([tails[1:, :0:-1], heads[1:, ::-1]], axis=1)
    floor = _ROUNDING * energies[0, -1] * energies[1:, -1:] + np.finfo(float).tiny
    explained = (power(correlation) / (its * theirs + floor)).sum(axis=0)

    densities = power(spectra[:2]).astype(float)
    densities /= densities.sum(axis=1, keepdims=True)
    chance = spectra.shape[1] / length * (densities[0] @ densities[1])  # of |correlation|²
    return int(lags[explained.argmax()]), 1 / max(chance, 1 / length)


def _unexplained(first: Complex, others: Complex) -> Real:
    """The share of each signal's power that the rest cannot predict."""
    signals = np.vstack([first, others])
    signals -= signals.mean(axis=1, keepdims=True)
    coherence = unit_diagonal((signals @ adjoint(signals))[None])
    return 1 / diagonal(precision(coherence, _ROUNDING))[0]
