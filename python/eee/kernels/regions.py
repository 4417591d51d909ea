"""Following each transmitter's signature from tile to tile, and taking its cells out of each.

Tiles lie on a grid of (frames, slices). Spectra are shaped (frames, channels, bins).
"""

import heapq

import numpy as np

from ..core.numeric import Complex, Integer, Real
from .compiled import kernel, subroutine

_DOMINANCE = 4.0  # empirical: so far above the next eigenvalue, an eigenvector is a signature
_ROUNDED_ONE = 0.999  # derived: what single precision leaves of a taken vector is no direction
_TINY = 1e-12


@subroutine
def _dot(a: Complex, b: Complex) -> complex:
    total = np.complex64(0)
    for i in range(len(a)):
        total += a[i].conjugate() * b[i]
    return total  # type: ignore[return-value]


@subroutine
def _add(out: Complex, gain: complex, vector: Complex) -> None:
    for i in range(len(out)):
        out[i] += gain * vector[i]


@subroutine
def _normalise(vector: Complex) -> None:
    scale = np.float32(1 / np.sqrt(_dot(vector, vector).real + _TINY))
    for i in range(len(vector)):
        vector[i] *= scale


@subroutine
def _outside(vector: Complex, taken: Complex, work: Complex) -> Complex:
    """The unit vector along what the rows of `taken` do not span of it, by Gram-Schmidt."""
    for k in range(len(taken) + 1):
        row = taken[k] if k < len(taken) else vector
        for i in range(len(row)):
            work[k, i] = row[i]
        for j in range(k):
            _add(work[k], -_dot(work[j], work[k]), work[j])
        _normalise(work[k])
    return work[len(taken)]


@subroutine
def _share_within(vector: Complex, basis: Complex) -> float:
    share = 0.0
    for row in basis:
        product = _dot(row, vector)
        share += product.real**2 + product.imag**2
    return share


@subroutine
def _strongest_left(
    values: Real, basis: Complex, taken: Complex, work: Complex, out: Complex
) -> None:
    """The signature R u of the strongest source that a beam u with nulls on `taken` hears.

    If that source is the weaker, its part along `taken` may be chance, and is shrunk.
    """
    best, most = 0, -np.inf
    for k in range(len(basis)):
        _outside(basis[k], taken, work)
        heard = values[k] * (_ROUNDED_ONE - _share_within(basis[k], work[: len(taken)]))
        if heard > most:
            best, most = k, heard
    beam = _outside(basis[best], taken, work)
    out[:] = 0
    for k in range(len(basis)):
        _add(out, values[k] * _dot(basis[k], beam), basis[k])
    own = _dot(beam, out).real
    _add(out, (values[: len(basis)].sum() - own) / 2, beam)
    _normalise(out)


@subroutine
def _beam_power(signature: Complex, spectrum: Complex, place: int, work: Complex) -> float:
    first = place * len(work)
    work[:] = 0
    for c in range(len(signature)):
        _add(work, signature[c].conjugate(), spectrum[c, first : first + len(work)])
    return _dot(work, work).real / len(work)


@kernel(
    "complex64[:, :, ::1]",
    "int64[:, ::1]",
    "float32[:, :, ::1]",
    "complex64[:, :, :, ::1]",
    "int64[::1]",
    "float32[:, :, ::1]",
    "float64",
    "out int64[:, :, ::1]",
    "out complex64[:, :, :, ::1]",
)
def grow_regions(
    spectra: Complex,
    ranks: Integer,
    values: Real,
    bases: Complex,
    seeds: Integer,
    limits: Real,
    most_step: float,
    labels: Integer,
    signatures: Complex,
) -> None:
    """Write each tile's `labels` (frames, slices, K) and `signatures` (frames, slices, K, P).

    A region starts at each of `seeds` that has room, and goes on first from where its signature is
    best known. `limits` (4, frames, slices) are the least power of a beam in a tile of rank 0; two
    parts of the squared sine of a step, of which the lesser counts and which add; and the highest
    eigenvalue that a path through the tile may climb to.
    """
    frames, slices, most, channels = signatures.shape
    least_powers, spreads, errors, ceilings = limits[0], limits[1], limits[2], limits[3]
    width = spectra.shape[2] // slices
    used, latest = np.zeros((frames, slices), np.int64), np.full((frames, slices), -1)
    work, cells = np.empty((most + 1, channels), np.complex64), np.empty(width, np.complex64)
    label = -1
    for seed in seeds:
        t, s = divmod(seed, slices)
        if used[t, s] >= ranks[t, s]:
            continue
        label, k = label + 1, used[t, s]
        basis, taken = bases[t, s, : ranks[t, s]], signatures[t, s, :k]
        _strongest_left(values[t, s], basis, taken, work, signatures[t, s, k])
        labels[t, s, k], latest[t, s], used[t, s] = label, label, k + 1
        heap = [(-np.float64(values[t, s, 0]), seed, np.float64(ceilings[t, s]))]
        while heap:
            priority, tile, ceiling = heapq.heappop(heap)
            t, s = divmod(tile, slices)
            known = signatures[t, s, used[t, s] - 1]
            for u, v in ((t - 1, s), (t + 1, s), (t, (s - 1) % slices), (t, (s + 1) % slices)):
                if not 0 <= u < frames or latest[u, v] == label or values[u, v, 0] > ceiling:
                    continue
                k, rank = used[u, v], ranks[u, v]
                if k >= max(rank, 1):
                    continue
                basis, taken, new = bases[u, v, :rank], signatures[u, v, :k], signatures[u, v, k]
                step = min(spreads[t, s], spreads[u, v]) + errors[t, s] + errors[u, v]
                least_fit = 1 - min(step, most_step)
                if rank and _share_within(_outside(known, taken, work), basis) > least_fit:
                    _follow(known, values[u, v], basis, taken, least_fit, work, new)
                elif not rank and _beam_power(known, spectra[u], v, cells) > least_powers[u, v]:
                    _add(new, 1, known)
                else:
                    continue
                labels[u, v, k], latest[u, v], used[u, v] = label, label, k + 1
                # Among others a signature is only carried along, and is soon stale.
                trust = priority / 2 if rank > 1 else -np.float64(values[u, v, 0])
                heapq.heappush(
                    heap, (trust, u * slices + v, min(ceiling, np.float64(ceilings[u, v])))
                )


@subroutine
def _follow(
    known: Complex,
    values: Real,
    basis: Complex,
    taken: Complex,
    least_fit: float,
    work: Complex,
    out: Complex,
) -> None:
    """What a neighbour's signature is in this tile: measured if it can be, or else projected."""
    if len(taken) == len(basis) - 1 and len(taken):
        _strongest_left(values, basis, taken, work, out)
        return
    if len(basis) > 1 and not len(taken) and values[0] > _DOMINANCE * values[1]:
        basis = basis[:1] if _share_within(known, basis[:1]) > least_fit else basis
    out[:] = 0
    for row in basis:
        _add(out, _dot(row, known), row)
    _normalise(out)


@kernel("complex64[:, :, ::1]", "int64[::1]", "complex64[:, ::1]", "out complex64[:, ::1]")
def beamform(spectra: Complex, tiles: Integer, beams: Complex, out: Complex) -> None:
    """Write to `out` (n, bins) the cells of each of `tiles` (n,), through `beams` (n, channels)."""
    width = out.shape[1]
    slices = spectra.shape[2] // width
    for n in range(len(tiles)):
        t, first = tiles[n] // slices, tiles[n] % slices * width
        out[n] = 0
        for c in range(beams.shape[1]):
            _add(out[n], beams[n, c], spectra[t, c, first : first + width])
