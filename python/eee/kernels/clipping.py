"""The extremes of a converter's values, and those that pile up at its limits.

A converter clips I and Q apart, so an overdriven channel's samples fill a square. A receiver that
corrects each channel's phase afterwards, as a KrakenSDR does, turns that square.

Floats of one sign sort as their bits do, with NaN last. These loops compare the bits, because the
compiler vectorises a maximum of integers, and not one of floats.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real
from .compiled import kernel, light_subroutine, subroutine

_PILE_UP = 3.0  # empirical: times as many values at the limit as one step below it
_FINE_STEP = 0.9  # derived: with under ten steps to the peak, the last step is a pile by nature
_TURNED_ROUNDING = 1e-4  # derived: of a limit, in single-precision samples that were turned back
_OUTER = 0.68  # derived: of the largest magnitude; a square's sides lie beyond 1 / √2 of it
_MOST_OUTER = 512  # speed: of those samples, how many are searched for a side
_MOST_EDGES = 4  # speed: of their convex hull, which rounds off a corner in fewer
_SHORTEST_EDGE = 0.02  # derived: of the largest magnitude; rounding tilts such an edge by 1e-5
_IN_LINE = 4  # derived: samples on an edge; any two are, and three by chance on a converter's grid
_LEVEL_PROBE = 256  # speed: snapshots that show which channel is loudest

_MAGNITUDE_BITS = 0x7FFFFFFF
_INFINITY_BITS = 0x7F800000


class Clipping(NamedTuple):
    """How each of P channels clips."""

    turns: Complex  # (P,): what turns it back to its converter's phase
    # (P, 2, 2): then the lower and upper limit of I, and of Q. Values at or beyond one are clipped.
    limits: Real  # infinite where none are
    counts: Integer  # (P,): of its clipped I and Q values


@kernel("complex64[:, :, :]")
def peaks(windows: Complex) -> tuple[Real, Integer]:
    """Each channel's largest |I| or |Q| (W, P), and how many values reach it if it is finite."""
    count, channels, _ = windows.shape
    largest = np.empty((count, channels), np.int32)
    repeats = np.empty((count, channels), np.int64)
    magnitude = np.int32(_MAGNITUDE_BITS)
    for w in range(count):
        for p in range(channels):
            bits = np.ascontiguousarray(windows[w, p]).view(np.int32)
            peak = equal = np.int32(0)
            for n in range(len(bits)):
                peak = max(peak, np.int32(bits[n] & magnitude))
            for n in range(len(bits)):
                equal = np.int32(equal + (np.int32(bits[n] & magnitude) == peak))
            largest[w, p] = peak
            repeats[w, p] = equal if peak < _INFINITY_BITS else 0
    return largest.view(np.float32), repeats


@kernel("complex64[:, :]")
def find_clipping(window: Complex) -> Clipping:
    """Of a window (P, N)."""
    channels = len(window)
    turns = np.ones(channels, np.complex64)
    limits = np.empty((channels, 2, 2), np.float32)
    turned_limits = np.empty((2, 2), np.float32)
    counts = np.zeros(channels, np.int64)
    for p in range(channels):
        samples = np.ascontiguousarray(window[p])
        counts[p] = _find_limits(samples, 1 + 0j, 0.0, limits[p])
        # A turned square's corners pile up at upright limits too, but its sides hold more.
        turn, count = _find_turned_limits(samples, turned_limits)
        if count > counts[p]:
            turns[p], counts[p] = turn, count
            for part in range(2):
                limits[p, part, 0], limits[p, part, 1] = turned_limits[part]
    return Clipping(turns, limits, counts)


@kernel("complex64[:, :, :]", "bool[:, :]", "float64")
def has_clipping(windows: Complex, may_pile: Mask, least: float) -> Mask:
    """Whether a channel of each window has the `least` number of clipped values.

    This is asked of every window, so it looks only at the channels (W, P) that `may_pile` at an
    upright limit, and for a turned limit only at the loudest.
    """
    found = np.zeros(len(windows), np.bool_)
    limits = np.empty((2, 2), np.float32)
    for w in range(len(windows)):
        for p in range(windows.shape[1]):
            if may_pile[w, p] and not found[w]:
                samples = np.ascontiguousarray(windows[w, p])
                found[w] = _find_limits(samples, 1 + 0j, 0.0, limits) >= least
        if not found[w]:
            samples = np.ascontiguousarray(windows[w, _loudest(windows[w])])
            found[w] = _find_turned_limits(samples, limits)[1] >= least
    return found


