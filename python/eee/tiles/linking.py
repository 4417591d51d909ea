"""Linking tiles into regions, by following each transmitter's signature from tile to tile.

A tile's rank is the number of transmitters that it holds, and it has a *layer* for each. The arrays
have room for K layers, K being the highest rank. A *region* is the connected set of layers that one
signature fills. It starts in a seed tile, and grows into each neighbour whose signal subspace holds
its signature. The signature is measured anew in each tile, so it may turn slowly with time and
frequency. Between two transmitters it jumps, and the region ends.

The count, the survey and the extraction of transmitters all link their tiles here.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ..core.cores import CORES, joined_rows
from ..core.numeric import Complex, Integer, Real
from ..kernels.compiled import kernel, light_subroutine, subroutine
from ..kernels.tiles import BINS
from .vectors import add, assign, dot, extend, likeness, normalise, share_within

NO_REGION = -1

# Angles between signatures are given as squared sines.
_STEADY_STEP = 0.04  # empirical: what a steady signature may turn from tile to tile
_MOST_STEP = 0.3  # empirical: the most, however quickly it turns and however noisy it is
_ERROR_MARGIN = 3.0  # derived: times the mean; on five channels noise passes it in 1 tile of 400
# A steady turn of θ across a tile leaves θ² / 12 of the power outside the tile's signature.
STEP_OVER_SPREAD = 2 * 12  # derived: with a margin of two

# Powers are over a tile's floor.
CLEAR = 20.0  # empirical: from here up, a tile's rank can be trusted
_NOISE_EIGENVALUE = 2.0  # derived: (1 + √(P / 32))², the largest of five channels
_FAINT = 1.6  # derived: noise passes this in 1 beam of 300, as 28 of its 32 bins are independent
_DOMINANCE = 4.0  # empirical: so far above the next eigenvalue, an eigenvector is a signature
SKIRT = 0.1  # empirical: of a neighbour in frequency; a weaker tile is a skirt, or a valley
_ROUNDED_ONE = 0.999  # derived: what single precision leaves of a spanned vector is no direction


class Regions(NamedTuple):
    """The K layers of each tile, for W windows of F frames and S slices."""

    labels: Integer  # (W, F, S, K): each layer's region, from 0 in each window; or NO_REGION
    signatures: Complex  # (W, F, S, K, P): unit vectors, on the levelled channels
    errors: Real  # (W, F, S): the squared sine by which noise may have turned a tile's signatures
    spreads: Real  # (W, F, S): the share of power that echoes and motion put outside them


def link(ranks: Integer, values: Real, vectors: Complex, floor: Real) -> Regions:
    """Find the regions of each window.

    Parameters
    ----------
    ranks
        (W, F, S): the number of transmitters in each tile.
    values, vectors
        The tiles' descending eigenvalues (W, F, S, P), and their eigenvectors (W, F, S, P, P) as
        rows.
    floor
        (W, F, S): the power of each tile's noise and distortion.

    Notes
    -----
    A region also runs into a tile of rank 0, if a beam on its signature hears more than noise
    there. Each window is linked by itself.
    """
    layers = max(1, int(ranks.max()))

    def linked(rows: slice) -> Regions:
        return _link_windows(ranks[rows], values[rows], vectors[rows], floor[rows], layers)

    # Only the occupied tiles take time.
    return joined_rows(CORES.map(linked, len(ranks), int(ranks.sum()) * BINS * values.shape[3]))


class _Linking(NamedTuple):
    """One window while it is linked. Tile t lies in frame t // slices."""

    slices: int
    ranks: Integer  # (T,)
    over_floor: Real  # (T, P): the eigenvalues, over the floor
    vectors: Complex  # (T, P, P)
    errors: Real  # (T,)
    spreads: Real  # (T,)
    labels: Integer  # (T, K)
    signatures: Complex  # (T, K, P)
    taken: Integer  # (T,): how many layers have a region
    spans: Complex  # (T, K + 1, P): orthonormal rows, of which the first `taken` span those layers


