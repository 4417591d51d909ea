"""The copies that skew, unequal filters and echoes make: y(t) ≈ Σ_d H_d z(t - d).

A filter can also pick one transmitter out of a mixture of two on different frequencies, and so
"explain" it. But the signature then jumps between them, which a short filter cannot follow
unless there is a valley in which to do it. So the fit stands only where the spectrum of z is
unbroken, and a gain of its own in each slice of the band would explain no more. What fails
those tests goes on to `ghosts`.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ..core.hermitian import decompose
from ..core.numeric import Complex, Mask, Real, adjoint, diagonal, from_db, power, rows_of
from ..kernels.products import scatter
from .batch import Batch, Proposal
from .dependence import (
    Signals,
    covariance_of,
    delayed,
    depth,
    propose,
    references_overlap,
    time_bandwidth,
    widened,
    with_references,
)
from .regression import solve
from .slices import LEAST_BINS, MOST_SLICES, valleys

_MOST_LAG = 4  # empirical: samples either way
_SUSPECT = 0.1  # empirical: the share of a signal that one lag must explain
_VALLEY = from_db(-10)  # empirical: a dip this deep may lie between two transmitters
_TWO_TONES = 7.0  # derived: their time-bandwidth product is 6 at the most
_NARROW = 0.03  # empirical: radians a sample, RMS; no gentle filter resolves less
_LEAST_DEPTH = 4.0  # empirical: by so much must the fit lower what stands above the noise
_MOST_MISFIT = 0.003  # empirical: of what is explained; a jump leaves several times more
_CHANCE = 3.0  # empirical: standard errors of the misfit
_STRETCHES = 8  # speed: of the window, in which a fit is repeated to see whether echoes move
_MOVING = 1.3  # speed: times less residual, from which `drift` is worth its cost
_MOST_NOISE_GAIN = 1.0  # empirical: the taps' energy; more is resolving two narrow signals


def propose_without_echoes(batch: Batch, signals: Signals) -> Iterator[Proposal]:
    """Three taps are far quicker to fit, and enough for most skew. Where they fail, try more."""
    yield from _propose(batch, signals, 1, signals.sources - 1)
    if (unexplained := batch.has_echoes[signals.rows]).any():
        yield from _propose(batch, signals.select(unexplained), _MOST_LAG, signals.sources)


def _propose(batch: Batch, signals: Signals, reach: int, most: int) -> Iterator[Proposal]:
    """Fit lags up to `reach` either way. That stands if it leaves at most `most` sources."""
    k, lags = signals.references, (0, *range(-reach, 0), *range(1, reach + 1))
    suspect = _follows_a_lag(signals)
    if not suspect.any():
        return
    signals = widened(batch, signals, suspect)
    spectra = fft.fft(signals.samples[:, : k + 1 if k > 1 else k], norm="forward")
    density = power(spectra[:, :k])
    unbroken = ~_has_valley(density) & ~_may_be_tones(density)
    if k > 1:
        unbroken &= references_overlap(_in_slices(spectra), k)
    if not unbroken.any():
        return
    signals = signals.select(unbroken)
    batch.has_echoes[signals.rows] = True
    targets = signals.y.shape[1]
    rows = delayed(signals.z, lags, signals.y)
    length = rows.shape[2]
    span = -(-(length - 2 * reach) // _STRETCHES)
    stretches = scatter(rows[:, :, reach:-reach], span)[0] / length
    products = stretches.sum(axis=1)
    weights, residual = solve(products, targets)
    if reach == _MOST_LAG and span >= LEAST_BINS * k * len(lags):
        batch.has_echoes[signals.rows] = _moves(stretches, residual)

    # The filter brings the noise of z with it. Whitening by that leaves the noise as it was.
    gains, directions = decompose(weights @ adjoint(weights))
    whitening = directions / np.sqrt(gains[:, None]) @ adjoint(directions)
    total = products[:, -targets:, -targets:]
    credible = depth(whitening @ residual @ whitening, total)[0] > _LEAST_DEPTH
    credible &= gains[:, 0] < 1 + _MOST_NOISE_GAIN
    if not credible.any():
        return
    freedom = length - 2 * reach - k * len(lags)
    weights = (whitening @ weights)[credible, None] * np.sqrt(length / freedom)
    signals = signals.select(credible)
    after = with_references(rows_of(rows, credible), weights, k, length)
    after[:, k:, :reach] = after[:, k:, -reach:] = 0  # their neighbours are unknown
    explained = diagonal(total - residual)[credible].sum(axis=1)
    misfit = _misfit(
        rows_of(rows_of(spectra[:, :k], unbroken), credible), after[:, k : signals.sources]
    )
    if (smooth := misfit < _MOST_MISFIT * explained).any():
        signals = signals.select(smooth)
        yield from propose(batch, signals, rows_of(after, smooth), most=most)
        batch.has_echoes[signals.rows] &= batch.count[signals.rows] > most


def _moves(stretches: Complex, residual: Complex) -> Mask:
    """Whether a filter of its own in each stretch (W, B, R, R) leaves less than the fixed one."""
    count, blocks, size, _ = stretches.shape
    own = solve(stretches.reshape(-1, size, size), residual.shape[1])[1]
    return depth(own.reshape(count, blocks, *own.shape[1:]).sum(axis=1), residual)[0] > _MOVING


def _misfit(spectra: Complex, residuals: Complex) -> Real:
    """The power (W,) in the residuals that still follows z within slices, beyond chance."""
    k = spectra.shape[1]
    products = _in_slices(np.concatenate([spectra, fft.fft(residuals, norm="forward")], axis=1))
    powers = diagonal(products) + np.finfo(np.float32).tiny
    coherent = (power(products[:, :, k:, :k]) / powers[:, :, None, :k]).sum(axis=(1, 3))
    by_chance = powers[:, :, k:] * k / _bins(spectra.shape[2])
    doubt = _CHANCE * np.sqrt((by_chance**2).sum(axis=1))
    return (coherent - by_chance.sum(axis=1) - doubt).max(axis=1)


def _in_slices(spectra: Complex) -> Complex:
    return scatter(spectra, _bins(spectra.shape[2]))[0]


def _bins(length: int) -> int:
    return max(LEAST_BINS, length // MOST_SLICES)


def _follows_a_lag(signals: Signals) -> Mask:
    """Whether z, one sample late, explains a fair share of the next eigen-signal.

    The copies of z that are weaker than another source are found with that source as a reference.
    """
    k, pair = signals.references, signals.samples[:, : signals.references + 1]
    products = covariance_of(np.concatenate([pair[:, :k, :-1], pair[:, :, 1:]], axis=1))
    without, left = (solve(each, 1)[1][:, 0, 0].real for each in (products[:, k:, k:], products))
    return without - left > _SUSPECT * np.abs(products[:, -1, -1].real - 1)


def _has_valley(density: Real) -> Mask:
    """Whether a periodogram (W, k, N) of any reference dips deeply between two peaks."""
    length = density.shape[2]
    starts = np.arange(0, length - _bins(length) + 1, _bins(length))
    levels = np.add.reduceat(density, starts, axis=2)
    quietest = levels.argmin(axis=2)[:, :, None]  # the spectrum is a circle: cut it there
    levels = np.take_along_axis(levels, (np.arange(len(starts)) + quietest) % len(starts), axis=2)
    return np.any(valleys(levels, _VALLEY), axis=(1, 2))


def _may_be_tones(density: Real) -> Mask:
    """Whether z may be tones, far enough apart for a gentle filter to tell them apart."""
    _, k, length = density.shape
    neighbours = np.abs(
        density[:, 0] @ np.exp(2j * np.pi * np.arange(length) / length).astype(np.complex64)
    )
    is_narrow = neighbours > (1 - _NARROW**2 / 2) * density[:, 0].sum(axis=1)
    return (time_bandwidth(density[:, 0]) <= k * _TWO_TONES) & ~(is_narrow & (k == 1))