@light_subroutine
def _loudest(window: Complex) -> int:
    stride = max(1, window.shape[1] // _LEVEL_PROBE) | 1
    loudest, most = 0, np.float32(0)
    for p in range(len(window)):
        level = np.float32(0)
        for n in range(0, window.shape[1], stride):
            level += abs(window[p, n].real) + abs(window[p, n].imag)
        if level > most:
            loudest, most = p, level
    return loudest


@subroutine
def _find_limits(samples: Complex, turn: complex, rounding: float, limits: Real) -> int:
    """Set the `limits` (2, 2) at which the turned samples pile up, and count the values there."""
    values = np.empty(len(samples), np.float32)
    count = 0
    for part in range(2):
        for side in range(2):
            sign = np.float32(2 * side - 1)
            axis = np.complex64(sign * turn * (-1j if part else 1))
            for n in range(len(samples)):
                values[n] = samples[n].real * axis.real - samples[n].imag * axis.imag
            limit, pile = _pile_at_peak(values, rounding)
            limits[part, side] = sign * (limit if pile else np.inf)
            count += pile
    return count


@subroutine
def _pile_at_peak(values: Real, rounding: float) -> tuple[float, int]:
    """The least value that counts as the peak, and how many pile up there; 0 if that is chance.

    Values within `rounding` of each other, relative to the peak, are equal. Rounded samples repeat
    their peak too, but less often than the level just below it.
    """
    bits = values.view(np.int32)
    levels = np.zeros(3, np.float32)  # the peak, the limit, and the level below
    level_bits = levels.view(np.int32)
    peak_bits = below_bits = pile = from_below = np.int32(0)
    for n in range(len(bits)):
        peak_bits = max(peak_bits, bits[n])
    level_bits[0] = peak_bits
    levels[1] = levels[0] * (1 - rounding)
    limit_bits = level_bits[1]
    for n in range(len(bits)):
        below_bits = max(below_bits, bits[n] if bits[n] < limit_bits else np.int32(0))
        pile = np.int32(pile + (bits[n] >= limit_bits))
    level_bits[2] = below_bits
    peak, limit, below = levels[0], levels[1], levels[2]
    least_below = np.float32(below - peak * rounding)
    for n in range(len(values)):
        from_below = np.int32(from_below + (values[n] >= least_below))
    is_piled = pile > _PILE_UP * (from_below - pile) and below > _FINE_STEP * peak
    return limit, int(pile) if is_piled else 0


@subroutine
def _find_turned_limits(samples: Complex, limits: Real) -> tuple[complex, int]:
    """As `_find_limits`, if the samples fill a turned square. Returns the turn and the count.

    A side of the square is an edge of the samples' convex hull on which many of them lie. So this
    walks along the hull from the furthest sample, as in Jarvis's march.
    """
    outer = _outer_samples(samples)
    vertex = outer[0]
    for _ in range(_MOST_EDGES):
        edge = _next_edge(outer, vertex)
        if edge == 0:
            break
        turn = edge.conjugate() / abs(edge)
        tolerance = _TURNED_ROUNDING * abs(vertex) / 2
        in_line = 0
        for sample in outer:
            in_line += abs(((sample - vertex) * turn).imag) < tolerance
        if in_line >= _IN_LINE:
            count = _find_limits(samples, turn, _TURNED_ROUNDING, limits)
            if count:
                return turn, count
        vertex += edge
    return 1 + 0j, 0


@subroutine
def _outer_samples(samples: Complex) -> Complex:
    """The sample of largest magnitude, and then some of those that could lie on a side."""
    powers = np.empty(len(samples), np.float32)
    for n in range(len(samples)):
        powers[n] = samples[n].real * samples[n].real + samples[n].imag * samples[n].imag
    bits = powers.view(np.int32)
    peak_bits = count = np.int32(0)
    for n in range(len(bits)):
        peak_bits = max(peak_bits, bits[n])
    least = np.float32(_OUTER**2) * np.array([peak_bits], np.int32).view(np.float32)[0]
    for n in range(len(powers)):
        count = np.int32(count + (powers[n] > least))

    stride = (1 + count // _MOST_OUTER) | 1
    outer = np.zeros(_MOST_OUTER + 1, np.complex128)
    for n in range(len(bits)):
        if bits[n] == peak_bits:
            outer[0] = samples[n]
            break
    kept = 1
    for n in range(0, len(samples), stride):
        if powers[n] > least and kept < len(outer):
            outer[kept] = samples[n]
            kept += 1
    return outer[:kept]


@light_subroutine
def _next_edge(points: Complex, vertex: complex) -> complex:
    """From a vertex of the points' hull to the next, anticlockwise; 0 if there is none."""
    shortest = _SHORTEST_EDGE**2 * (vertex.real**2 + vertex.imag**2)
    edge = 0j
    for point in points:
        step = point - vertex
        is_to_the_right = (step * edge.conjugate()).imag < 0
        if (edge == 0 or is_to_the_right) and step.real**2 + step.imag**2 > shortest:
            edge = step
    return edge
