"""Each tile's rank, once a smooth change of the signatures has been allowed for.

Within a tile, a signature is a(f, t) = a + f ∂a/∂f + t ∂a/∂t + ..., so a source z also appears as
f z, t z and so on, along other directions. Those are its ghosts. For k = 1, 2, 3 the weaker
eigen-signals y are regressed on those terms A of the k strongest, to second order. That leaves

    y y^H - y A^H (A A^H + σ² I)⁻¹ A y^H

where each product is a mean over the tile's bins. The rank is the first k that leaves only noise.
The ridge σ² is the tile's floor. It holds the fit to coefficients of order 1, and the grid scales
the terms so that 1 is the most that echoes and motion can cause.

The regression is a Cholesky factorisation, L L^H = A A^H + σ² I, carried on through the rows of y,
where it gives C = y A^H L^-H. What is left is then y y^H - C C^H. Each further source adds six
columns to L and C. Sixteen tiles are fitted at once, one in each lane, in units of their floors.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..kernels import light_subroutine, subroutine
from ..kernels.lanes import (
    GATHERED,
    LANES,
    LaneArray,
    Lanes,
    complex_lanes,
    conjugate,
    from_parts,
    maximum,
    minimum,
    real_lanes,
    spread,
    squared,
    summed,
    where,
)
from ..kernels.tiles import BINS, TINY, gather_bins
from .grid import REACH

MOST_FITTED = 3  # derived: the terms of more sources would use up a tile's bins
_FREE = 100.0  # derived: z itself is scaled by this, so that the ridge does not hold it
_UNMOVED = 0.7  # empirical: of an eigenvalue; a fit that leaves more took only what chance gives
_ITERATIONS = 8  # derived: of the power method; an eigenvalue 3 dB clear is then right to 1%

# The rows of the regression: six terms for each source, and then the eigen-signals.
_Z, _FZ, _FFZ, _TZ, _TTZ, _FTZ = range(6)
_TERMS = 6  # derived: those just named
_SIGNALS = _TERMS * MOST_FITTED
_MARGIN = GATHERED  # derived: bins that are gathered on either side of a tile; at least REACH


class GhostModel(NamedTuple):
    """What the fit needs of the `Grid`, whose fields these are."""

    in_time: Complex
    in_frequency: Real
    freedom: float


class TileGroup(NamedTuple):
    """Sixteen tiles, as arrays of lanes. Powers are in units of each tile's floor."""

    # What the fit is given
    bins: LaneArray  # (P, margin + 32 + margin): the spectra in and around the tile
    weights: LaneArray  # (P, P): row i makes eigen-signal i of the spectra
    values: LaneArray  # (P,): the eigenvalues
    # What it finds
    rank: LaneArray  # (1,): at first, the number of eigenvalues over the edge
    ghost_free: LaneArray  # (P,): of each eigenvalue, what the stronger ones leave unexplained
    slopes: LaneArray  # (2,): the RMS coefficients of f z and t z
    residual: LaneArray  # (P, P): the covariance of the eigen-signals, less the ghosts
    # Its room to work in
    source: LaneArray  # (1, margin + 32 + margin): the eigen-signal z
    rows: LaneArray  # (18 + P, 32): A, and then y
    factor: LaneArray  # (18 + P, 18): L, and then C
    reciprocals: LaneArray  # (18,): of the diagonal of L
    left: LaneArray  # (P, P): y y^H - C C^H
    vectors: LaneArray  # (2, 18 + P)


@subroutine
def empty_group(channels: int) -> TileGroup:
    width = BINS + 2 * _MARGIN
    return TileGroup(
        bins=complex_lanes((channels, width)),
        weights=complex_lanes((channels, channels)),
        values=real_lanes((channels,)),
        rank=real_lanes((1,)),
        ghost_free=real_lanes((channels,)),
        slopes=real_lanes((2,)),
        residual=complex_lanes((channels, channels)),
        source=complex_lanes((1, width)),
        rows=complex_lanes((_SIGNALS + channels, BINS + 1)),  # odd, to spread them over the cache
        factor=complex_lanes((_SIGNALS + channels, _SIGNALS)),
        reciprocals=real_lanes((_SIGNALS,)),
        left=complex_lanes((channels, channels)),
        vectors=complex_lanes((2, _SIGNALS + channels)),
    )


