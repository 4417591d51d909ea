"""Echoes that come too late for a tile's fit, and so make layers of their own.

An echo that is d samples late has the spectrum y[n] = g z[n] exp(-2πj n d / L) of its source z.
Across a tile's 32 bins that is 32 d / L cycles. So y's coherence with z is summed over the
lowest harmonics h of the tile, and compared with what independent signals would give:

    C = Σ_h |Σ_n y[n] z*[n] exp(2πj h n / 32)|² / (Σ |y|² Σ |z|²)

Only a layer well under its tile's strongest is tested: two copies of like power are as good as
two transmitters, and are often so.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, from_db
from ..kernels.compiled import kernel, light_subroutine, subroutine
from ..kernels.tiles import BINS
from .layers import Strengths
from .ranks import Tiles
from .vectors import dot, squared

_STRONGEST_ECHO = from_db(-8)  # physical: of its source; an echo from 5 km further is weaker
# Two cycles across a tile are 100 µs. Eigen-signals have no coherence at h = 0.
_HARMONICS = np.array([-2, -1, 1, 2])  # physical: echoes from up to 30 km further
_COHERENT = 0.35  # derived: half of what an echo gives beyond chance, as some lies between the h
_DEVIATIONS = 3.0  # rate: chance passes this in about 1 region of 100, which must be _COHERENT too
_CORRELATED = 1.15  # derived: the taper leaves 28 of the 32 bins independent
_MOST_TESTS = 8  # speed: tiles of a region

_PHASORS = np.exp(-2j * np.pi * np.outer(_HARMONICS, np.arange(BINS)) / BINS).astype(np.complex64)


def find_echoes(spectra: Complex, tiles: Tiles, regions: Integer, strengths: Strengths) -> Mask:
    """Which layers (W, F, S, K) of these `regions` are echoes, from the `spectra` (W, F, P, L).

    All the layers of a region that lie deep enough are judged together.
    """
    return _find_echoes(
        spectra, tiles.gains, tiles.vectors, regions, strengths.places, strengths.powers
    )


@kernel(
    "complex64[:, :, :, ::1]",
    "float32[:, ::1]",
    "complex64[:, :, :, :, ::1]",
    "int64[:, :, :, ::1]",
    "int64[:, :, :, ::1]",
    "float32[:, :, :, ::1]",
)
def _find_echoes(
    spectra: Complex, gains: Real, vectors: Complex, regions: Integer, places: Integer, powers: Real
) -> Mask:
    found = np.zeros(regions.shape, np.bool_)
    source, layer = np.empty(BINS, np.complex64), np.empty(BINS, np.complex64)
    for w in range(len(regions)):
        deep = _deep_layers(powers[w])
        if not len(deep):
            continue
        sizes = np.zeros(regions[w].max() + 1, np.int64)
        for f, s, k in deep:
            sizes[regions[w, f, s, k]] += 1

        seen = np.zeros(len(sizes), np.int64)
        excess, variance, most = np.zeros((3, len(sizes)))
        for f, s, k in deep:
            region = regions[w, f, s, k]
            seen[region] += 1
            if seen[region] % (1 + sizes[region] // _MOST_TESTS):
                continue
            cells = spectra[w, f, :, s * BINS : (s + 1) * BINS]
            _eigen_signal(cells, gains[w], vectors[w, f, s, 0], source)
            _eigen_signal(cells, gains[w], vectors[w, f, s, places[w, f, s, k]], layer)
            coherence, by_chance = _coherence(layer, source)
            # Tiles in which chance gives much, as under a line, say little.
            weight = 1 / by_chance
            excess[region] += weight * (coherence - by_chance)
            variance[region] += 1 / len(_HARMONICS)
            most[region] += weight * powers[w, f, s, k] / (1 + powers[w, f, s, k])

        for f, s, k in deep:
            region = regions[w, f, s, k]
            least = max(_COHERENT * most[region], _DEVIATIONS * np.sqrt(variance[region]))
            found[w, f, s, k] = excess[region] > least
    return found


@subroutine
def _deep_layers(powers: Real) -> list[tuple[int, int, int]]:
    """The frame, slice and layer of each that is weak enough to be an echo in its tile."""
    deep = []
    for f, s in np.ndindex(powers.shape[:2]):
        if powers.shape[2] > 1 and powers[f, s, 1] > 0:
            highest = _STRONGEST_ECHO * powers[f, s].max()
            for k, power in enumerate(powers[f, s]):
                if 0 < power < highest:
                    deep.append((f, s, k))
    return deep


@light_subroutine
def _eigen_signal(cells: Complex, gains: Real, vector: Complex, signal: Complex) -> None:
    """Fill `signal` (32,) with a tile's `cells` (P, 32) along one eigenvector, at unit energy."""
    signal[:] = 0
    for p in range(len(gains)):
        weight = vector[p].conjugate() * gains[p]
        for n in range(BINS):
            signal[n] += weight * cells[p, n]
    scale = np.float32(1 / np.sqrt(dot(signal, signal).real + 1e-30))
    for n in range(BINS):
        signal[n] *= scale


@light_subroutine
def _coherence(layer: Complex, source: Complex) -> tuple[float, float]:
    """C, and its mean for independent signals with these spectra. `layer` is overwritten."""
    by_chance = 1e-9
    for n in range(BINS):
        layer[n] *= source[n].conjugate()
        by_chance += squared(layer[n])
    coherence = 0.0
    for h in range(len(_PHASORS)):
        coherence += squared(dot(_PHASORS[h], layer))
    return coherence, _CORRELATED * len(_PHASORS) * by_chance
