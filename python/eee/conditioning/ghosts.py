"""Refocusing the band, for the ghosts that a short filter cannot safely explain.

Skew, unequal filters and echoes make a source's signature (its complex amplitude at each
antenna) turn smoothly with frequency, so that over the whole band it spans several dimensions.
Transmitters on different frequencies span several too, but from one to the next the signature
jumps, or there is a gap, or both are heard at once.

So the signal subspace is followed from each slice of the band to the next, and its turn is
undone wherever that is small, as in Wang and Kaveh's coherent signal-subspace method. The
slices are only rotated: noise stays white, and sources that share a slice stay apart.
"""

from collections.abc import Iterator

import numpy as np

from ..core.hermitian import decompose, eigenvalues
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, rows_of
from ..kernels.covariance import eigen_signals
from .batch import Batch, Proposal
from .focusing import focused_sum, follow, is_two_transmitters, slice_rotations
from .slices import decompose_slices, may_hold_ghosts, slice_count, sliced_spectra

_MOST_DELAY = 3.0  # empirical: samples, RMS over channels and paths
_MOST_TURN = 0.3  # empirical: radians; sources a fifth of a beam apart differ by 0.35
_MIN_KEPT_POWER = 0.9  # empirical: a real source keeps this share of its eigenvalue when refocused


def propose_refocused(batch: Batch) -> Iterator[Proposal]:
    """Refocus the signal subspace of each window that counts two or more."""
    if not batch.has_samples:
        return
    before = batch.select(np.arange(len(batch)))
    for sources in set(before.count[before.count > 1].tolist()):
        rows = np.flatnonzero(before.count == sources)
        suspect, focused = refocus(
            rows_of(batch.samples, rows),
            before.eigenvalues[rows],
            before.eigenvectors[rows],
            sources,
        )
        refocused = before.eigenvalues[rows]
        if suspect.any():
            first = _proposal(batch, rows[suspect], focused)
            refocused[suspect] = first.batch.eigenvalues
            yield first
        if batch.unmended_samples.size:
            yield from _propose_unmended(batch, rows, refocused, sources)


def _propose_unmended(
    batch: Batch, rows: Integer, refocused: Real, sources: int
) -> Iterator[Proposal]:
    """Mending can leave a remnant along a ghost, whose own peaks it takes for impulses.

    So where cleaning has shrunk the weakest source, the unmended samples are refocused too.
    Impulses only add power, so a real source would be at least as strong in those.
    """
    weakest, unmended = batch.count[rows] - 1, eigenvalues(batch.unmended_covariances[rows])
    remnant, whole = (each[np.arange(len(rows)), weakest] for each in (refocused, unmended))
    impulses = np.abs(unmended[:, -1] - refocused[:, -1])
    due = batch.flagged("impulses")[rows] & (weakest > 0)
    due &= remnant < _MIN_KEPT_POWER * (whole - impulses)
    due &= remnant - refocused[:, -1] > impulses
    if not due.any():
        return
    rows = rows[due]
    eigenpairs = decompose(batch.unmended_covariances[rows])
    suspect, focused = refocus(batch.unmended_samples[rows], *eigenpairs, sources)
    if not suspect.any():
        return
    left = eigenvalues(focused)[np.arange(len(focused)), weakest[due][suspect]]
    if (gone := left < _MIN_KEPT_POWER * remnant[due][suspect]).any():
        yield _proposal(batch, rows[suspect][gone], focused[gone])


def _proposal(batch: Batch, rows: Integer, focused: Complex) -> Proposal:
    before = batch.count[rows]
    proposed = batch.with_covariances(rows, focused)
    return Proposal(rows, proposed, "ghosts", lambda new: (new.count < before) & (new.count > 0))


def refocus(windows: Complex, values: Real, vectors: Complex, sources: int) -> tuple[Mask, Complex]:
    """Gather each source's power from the whole band into one dimension.

    Parameters
    ----------
    windows
        Shaped (W, P, N).
    values, vectors
        The eigenpairs of their covariances, descending.
    sources
        How many of those are counted as sources.

    Returns
    -------
    Which windows may hold ghosts (W,), and the refocused covariances of those.
    """
    size = min(sources + 1, windows.shape[1])  # one more, to measure the noise in each slice
    slices = slice_count(windows.shape[2], size)
    suspect: Mask = np.zeros(len(windows), bool)
    if slices:
        suspect = may_hold_ghosts(windows, vectors[:, :, :sources], values[:, :sources])
    if not suspect.any():
        return suspect, vectors[:0]

    max_angle = min(_MOST_TURN, 2 * np.pi * _MOST_DELAY / slices)
    signals = eigen_signals(
        rows_of(windows, suspect), vectors[suspect, :, :size], values[suspect, :1]
    )
    sliced = decompose_slices(sliced_spectra(signals, slices), max_angle)
    tracked, followed = follow(sliced)
    rotations = slice_rotations(sliced.eigenvalues, tracked, followed, max_angle)
    focused = focused_sum(sliced.covariances, rotations)
    credible = ~is_two_transmitters(sliced, followed, focused)
    suspect[suspect] = credible
    focused = focused[credible] * values[suspect, :1, None]
    return suspect, _embedded(focused, values[suspect], vectors[suspect])


def _embedded(focused: Complex, values: Real, vectors: Complex) -> Complex:
    """The covariance (W, P, P) with its strongest dimensions replaced by `focused` (W, D, D)."""
    size = focused.shape[1]
    head, rotation = decompose(focused)
    if size < values.shape[1]:
        # The fit absorbs a little noise; it must not make the untouched rest look like sources.
        head = np.maximum(head, values[:, size:].mean(axis=1, keepdims=True))
    basis = np.concatenate([vectors[:, :, :size] @ rotation, vectors[:, :, size:]], axis=2)
    return (basis * np.hstack([head, values[:, size:]])[:, None, :]) @ adjoint(basis)