@kernel(
    "int64[:, :, ::1]",
    "float32[:, :, :, ::1]",
    "complex64[:, :, :, :, ::1]",
    "float32[:, :, ::1]",
    "int64",
)
def _link_windows(
    ranks: Integer, values: Real, vectors: Complex, floor: Real, layers: int
) -> Regions:
    windows, frames, slices, channels = values.shape
    tiles = frames * slices
    labels = np.full((windows, frames, slices, layers), NO_REGION)
    signatures = np.zeros((windows, frames, slices, layers, channels), np.complex64)
    errors = np.empty((windows, frames, slices), np.float32)
    spreads = np.empty((windows, frames, slices), np.float32)
    over_floor = np.empty((tiles, channels), np.float32)
    spans = np.empty((tiles, layers + 1, channels), np.complex64)
    for w in range(windows):
        window = _Linking(
            slices,
            ranks[w].reshape(tiles),
            over_floor,
            vectors[w].reshape(tiles, channels, channels),
            errors[w].reshape(tiles),
            spreads[w].reshape(tiles),
            labels[w].reshape(tiles, layers),
            signatures[w].reshape(tiles, layers, channels),
            np.zeros(tiles, np.int64),
            spans,
        )
        _measure(window, values[w].reshape(tiles, channels), floor[w].reshape(tiles))
        _link_window(window)
    return Regions(labels, signatures, errors, spreads)


@light_subroutine
def _measure(window: _Linking, values: Real, floor: Real) -> None:
    """Fill in each tile's `over_floor`, and how well its weakest signature is known."""
    channels = values.shape[1]
    for tile, rank in enumerate(window.ranks):
        for p in range(channels):
            window.over_floor[tile, p] = values[tile, p] / floor[tile]
        weakest = window.over_floor[tile, max(rank - 1, 0)]
        outside = max(window.over_floor[tile, rank] - _NOISE_EIGENVALUE, 0)
        window.spreads[tile] = outside / weakest
        # From n snapshots, an eigenvector's mean squared error is (P - 1) / (n SNR).
        mean_error = (channels - 1) / (BINS * max(weakest - 1, 1))
        window.errors[tile] = _ERROR_MARGIN * mean_error if rank else 1


@subroutine
def _link_window(window: _Linking) -> None:
    """Seed where a signature is plainest: in tiles of the lowest rank, the strongest first."""
    seeds = np.flatnonzero(window.ranks)
    order = np.empty(len(seeds))
    for n, tile in enumerate(seeds):
        order[n] = window.ranks[tile] + 1 / (2 + window.over_floor[tile, 0])
    seeds = seeds[np.argsort(order)]

    label = 0
    for _ in range(window.labels.shape[1]):  # a tile may have to start a region for each layer
        for tile in seeds:
            if window.taken[tile] < window.ranks[tile]:
                _strongest_left(window, tile)
                _take(window, tile, label)
                _grow(window, tile, label)
                label += 1


@subroutine
def _grow(window: _Linking, seed: int, label: int) -> None:
    """Grow a region from its seed, and go on first from where its signature is best known."""
    slices, tiles = window.slices, len(window.ranks)
    frontier = [(-np.float64(window.over_floor[seed, 0]), seed, _ceiling(window, seed))]
    while frontier:
        _, tile, ceiling = heapq.heappop(frontier)
        below, above = beside(tile, -1, slices), beside(tile, 1, slices)
        for neighbour in (tile - slices, tile + slices, below, above):
            if not 0 <= neighbour < tiles or window.over_floor[neighbour, 0] > ceiling:
                continue
            taken, rank = window.taken[neighbour], window.ranks[neighbour]
            if taken >= max(rank, 1) or (taken and window.labels[neighbour, taken - 1] == label):
                continue
            if _runs_on(window, tile, neighbour):
                _take(window, neighbour, label)
                priority = -np.float64(window.over_floor[neighbour, 0])
                lowest_ceiling = min(ceiling, _ceiling(window, neighbour))
                heapq.heappush(frontier, (priority, neighbour, lowest_ceiling))


@light_subroutine
def beside(tile: int, offset: int, slices: int) -> int:
    """The tile `offset` slices along in the same frame. Frequency wraps round."""
    along = tile % slices + offset
    return tile + offset - slices * (int(along >= slices) - int(along < 0))


