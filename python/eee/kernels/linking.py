"""Following each source from tile to tile.

Each tile gets an isometry from its signal subspace into one space that the whole window shares:
its orthonormal `basis` maps to `images`. A direction that runs on from a neighbour takes the
neighbour's image, so that a source has one image however its signature turns. A direction that
runs on from nowhere is a new source, and is its own image.

Tiles are taken best first, as in Prim's algorithm, and those of the highest rank before the rest:
where sources overlap it is plainest that they are several.
"""

import heapq
from typing import Any

import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel, subroutine

_DISTINCT = 0.25  # derived: sin² of 30°; a direction nearer to those that a tile holds is theirs
_WIDEST_NULL = 0.1  # empirical: of the band; pieces further apart are not one transmitter's
_NEAR = 2  # derived: tiles; a slope in frequency, measured across one, says nothing further off


@subroutine
def _dot(first: Complex, i: int, second: Complex, j: int) -> complex:
    total = 0j
    for p in range(first.shape[1]):
        total += first[i, p].conjugate() * second[j, p]
    return total


@subroutine
def _square(value: complex) -> float:
    return value.real**2 + value.imag**2


@subroutine
def _norm(rows: Complex, i: int) -> float:
    """Squared."""
    return _dot(rows, i, rows, i).real


@subroutine
def _add(target: Complex, i: int, factor: complex, source: Complex, j: int) -> None:
    for p in range(target.shape[1]):
        target[i, p] += factor * source[j, p]


@subroutine
def _set(target: Complex, i: int, factor: complex, source: Complex, j: int) -> None:
    for p in range(target.shape[1]):
        target[i, p] = factor * source[j, p]


@subroutine
def _orthonormalise(rows: Complex, i: int, first: int, last: int) -> float:
    """Row `i` against rows `first` to `last`. Returns the squared norm that they left."""
    for j in range(first, last):
        _add(rows, i, -_dot(rows, j, rows, i), rows, j)
    left = _norm(rows, i)
    _set(rows, i, complex(1 / np.sqrt(left + 1e-30)), rows, i)
    return left


@subroutine
def _follow(state: tuple[Any, ...], s: int, n: int, gate: float) -> bool:
    """Give tile `s` one more direction of those in tile `n`, if it has one within sin² = `gate`.

    Row s P + i of `basis` is the tile's direction i. Its first `held` have images, and those up to
    `open_` want one. The rows after the last tile's are scratch.
    """
    basis, images, labels, held, open_ = state
    channels = basis.shape[1]
    own, free, end = s * channels, s * channels + held[s], s * channels + open_[s]
    new, offered, offers = len(basis) - 1, len(held) * channels, 0
    best, most = -1, 1e-6
    for i in range(n * channels, n * channels + held[n]):  # what `n` has and `s` has not
        row = offered + offers
        _set(basis, row, 1 + 0j, basis, i)
        _set(images, row, 1 + 0j, images, i)
        for k in range(held[s] + offers):
            j = own + k if k < held[s] else offered + k - held[s]
            overlap = _dot(basis, j, basis, row)
            _add(basis, row, -overlap, basis, j)
            _add(images, row, -overlap, images, j)
        left = _norm(basis, row)
        if left > _DISTINCT:
            _set(basis, row, complex(1 / np.sqrt(left)), basis, row)
            _set(images, row, complex(1 / np.sqrt(left)), images, row)
            labels[row], offers, share = labels[i], offers + 1, 0.0
            for j in range(free, end):
                share += _square(_dot(basis, j, basis, row))
            if share > most:
                best, most = row, share
    if best < 0:
        return False
    _set(basis, new, 0j, basis, best)
    _set(images, new, 0j, basis, best)
    hit, nearest, largest = 0.0, free, 0.0
    for j in range(free, end):
        overlap = _dot(basis, j, basis, best) / np.sqrt(most)
        _add(basis, new, overlap, basis, j)
        if _square(overlap) > largest:
            nearest, largest = j, _square(overlap)
    for row in range(offered, offered + offers):
        overlap = _dot(basis, row, basis, new)
        _add(images, new, overlap, images, row)
        hit += _square(overlap)
    if 1 - hit > gate or _orthonormalise(images, new, own, free) < _DISTINCT * hit:
        return False
    _set(basis, nearest, 1 + 0j, basis, free)
    _set(basis, free, 1 + 0j, basis, new)
    _set(images, free, 1 + 0j, images, new)
    for j in range(free + 1, end):
        _orthonormalise(basis, j, free, j)
    labels[free] = labels[best]
    held[s] += 1
    return True


