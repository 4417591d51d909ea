"""Restoring the values that an overdriven converter has clipped.

Clipping spreads each source over every eigenvalue, and mixes the sources. But the unclipped I and Q
values are still linear, a clipped one lies beyond its limit, and transmitters fill few directions
and few frequencies. So two steps alternate, with Nesterov's momentum:

    filter     keep the strong eigen-signals, and weigh each one's spectrum S by S² / (S² + τ²)
    put back   scale each channel to fit its unclipped values, and restore all that is known

τ falls from round to round, so that the strong sources are restored first, and their harmonics
never pass. Clipping also shrinks the sources (Bussgang's theorem). The fitted scale undoes that at
once, which would otherwise take most of the rounds.

The loops hold a frame as `parts` (P, 2, L): each channel's I values, and its Q values. It is longer
than the samples by a margin of free values, in which the transform's two ends can meet. S is
estimated in slices of 32 bins, as wide as a tile.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.numeric import Complex, Real
from ..kernels import kernel, light_subroutine, subroutine
from ..kernels.clipping import Clipping
from ..kernels.fourier import fast_length, fft, inverse_fft
from ..kernels.lanes import LANES, load, spread, store, summed
from ..kernels.planar import combine, split
from ..kernels.tiles import BINS

_MARGIN = 1 / 32  # empirical: of a frame
_FEWEST_ROUNDS = 3  # speed: for the least clipping
_MOST_ROUNDS = 8  # speed: when half of the values are clipped
_FIRST_THRESHOLD = 0.15  # empirical: τ over the spectrum's mean peak
_LAST_THRESHOLD = 4e-4  # empirical: the same
_MOMENTUM = 0.35  # empirical: more overshoots, as the scale is fitted too
_MOST_SIGNALS = 10  # speed: eigen-signals that are filtered
_SPARSE = 4  # speed: one in so many runs of samples gives the eigenvectors
_GAIN_RUN = 256  # empirical: samples that share a fitted scale; a keyed source clips unevenly
_MOST_GAIN = 3.0  # derived: clipping 3/4 of a Gaussian signal's values leaves a third of it
_UNRESTORED = 0.02  # empirical: of the restored power, which is added as noise, as no fit is exact
_AFTER_AN_IMPULSE = 0.05  # empirical: of its power, what is left two samples later
_IMPULSE_PROBE = 256  # speed: clipped values that show whether they are impulses
_TINY = 1e-30  # derived: keeps a ratio of single-precision powers finite


def restore_frame(frame: Complex, clipping: Clipping) -> None:
    """Restore a frame (P, N) in place. Clipped impulses are left, for `impulses` to mend."""
    channels, length = frame.shape
    size = BINS * fast_length(math.ceil(length * (1 + _MARGIN) / BINS))
    known = np.zeros((channels, 2, size), np.float32)
    clipped = _split(frame, clipping.turns, clipping.limits, known)
    if not clipped or _are_impulses(known, clipping.limits, length, clipped):
        return

    share = min(clipped / frame.size, 1)  # 1 when half of the I and Q values are clipped
    rounds = round(_FEWEST_ROUNDS + share * (_MOST_ROUNDS - _FEWEST_ROUNDS))
    parts = known.copy()
    ahead = known.copy()  # the estimate, carried on by its last step
    peak = 0.0
    for threshold in _thresholds(rounds):
        basis, signals = _strong_signals(ahead, threshold)
        spectra = fft(signals, overwrite=True)
        peak = _filter(spectra, threshold, peak)
        filtered = inverse_fft(spectra, overwrite=True)
        _put_back(filtered, basis, known, clipping.limits, length, parts, ahead)

    spectra = fft(_restored_and_added(parts, known), overwrite=True)
    added_power = _weigh_down_remnants(spectra)
    restored = inverse_fft(spectra[0], overwrite=True)
    noise_amplitude = (_UNRESTORED * added_power) ** 0.5
    _write(restored, _white_noise(channels, length), noise_amplitude, clipping.turns, frame)


@lru_cache(maxsize=_MOST_ROUNDS)
def _thresholds(rounds: int) -> list[float]:
    return np.geomspace(_FIRST_THRESHOLD, _LAST_THRESHOLD, rounds).tolist()


@lru_cache(maxsize=4)
def _white_noise(channels: int, length: int) -> Complex:
    """Of unit power. It is the same in every frame, so that a count is repeatable."""
    parts = np.random.default_rng(0).standard_normal((channels, 2 * length), np.float32)
    return parts.view(np.complex64) * np.float32(0.5**0.5)


@kernel("complex64[:, :]", "complex64[:]", "float32[:, :, :]", "out float32[:, :, ::1]")
def _split(frame: Complex, turns: Complex, limits: Real, parts: Real) -> int:
    """Fill `parts` with the turned frame. Returns how many of its values are clipped."""
    clipped = 0
    for p in range(len(frame)):
        samples, turn = np.ascontiguousarray(frame[p]), turns[p]
        for n in range(len(samples)):
            parts[p, 0, n] = samples[n].real * turn.real - samples[n].imag * turn.imag
            parts[p, 1, n] = samples[n].real * turn.imag + samples[n].imag * turn.real
        for part in range(2):
            lower, upper = limits[p, part, 0], limits[p, part, 1]
            for n in range(len(samples)):
                clipped += (parts[p, part, n] <= lower) | (parts[p, part, n] >= upper)
    return clipped


@kernel("float32[:, :, ::1]", "float32[:, :, :]", "int64", "int64")
def _are_impulses(parts: Real, limits: Real, length: int, clipped: int) -> bool:
    """Whether most clipped snapshots tower over those two samples later."""
    hits = towering = 0
    for n in range(0, length, 1 + clipped // _IMPULSE_PROBE):
        is_hit, now, later = False, 0.0, 0.0
        for p in range(len(parts)):
            for part in range(2):
                is_hit |= not limits[p, part, 0] < parts[p, part, n] < limits[p, part, 1]
                now += parts[p, part, n] ** 2
                later += parts[p, part, min(n + 2, length - 1)] ** 2
        hits += is_hit
        towering += is_hit and later < _AFTER_AN_IMPULSE * now
    return 2 * towering > hits


@kernel("float32[:, :, ::1]", "float64")
def _strong_signals(parts: Real, threshold: float) -> tuple[Complex, Complex]:
    """The eigenvectors (K, P) whose eigenvalues pass `threshold` of the largest, and uᴴx (K, L)."""
    channels, _, size = parts.shape
    values, vectors = np.linalg.eigh(_sampled_covariance(parts))
    count = 1
    while count < min(channels, _MOST_SIGNALS) and values[-1 - count] > threshold * values[-1]:
        count += 1
    basis = np.empty((count, channels), np.complex64)
    signals = np.empty((count, size), np.complex64)
    for k in range(count):
        for p in range(channels):
            basis[k, p] = vectors[p, -1 - k]
    real, imag = np.empty(size, np.float32), np.empty(size, np.float32)
    for k in range(count):
        for n in range(0, size, LANES):
            along = across = spread(0)
            for p in range(channels):
                x, y = load(parts, (p, 0, n)), load(parts, (p, 1, n))
                along += basis[k, p].real * x + basis[k, p].imag * y
                across += basis[k, p].real * y - basis[k, p].imag * x
            store(real, (n,), along)
            store(imag, (n,), across)
        _interleave(real, imag, signals[k])
    return basis, signals


@subroutine
def _sampled_covariance(parts: Real) -> Complex:
    """X X^H over some of the samples, which are spread evenly."""
    channels, _, size = parts.shape
    step = LANES * min(_SPARSE, 1 + size // 1024)
    matrix = np.empty((channels, channels), np.complex128)
    for p in range(channels):
        for q in range(p + 1):
            real = imag = spread(0)
            for n in range(0, size, step):
                a, b = load(parts, (p, 0, n)), load(parts, (p, 1, n))
                c, d = load(parts, (q, 0, n)), load(parts, (q, 1, n))
                real += a * c + b * d
                imag += b * c - a * d
            matrix[p, q] = complex(summed(real), summed(imag))
            matrix[q, p] = matrix[p, q].conjugate()
    return matrix


@subroutine
def _interleave(real: Real, imag: Real, signal: Complex) -> None:
    values = signal.view(np.float32)
    for n in range(len(real)):
        values[2 * n] = real[n]
        values[2 * n + 1] = imag[n]


@subroutine
def _slice_powers(spectra: Complex) -> Real:
    """Σ |X|² (rows, slices) over the bins of each slice."""
    values = spectra.view(np.float32)
    powers = np.empty((len(spectra), spectra.shape[1] // BINS))
    for row in range(len(powers)):
        for s in range(powers.shape[1]):
            total = spread(0)
            for n in range(2 * BINS * s, 2 * BINS * (s + 1), LANES):
                total += load(values, (row, n)) * load(values, (row, n))
            powers[row, s] = summed(total) + _TINY
    return powers


@subroutine
def _weigh(spectrum: Complex, gains: Real) -> None:
    """Each slice by its gain; and divide by the length, for the inverse transform."""
    values = spectrum.view(np.float32)
    for s in range(len(gains)):
        factor = spread(gains[s] / len(spectrum))
        for n in range(2 * BINS * s, 2 * BINS * (s + 1), LANES):
            store(values, (n,), load(values, (n,)) * factor)


@kernel("out complex64[:, ::1]", "float64", "float64")
def _filter(spectra: Complex, threshold: float, peak: float) -> float:
    """Weigh by S² / (S² + τ²), for τ = `threshold` times `peak`.

    A `peak` of 0 is first set to Σ S² / Σ S of these spectra. It is returned, for the next round.
    """
    powers = _slice_powers(spectra)
    if peak == 0:
        peak = (powers * powers).sum() / powers.sum()
    for k in range(len(powers)):
        _weigh(spectra[k], 1 / (1 + (threshold * peak / powers[k]) ** 2))
    return peak


@kernel(
    "complex64[:, ::1]",
    "complex64[:, ::1]",
    "float32[:, :, ::1]",
    "float32[:, :, :]",
    "int64",
    "out float32[:, :, ::1]",
    "out float32[:, :, ::1]",
)
def _put_back(
    signals: Complex,
    basis: Complex,
    known: Real,
    limits: Real,
    length: int,
    parts: Real,
    ahead: Real,
) -> None:
    """`parts` become Σ u z, scaled to fit what is `known` and then made to agree with it.

    `ahead` carries that step on in the same direction.
    """
    count, size = signals.shape
    real, imag = np.empty((count, _GAIN_RUN), np.float32), np.empty((count, _GAIN_RUN), np.float32)
    estimates = np.empty((2, _GAIN_RUN), np.float32)
    weights = np.ascontiguousarray(basis.T)
    for start in range(0, size, _GAIN_RUN):
        run = split(signals, start, real, imag)
        first, sampled = np.uint64(start), np.uint64(min(run, max(length - start, 0)))
        for p in range(len(parts)):
            combine(
                weights[p], real, imag, np.uint64(0), np.uint64(run), estimates[0], estimates[1]
            )
            gain = np.float32(_fitted_gain(estimates, known[p], limits[p], first, sampled))
            for part in range(2):
                lower, upper = limits[p, part, 0], limits[p, part, 1]
                for n in range(sampled):  # the rest of the run is the free margin
                    estimate, value = gain * estimates[part, n], known[p, part, first + n]
                    is_above = (value >= upper) & (estimate > value)
                    is_below = (value <= lower) & (estimate < value)
                    estimates[part, n] = estimate if is_above | is_below else value
                for n in range(np.uint64(run)):
                    step = estimates[part, n] - parts[p, part, first + n]
                    parts[p, part, first + n] = estimates[part, n]
                    ahead[p, part, first + n] = estimates[part, n] + np.float32(_MOMENTUM) * step


@light_subroutine
def _fitted_gain(estimates: Real, known: Real, limits: Real, first: Any, count: Any) -> float:
    """The least-squares gain from one channel's `estimates` (2, run) to its unclipped values.

    The run is `count` samples from `first`. Both are unsigned, or the loop would not vectorise.
    """
    product = square = np.float32(0)
    for part in range(2):
        lower, upper = limits[part, 0], limits[part, 1]
        for n in range(count):
            estimate, value = estimates[part, n], known[part, first + n]
            used = estimate if (lower < value) & (value < upper) else np.float32(0)
            product += used * value
            square += used * used
    gain = float(product / (square + _TINY))
    return min(max(gain, 1.0), _MOST_GAIN)


@kernel("float32[:, :, ::1]", "float32[:, :, ::1]")
def _restored_and_added(parts: Real, known: Real) -> Complex:
    """The restored frame, and what restoring has added to it: (2, P, L)."""
    channels, _, size = parts.shape
    both = np.empty((2, channels, size), np.complex64)
    for p in range(channels):
        restored, added = both[0, p].view(np.float32), both[1, p].view(np.float32)
        for n in range(size):
            restored[2 * n] = parts[p, 0, n]
            restored[2 * n + 1] = parts[p, 1, n]
        for n in range(size):
            added[2 * n] = parts[p, 0, n] - known[p, 0, n]
            added[2 * n + 1] = parts[p, 1, n] - known[p, 1, n]
    return both


@kernel("out complex64[:, :, ::1]")
def _weigh_down_remnants(spectra: Complex) -> float:
    """Restoring strengthens a source. A slice that it has all but cancelled holds the remnant of a
    harmonic, and is weighed down. Returns the power of a sample of what was added.

    `spectra` (2, P, L) are those of the restored frame, which is changed, and of what was added.
    """
    channels, size = spectra.shape[1:]
    powers = _slice_powers(spectra[0]).sum(axis=0)
    added = _slice_powers(spectra[1]).sum(axis=0)
    typical = np.sort(powers)[len(powers) // 2]
    gains = np.where(powers < added, np.minimum(typical / powers, 1.0), 1.0)
    for p in range(channels):
        _weigh(spectra[0, p], gains)
    return added.sum() / (channels * size * size)


@kernel("complex64[:, ::1]", "complex64[:, ::1]", "float32", "complex64[:]", "out complex64[:, :]")
def _write(
    restored: Complex, noise: Complex, amplitude: float, turns: Complex, frame: Complex
) -> None:
    """frame = (restored + amplitude noise) / turn."""
    for p in range(len(frame)):
        turn = turns[p].conjugate()
        for n in range(frame.shape[1]):
            real = restored[p, n].real + amplitude * noise[p, n].real
            imag = restored[p, n].imag + amplitude * noise[p, n].imag
            frame[p, n] = complex(real, imag) * turn
