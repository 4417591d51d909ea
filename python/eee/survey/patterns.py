"""Transmitters that use many channels: combs at once, hoppers in turn, and sweeps."""

import numpy as np
from scipy import fft
from scipy.sparse.csgraph import connected_components

from ..core.numeric import Complex, Integer, Mask, Real, power
from ..tiles.regions import Components
from .likeness import ALIKE, Signatures, are_in_turn
from .pieces import POOL, STEPS, Pieces

LIKE = 1.6  # empirical: the ratio of two hops' widths, or of their lengths

FEWEST = 4  # empirical: channels of a pattern; twice as many need not have one signature
_LINE = 16  # empirical: bins of the transform, about 5 kHz, that hold one line of a comb
_COHERENT = 0.5  # empirical: the bicoherence of three lines
_AGILE = 0.25  # empirical: the width at one instant, over that in a whole block


def combs(pieces: Pieces, spectra: Complex) -> Mask:
    """Which pairs are lines of one comb, from the spectra (frames, P, bins).

    Of three evenly spaced lines a, b and c, the product a c b*² then has a steady phase. That
    holds for a carrier's sidebands too, and not for channels that share a mast.
    """
    links = np.zeros((len(pieces), len(pieces)), bool)
    peaks = POOL * (pieces.lobes[0] + pieces.lobes[1]) // 2
    lines = np.flatnonzero(
        (pieces.lobes[1] - pieces.lobes[0] < _LINE) & ((pieces.noise > 0).sum(axis=1) > 6)
    )
    lines, size = lines[np.argsort(peaks[lines])], spectra.shape[1]
    if len(lines) < 3:
        return links
    vectors = np.linalg.eigh(pieces.covariances[lines].reshape(-1, size, size))[1]
    beams = dict(zip(lines, vectors[:, :, -1].conj(), strict=True))

    def baseband(k: int, centre: int) -> Complex:
        bins = centre + np.arange(_LINE) - _LINE // 2
        return fft.ifft(beams[k] @ spectra.take(bins, axis=2, mode="wrap")).astype(complex)

    for n, a in enumerate(lines):
        for b in lines[n + 1 : n + FEWEST]:
            place = 2 * peaks[b] - peaks[a]
            c = lines[np.abs(peaks[lines] - place).argmin()]
            if abs(peaks[c] - place) <= _LINE // 2 and peaks[b] - peaks[a] > _LINE:
                product = baseband(a, peaks[a]) * baseband(c, place)
                product = product * baseband(b, peaks[b]).conj() ** 2
                chance = 2.5 * np.linalg.norm(product.sum(axis=1))
                if abs(product.sum()) > max(chance, _COHERENT * np.abs(product).sum()):
                    links[[a, c], b] = links[b, [a, c]] = True
    return links


def hops(pieces: Pieces) -> Mask:
    """Which pairs are on in turn, in bursts of like width, length and strength."""
    keyed, (low, high) = pieces.keyed, pieces.lobes
    bursts = np.count_nonzero(np.diff(keyed.astype(int), prepend=0) > 0, axis=1)
    steps = np.maximum(keyed.sum(axis=1), 1)
    is_cut = keyed[:, 0] | keyed[:, -1]
    like_length = _alike(steps / np.maximum(bursts, 1), LIKE) | is_cut | is_cut[:, None]
    like_power = _alike(pieces.energy / steps, LIKE**3)
    return are_in_turn(keyed) & _alike(high - low, LIKE) & like_length & like_power


def grouped(pieces: Pieces, links: Mask, any_signature: bool = True) -> Integer:
    """A label for each piece, the same for those that `links` (K, K) make a pattern of."""
    signatures, kept = Signatures.of(pieces), np.zeros_like(links)
    alike = links & (signatures.fit(signatures)[0] > ALIKE)
    for edges, least in [(alike, FEWEST - (not any_signature)), (links, 2 * FEWEST)][
        : 1 + any_signature
    ]:
        if np.count_nonzero(edges) >= 2 * (least - 1):
            labels = connected_components(edges, directed=False)[1]
            kept |= edges & (np.bincount(labels)[labels] >= least)
    return connected_components(kept, directed=False)[1] if kept.any() else np.arange(len(kept))


def pattern_of(own: Components, spectrum: Real, keyed: Mask, is_locked: bool) -> str | None:
    """Which of `PATTERNS` one transmitter's components make, if any."""
    strong = spectrum > spectrum.max() / LIKE**6
    channels = np.count_nonzero(np.diff(strong.astype(int), prepend=0) > 0)
    if is_locked and channels >= FEWEST and strong.sum() < np.ptp(np.flatnonzero(strong)) / 2:
        return "comb"
    instants = np.zeros((len(keyed) // STEPS, own.slices.max() + 1, 2 * STEPS), np.float32)
    instants[own.frames, own.slices] = power(fft.ifft(own.cells))[:, 2:-2]
    instants = instants.swapaxes(1, 2).reshape(2 * len(keyed), -1)[keyed.repeat(2)]
    if np.median(_width(instants)) > _AGILE * _width(instants.sum(axis=0)):
        return None
    if channels >= FEWEST:
        return "hopping"
    # A sweep keeps going one way, within a frame or from one to the next.
    for places in (instants[::lag].argmax(axis=1) for lag in (1, 2 * STEPS)):
        moves = np.sign(np.diff(places))
        moves = moves[moves != 0]
        if len(moves) > FEWEST and (moves[1:] * moves[:-1]).mean() > 1 / 2:
            return "sweep"
    return None


def _width(powers: Real) -> Real:
    """How many equal powers would be as concentrated as those along the last axis."""
    return powers.sum(axis=-1) ** 2 / ((powers**2).sum(axis=-1) + 1e-30)


def _alike(values: Real | Integer, ratio: float) -> Mask:
    return np.maximum(values, values[:, None]) < ratio * np.minimum(values, values[:, None])