@subroutine
def gather_tiles(spectra: Complex, starts: Integer, bins: LaneArray) -> None:
    """Fill a group's `bins` from spectra (F, P, L), for the tiles at `starts` (16,)."""
    length = spectra.shape[2]
    below, above = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    for lane in range(LANES):  # a spectrum is a circle
        first_bin = starts[lane] % length
        below[lane] = starts[lane] - _MARGIN + (length if first_bin == 0 else 0)
        above[lane] = starts[lane] + BINS - (length if first_bin + BINS == length else 0)
    gather_bins(spectra, below, _MARGIN, bins, 0)
    gather_bins(spectra, starts, BINS, bins, _MARGIN)
    gather_bins(spectra, above, _MARGIN, bins, _MARGIN + BINS)


@subroutine
def fit_group(group: TileGroup, channels: int, edge: float, model: GhostModel) -> None:
    """Fit 1, 2 and 3 sources, until every tile has its rank. `edge` is in floors.

    A tile that needs more keeps the rank that it came with, and its ghosts.
    """
    values, ghost_free, left, residual = group.values, group.ghost_free, group.left, group.residual
    for i in range(channels):
        ghost_free[i] = values[i]
        for j in range(channels):
            left[i, j] = residual[i, j] = 0
        left[i, i] = residual[i, i] = values[i]
    group.slopes[0] = group.slopes[1] = 0
    for i in range(1, channels):
        _eigen_signal(group, channels, i, _MARGIN, BINS, group.rows, _SIGNALS + i)

    over_the_edge = group.rank[0]
    is_open = over_the_edge > 0
    spent = spread(0)  # the degrees of freedom that the fit has used
    for k in range(1, MOST_FITTED + 1):
        if summed(is_open) == 0:
            break
        _add_terms(group, channels, k - 1, model)
        spent += _regress(group, channels, k)
        # The fit takes noise too. This factor gives it back.
        unbias = (model.freedom - k) / maximum(model.freedom - spent, BINS / 4)

        may_have_more = is_open * (over_the_edge > k)
        if summed(may_have_more) > 0:
            unexplained = _largest_eigenvalue(left, k, channels, group.vectors)
            is_unmoved = unexplained * unbias > _UNMOVED * values[k]
            unexplained = minimum(where(is_unmoved, values[k], unexplained), ghost_free[k - 1])
            ghost_free[k] = where(may_have_more, unexplained, ghost_free[k])
        has_more = may_have_more * (1 - (ghost_free[k] < edge))

        is_done = is_open - has_more
        if summed(is_done) > 0:
            group.rank[0] = where(is_done, k, group.rank[0])
            _find_slopes(group, channels, k, is_done)
            for i in range(k, channels):
                for j in range(k, channels):
                    residual[i, j] = where(is_done, left[i, j] * unbias, residual[i, j])
        is_open = has_more


@light_subroutine
def _eigen_signal(
    group: TileGroup, channels: int, i: int, first: int, count: int, target: LaneArray, row: int
) -> None:
    """Fill a row of `target` with eigen-signal i, for an even `count` of bins from `first`."""
    bins, weights = group.bins, group.weights
    for n in range(0, count, 2):
        even = odd = from_parts(0, 0)
        for p in range(channels):
            even += weights[i, p] * bins[p, first + n]
            odd += weights[i, p] * bins[p, first + n + 1]
        target[row, n] = even
        target[row, n + 1] = odd


@light_subroutine
def _add_terms(group: TileGroup, channels: int, i: int, model: GhostModel) -> None:
    """Fill the six rows of the terms of eigen-signal i."""
    source, rows = group.source, group.rows
    in_time, in_frequency = model.in_time, model.in_frequency
    _eigen_signal(group, channels, i, _MARGIN - REACH, BINS + 2 * REACH, source, 0)
    first = _TERMS * i
    for n in range(BINS):
        z = source[0, REACH + n]
        tz, ttz = z * in_time[0, REACH].real, z * in_time[1, REACH].real
        # t is real, so the taps at ±m are h and h*, and h a + h* b = Re h (a + b) + j Im h (a - b).
        for m in range(1, REACH + 1):
            above, below = source[0, REACH + n + m], source[0, REACH + n - m]
            both = above + below
            turned = from_parts(below.imag - above.imag, above.real - below.real)
            tz += both * in_time[0, REACH + m].real + turned * in_time[0, REACH + m].imag
            ttz += both * in_time[1, REACH + m].real + turned * in_time[1, REACH + m].imag
        rows[first + _Z, n] = z * _FREE
        rows[first + _FZ, n] = z * in_frequency[0, n]
        rows[first + _FFZ, n] = z * in_frequency[1, n]
        rows[first + _TZ, n] = tz
        rows[first + _TTZ, n] = ttz
        rows[first + _FTZ, n] = tz * in_frequency[0, n]


