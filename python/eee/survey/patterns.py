"""Transmitters that use many channels: combs at once, hoppers in turn, and sweeps."""

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d
from scipy.sparse.csgraph import connected_components

from ..core.numeric import Complex, Integer, Mask, Real, energy, median, power
from ..kernels.fourier import inverse_fft
from ..kernels.tiles import BINS
from ..tiles.band import TiledBlock
from ..tiles.regions import Components
from .likeness import ALIKE, SAME, Signatures, are_in_turn
from .pieces import POOL, SPUR, STEPS, Pieces

LIKE = 1.6  # empirical: the ratio of two hops' widths, or of their lengths

FEWEST = 4  # empirical: channels of a pattern; twice as many need not have one signature
_LINE = 16  # empirical: bins of the transform, about 5 kHz, that hold one line of a comb
_STEADY = 0.6  # derived: of a sweep's steps go on at one rate; of a smooth noise's, 0.43
_AGILE = 0.25  # empirical: the width at one instant, over that in a whole block


def combs(pieces: Pieces, spectra: Complex) -> Mask:
    """Which pairs are lines of one comb, from the spectra (frames, P, bins).

    Of three evenly spaced lines a, b and c, the beats b a* and c b* are then coherent. That holds
    for a carrier's sidebands too, and not for channels on a mast, which are modulated apart.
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
                trio = np.array([baseband(a, peaks[a]), baseband(b, peaks[b]), baseband(c, place)])
                lower, upper = trio[1:] * trio[:-1].conj()
                frames = (lower * upper.conj()).sum(axis=1)
                coherence = abs(frames.sum()) / np.linalg.norm(lower) / np.linalg.norm(upper)
                by_noise = (1 / power(trio).mean(axis=(1, 2))).sum() / _LINE
                if abs(frames.sum()) > 2.5 * np.linalg.norm(frames) and coherence > max(
                    SAME - 2 * by_noise, 1 / 2
                ):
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
    return are_in_turn(keyed, keyed) & _alike(high - low, LIKE) & like_length & like_power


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


def pattern_of(
    tiles: TiledBlock, own: Components, spectrum: Real, keyed: Mask, is_locked: bool
) -> str | None:
    """Which of `PATTERNS` one transmitter's components make, if any."""
    if _is_chirp(tiles, own):  # a quick sweep has lines, like a comb
        return "sweep"
    lines = spectrum > np.maximum(SPUR * spectrum.max(), maximum_filter1d(spectrum, _LINE) / 4)
    if is_locked and _runs(lines) >= FEWEST and lines.sum() < np.ptp(np.flatnonzero(lines)) / 2:
        return "comb"
    instants = np.zeros((len(keyed) // STEPS, own.slices.max() + 1, 2 * STEPS), np.float32)
    instants[own.frames, own.slices] = power(fft.ifft(own.cells))[:, 2:-2]
    instants = instants.swapaxes(1, 2).reshape(2 * len(keyed), -1)[keyed.repeat(2)]
    if np.median(_width(instants)) > _AGILE * _width(instants.sum(axis=0)):
        return None
    if _runs(spectrum > spectrum.max() / LIKE**6) >= FEWEST:
        return "hopping"
    # A slow sweep keeps going one way, within a frame or from one to the next.
    for places in (instants[::lag].argmax(axis=1) for lag in (1, 2 * STEPS)):
        moves = np.sign(np.diff(places))
        moves = moves[moves != 0]
        if len(moves) > FEWEST and (moves[1:] * moves[:-1]).mean() > 1 / 2:
            return "sweep"
    return None


def _is_chirp(tiles: TiledBlock, own: Components) -> bool:
    """Whether in its strongest frame, on some scale of time, its frequency moves at one rate."""
    powers = energy(own.cells)
    frame = np.bincount(own.frames, powers).argmax()
    rows = own.frames == frame
    heard = own.signatures[rows][powers[rows].argmax()].conj() @ tiles.spectra[frame]
    is_own = np.zeros(tiles.ranks.shape[1], bool)
    is_own[own.slices[rows]] = True
    signal = inverse_fft(heard * is_own.repeat(BINS)).astype(complex)
    turns = signal[1:] * signal[:-1].conj()
    while len(turns) > 2 * BINS:
        turns = turns[:-1:2] + turns[1::2]
        moves = np.angle(turns[1:] * turns[:-1].conj())
        is_usual = np.abs(np.abs(moves) / (median(np.abs(moves)) + 1e-9) - 1) < 1 / 2
        if (is_usual[1:] & (moves[1:] * moves[:-1] > 0)).mean() > _STEADY:
            return True
    return False


def _runs(marked: Mask) -> int:
    return np.count_nonzero(np.diff(marked, prepend=False) & marked)


def _width(powers: Real) -> Real:
    """How many equal powers would be as concentrated as those along the last axis."""
    powers = powers.astype(float)
    return powers.sum(axis=-1) ** 2 / ((powers**2).sum(axis=-1) + 1e-30)


def _alike(values: Real | Integer, ratio: float) -> Mask:
    return np.maximum(values, values[:, None]) < ratio * np.minimum(values, values[:, None])