@light_subroutine
def _ceiling(window: _Linking, tile: int) -> float:
    """The highest eigenvalue, over the floor, that a path through this tile may climb to.

    In weak tiles the skirts of two transmitters blend. So a path through one may climb only by
    √CLEAR, which is 6.5 dB.
    """
    largest = float(max(window.over_floor[tile, 0], _NOISE_EIGENVALUE))
    return np.inf if largest > CLEAR else np.sqrt(CLEAR) * largest


@light_subroutine
def _runs_on(window: _Linking, tile: int, neighbour: int) -> bool:
    """Whether the signature of the tile's latest layer runs on into its neighbour.

    If so, the neighbour's next layer is given the signature as it is there.
    """
    known = window.signatures[tile, window.taken[tile] - 1]
    taken, rank = window.taken[neighbour], window.ranks[neighbour]
    over_floor, vectors = window.over_floor[neighbour], window.vectors[neighbour]
    signature = window.signatures[neighbour, taken]
    if not rank:
        assign(signature, known)
        return over_floor[0] > _FAINT and _beam_power(known, over_floor, vectors) > _FAINT

    is_beside = abs(tile - neighbour) < window.slices
    is_mixed = window.spreads[tile] > 0 or window.ranks[tile] > rank
    if is_beside and is_mixed and window.over_floor[tile, 0] < SKIRT * over_floor[0]:
        return False  # it comes out of a valley in which two transmitters' skirts blend

    turn = STEP_OVER_SPREAD * min(window.spreads[tile], window.spreads[neighbour])
    step = _STEADY_STEP + turn + window.errors[tile] + window.errors[neighbour]
    least_fit = 1 - min(step, _MOST_STEP)
    span = window.spans[neighbour]
    # Only what the other layers do not explain can speak for it, and that must be more than error.
    if extend(span, taken, known) < window.errors[tile] and taken:
        return False
    if share_within(span[taken], vectors, rank) <= least_fit:
        return False

    if taken and taken == rank - 1:  # it is the only one left, so it can be measured
        _strongest_left(window, neighbour)
        return True
    is_dominant = not taken and over_floor[0] > _DOMINANCE * over_floor[1]
    if is_dominant and likeness(known, vectors[0]) > least_fit:
        rank = 1  # so it is measured too, and is not just carried along
    signature[:] = 0
    for k in range(rank):
        add(signature, dot(vectors[k], known), vectors[k])
    normalise(signature)
    return True


@light_subroutine
def _beam_power(signature: Complex, values: Real, vectors: Complex) -> float:
    """aᴴ R a, from the eigenpairs of R."""
    total = 0.0
    for k in range(len(values)):
        total += values[k] * likeness(vectors[k], signature)
    return total


@light_subroutine
def _strongest_left(window: _Linking, tile: int) -> None:
    """Give the tile's next layer the signature of the strongest transmitter that has no layer.

    A beam u with nulls on the other layers hears only the rest, so R u is that signature. But a
    chance correlation with the others, of power q = tr R - uᴴ R u, also adds to R u along their
    signatures. So it is drawn towards the beam, the more so the stronger they are:

        a ∝ R u + q u / 2

    The half is empirical.
    """
    taken, rank = window.taken[tile], window.ranks[tile]
    over_floor, vectors, span = window.over_floor[tile], window.vectors[tile], window.spans[tile]
    best, most, total = 0, -np.inf, 0.0
    for k in range(rank):
        heard = over_floor[k] * (_ROUNDED_ONE - share_within(vectors[k], span, taken))
        total += over_floor[k]
        if heard > most:
            best, most = k, heard
    extend(span, taken, vectors[best])
    beam = span[taken]

    signature = window.signatures[tile, taken]
    signature[:] = 0
    for k in range(rank):
        add(signature, over_floor[k] * dot(vectors[k], beam), vectors[k])
    others = total - dot(beam, signature).real
    add(signature, others / 2, beam)
    normalise(signature)


@light_subroutine
def _take(window: _Linking, tile: int, label: int) -> None:
    """Give the tile's next layer, whose signature is in place, to a region."""
    layer = window.taken[tile]
    window.labels[tile, layer] = label
    window.taken[tile] += 1
    if layer + 1 < window.ranks[tile]:
        extend(window.spans[tile], layer, window.signatures[tile, layer])