@light_subroutine
def _regress(group: TileGroup, channels: int, k: int) -> Lanes:
    """Carry `factor` and `left` from k - 1 sources to k. Returns the degrees of freedom used."""
    factor, reciprocals, left = group.factor, group.reciprocals, group.left
    known, terms = _TERMS * (k - 1), _TERMS * k
    spent = spread(0)
    for row in range(known, terms):
        _factor_row(group, row, 0, row + 1)
        pivot = maximum(factor[row, row].real, 0) + 1  # the ridge is one floor
        reciprocals[row] = 1 / math.sqrt(pivot)
        spent += 1 - 1 / pivot

    for i in range(k, channels):
        _factor_row(group, _SIGNALS + i, known, terms)
        for j in range(k, i + 1):
            remaining = left[i, j]
            for column in range(known, terms):
                remaining -= factor[_SIGNALS + i, column] * conjugate(factor[_SIGNALS + j, column])
            left[j, i] = conjugate(remaining)
            left[i, j] = remaining
    return spent


@light_subroutine
def _factor_row(group: TileGroup, row: int, first: int, stop: int) -> None:
    """Cholesky's recurrence, for the columns from `first` to before `stop` of one row.

    An element on the diagonal is left as the power that the earlier terms do not explain.
    """
    rows, factor, reciprocals = group.rows, group.factor, group.reciprocals
    for column in range(first, stop, 3):  # three at a time, which share the row's loads
        a = b = c = from_parts(0, 0)
        for n in range(BINS):
            value = rows[row, n]
            a += value * conjugate(rows[column, n])
            b += value * conjugate(rows[column + 1, n])
            c += value * conjugate(rows[column + 2, n])
        factor[row, column] = a * (1 / BINS)
        factor[row, column + 1] = b * (1 / BINS)
        factor[row, column + 2] = c * (1 / BINS)

    for column in range(first, stop):
        remaining = factor[row, column]
        for earlier in range(column):
            remaining -= factor[row, earlier] * conjugate(factor[column, earlier])
        factor[row, column] = remaining if column == row else remaining * reciprocals[column]


@light_subroutine
def _largest_eigenvalue(matrix: LaneArray, first: int, size: int, vectors: LaneArray) -> Lanes:
    """Of matrix[first:, first:], by the power method, from the axis that has the most power."""
    most = spread(-np.inf)
    axis = spread(first)
    for i in range(first, size):
        axis = where(matrix[i, i].real > most, i, axis)
        most = maximum(matrix[i, i].real, most)
    for i in range(first, size):
        vectors[0, i] = abs(axis - i) < 0.5

    norm = spread(0)
    for _ in range(_ITERATIONS):
        energy = spread(TINY)
        for i in range(first, size):
            product = from_parts(0, 0)
            for j in range(first, size):
                product += matrix[i, j] * vectors[0, j]
            vectors[1, i] = product
            energy += squared(product)
        norm = math.sqrt(energy)
        scale = 1 / norm
        for i in range(first, size):
            vectors[0, i] = vectors[1, i] * scale
    return norm


@light_subroutine
def _find_slopes(group: TileGroup, channels: int, k: int, chosen: Lanes) -> None:
    """In the chosen lanes: the RMS coefficients of f z and t z, with k sources weighed by power.

    The coefficients of an eigen-signal are its row of C L⁻¹. What chance gives them is taken off.
    """
    factor, reciprocals, values = group.factor, group.reciprocals, group.values
    coefficients = group.vectors
    terms = _TERMS * k
    along_f = along_t = total = spread(0)
    for row in range(_SIGNALS + k, _SIGNALS + channels):
        for column in range(terms):
            coefficients[0, column] = factor[row, column]
        for column in range(terms - 1, 0, -1):
            solved = coefficients[0, column] * reciprocals[column]
            coefficients[0, column] = solved
            for earlier in range(1, column):
                coefficients[0, earlier] -= solved * factor[column, earlier]
        for i in range(k):
            along_f += values[i] * squared(coefficients[0, _TERMS * i + _FZ])
            along_t += values[i] * squared(coefficients[0, _TERMS * i + _TZ])

    for i in range(k):
        total += values[i]
        by_chance = values[i] * ((channels - k) / BINS)
        along_f -= by_chance * reciprocals[_TERMS * i + _FZ] * reciprocals[_TERMS * i + _FZ]
        along_t -= by_chance * reciprocals[_TERMS * i + _TZ] * reciprocals[_TERMS * i + _TZ]
    group.slopes[0] = where(chosen, math.sqrt(maximum(along_f, 0) / total), group.slopes[0])
    group.slopes[1] = where(chosen, math.sqrt(maximum(along_t, 0) / total), group.slopes[1])