@subroutine
def _join(state: tuple[Any, ...], s: int, n: int, size: int, turns: Real, gates: Real) -> None:
    """Follow all that runs on from `n`. The gate widens by as much as the two are seen to turn."""
    held, open_, channels = state[3], state[4], state[0].shape[1]
    slices, frames = abs(s % size - n % size), abs(s // size - n // size)
    slices, turned = min(slices, size - slices), 0.0
    if slices <= _NEAR:
        turned += (slices * max(turns[s, 0], turns[n, 0])) ** 2
        turned += (frames * max(turns[s, 1], turns[n, 1])) ** 2
    while held[s] < open_[s] and held[s] < channels:
        if not _follow(state, s, n, min(gates[s, held[s]] + turned, 1 - _DISTINCT)):
            break


@subroutine
def _reach(size: int) -> int:
    """The most slices between two pieces of one transmitter."""
    return max(2 * _NEAR, int(size * _WIDEST_NULL))


@subroutine
def _seek(state: tuple[Any, ...], s: int, size: int, turns: Real, gates: Real, born: int) -> None:
    """Across gaps, try the nearest tile that holds each of the sources that `s` lacks."""
    _, images, _, held, open_ = state
    channels, known = images.shape[1], held[s]
    tried = np.empty((channels + 1, channels), np.complex128)
    for i in range(known):
        _set(tried, i, 1 + 0j, images, s * channels + i)
    while held[s] < open_[s] and known < min(born, channels):
        nearest, least = -1, np.inf
        for step in range(1, 2 * len(held)):  # outwards, on alternate sides
            n = s + (step + 1) // 2 * (1 - 2 * (step % 2))
            if (step // 2 // size) ** 2 >= least:
                break
            if 0 <= n < len(held) and held[n]:
                slices = min(abs(s % size - n % size), size - abs(s % size - n % size))
                distance = 2 * slices**2 + (s // size - n // size) ** 2
                if distance < least and slices <= _reach(size):
                    outside = float(held[n])
                    for i in range(n * channels, n * channels + held[n]):
                        for j in range(known):
                            outside -= _square(_dot(tried, j, images, i))
                    if outside > _DISTINCT * held[n]:
                        nearest, least = n, distance
        if nearest < 0:
            return
        _join(state, s, nearest, size, turns, gates)
        for i in range(nearest * channels, nearest * channels + held[nearest]):
            _set(tried, known, 1 + 0j, images, i)
            known += _orthonormalise(tried, known, 0, known) > _DISTINCT / 2 and known < channels


@subroutine
def _neighbour(s: int, way: int, size: int, tiles: int) -> int:
    """One of the nine tiles around `s`, or -1. Frequency wraps around."""
    n = (s // size + way // 3 - 1) * size + (s + way % 3 - 1) % size
    return n if 0 <= n < tiles and n != s else -1


@subroutine
def _bridge(state: tuple[Any, ...], s: int, n: int, size: int, queue: list[Any]) -> None:
    """Past its neighbour `n` in the same frame, offer tile `s` to the next that holds anything."""
    held, open_, channels = state[3], state[4], state[0].shape[1]
    for distance in range(2, (_reach(size) + 1) * (n // size == s // size)):
        beyond = s // size * size + (s + distance * (n - s)) % size
        if held[beyond] < open_[beyond]:
            heapq.heappush(queue, (float(channels), beyond, s))
        if open_[beyond]:
            return


@subroutine
def _grow(
    state: tuple[Any, ...], size: int, own: Real, turns: Real, gates: Real, born: int, least: float
) -> int:
    """Give an image to every open direction. Only a tile stronger than `least` can start afresh.

    Returns how many sources have been `born` by then.
    """
    basis, images, labels, held, open_ = state
    tiles, channels = own.shape
    # An entry is (cost, tile, parent). Finished tiles offer first, and seeds come last.
    queue = [(-np.inf, s, s) for s in range(tiles) if 0 < held[s] == open_[s]]
    for s in range(tiles):
        if held[s] < open_[s] and own[s, 0] > least:
            queue.append((2 * channels - open_[s] + 1 / (1 + own[s, open_[s] - 1]), s, -1))
    heapq.heapify(queue)
    while queue:
        cost, s, parent = heapq.heappop(queue)
        if parent != s:
            before = held[s]
            if before == open_[s]:
                continue
            if parent >= 0:
                _join(state, s, parent, size, turns, gates)
                if held[s] == before:
                    if cost < channels:  # a spur may spoil one tile
                        _bridge(state, parent, s, size, queue)
                    continue
            for way in range(9):
                n = _neighbour(s, way, size, tiles)
                if n >= 0 and n != parent and parent >= 0 and held[s] < open_[s]:
                    _join(state, s, n, size, turns, gates)
            if held[s] < open_[s]:
                _seek(state, s, size, turns, gates, born)
            for row in range(s * channels + held[s], s * channels + open_[s]):
                _set(images, row, 1 + 0j, basis, row)
                _orthonormalise(images, row, s * channels, row)
                labels[row], held[s], born = born, held[s] + 1, born + 1
        for way in range(9):
            n = _neighbour(s, way, size, tiles)
            if n >= 0 and held[n] < open_[n]:
                cost = min(held[s], open_[n]) / 2  # each direction that runs on whole earns a half
                for i in range(s * channels, s * channels + held[s]):
                    for j in range(n * channels, n * channels + open_[n]):
                        cost -= _square(_dot(basis, i, basis, j))
                heapq.heappush(queue, (cost, n, s))
            elif n >= 0 and not open_[n]:
                _bridge(state, s, n, size, queue)
    return born


@kernel(
    "complex64[:, :, :, ::1]",
    "int64[:, :, ::1]",
    "float32[:, :, ::1]",
    "float32[:, :, ::1]",
    "float32[:, :, ::1]",
    "int64",
    "float64",
)
def link(
    vectors: Complex, ranks: Integer, own: Real, turns: Real, gates: Real, size: int, seed: float
) -> tuple[Complex, Integer]:
    """Link the T tiles of each of W windows, whose frames have `size` tiles each.

    Parameters
    ----------
    vectors
        (W, T, P, P), the tiles' eigenvectors as rows.
    ranks
        (2, W, T): how many of them are strong enough to be followed, and how many are sources.
        The weak ones are linked last, so that no chain of them joins two transmitters.
    own
        (W, T, P), their powers over the noise's edge. Among the strong, a source starts only
        from a tile above `seed`, so that one near the limit does not fall into islands.
    turns, gates
        Radians (W, T, 2) by which a signature may turn from tile to tile, in frequency and in
        time; and the sin² (W, T, P) that each direction is allowed beyond that.

    Returns
    -------
    The image of each eigenvector that is a source (W, T, P, P), and the source (W, T, P) to which
    each of a tile's directions belongs, numbered in the order of birth; -1 for none.
    """
    windows, tiles, channels, _ = vectors.shape
    focused = np.zeros(vectors.shape, np.complex64)
    sources = np.full((windows, tiles, channels), -1)
    rows = (tiles + 1) * channels + 1
    basis = np.zeros((rows, channels), np.complex128)
    images = np.zeros((rows, channels), np.complex128)
    labels = np.zeros(rows, np.int64)
    for w in range(windows):
        given, held = vectors[w].reshape(-1, channels), np.zeros(tiles, np.int64)
        for s in range(tiles):
            for i in range(s * channels, s * channels + ranks[1, w, s]):
                _set(basis, i, 1 + 0j, given, i)
        born = 0
        for level in range(2):
            state = basis, images, labels, held, ranks[level, w]
            born = _grow(state, size, own[w], turns[w], gates[w], born, seed * (level == 0))
        mapped = focused[w].reshape(-1, channels)
        for s in range(tiles):
            for i in range(s * channels, s * channels + held[s]):
                sources[w, s, i - s * channels] = labels[i]
                for j in range(s * channels, s * channels + held[s]):
                    _add(mapped, i, _dot(basis, j, given, i), images, j)
    return focused, sources
