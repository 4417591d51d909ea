"""From one block of samples to the transmitters in it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, adjoint
from ..kernels.tiles import BINS
from ..tiles.band import TiledBlock
from ..tiles.regions import Components, find_components
from .collisions import PlaneWaves, copies, separate_signatures
from .joining import FAINT, are_glitches, join
from .likeness import ALIKE, Signatures
from .patterns import FEWEST, combs, grouped, hops, pattern_of
from .pieces import POOL, Pieces, cut_at_valleys, measure_pieces, step_edges
from .products import are_products
from .spurs import is_spur

_OUTSIDE = 0.005  # derived: share of the power on each side of the 99% occupied bandwidth
_NARROWEST = 2  # derived: bins of a piece's spectrum, over which a carrier may lie


@dataclass(frozen=True)
class Detection:
    """One transmitter in one block. Frequencies are in cycles a sample, and times in samples.

    Attributes
    ----------
    low, high
        The edges of its occupied bandwidth.
    snr
        Within that, at one antenna, while it is keyed.
    runs
        (n, 2): when it comes on and goes off, from the block's first sample.
    covariance, error, drift
        As for `Signatures`, shaped (channels, channels) in the receiver's own channels.
    label, beside
        A number within the block, and those of the detections that share tiles with it.
    """

    low: float
    high: float
    snr: float
    runs: Real
    covariance: Complex
    error: float
    drift: float
    label: int
    beside: frozenset[int]
    pattern: str | None

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        return self.high - self.low


class Scan(NamedTuple):
    """`flags` say what ails the receiver."""

    detections: list[Detection]
    flags: frozenset[str]


def scan(
    tiles: TiledBlock, false_alarm: float, spurs: Real, plane_waves: PlaneWaves | None
) -> Scan:
    """`spurs` are in cycles a sample, and `plane_waves` works on the receiver's own channels."""
    flags = {"clipped"} if tiles.is_clipped else set()
    found = find_components(tiles, false_alarm)
    if not len(found.regions):
        return Scan([], frozenset(flags))
    found = cut_at_valleys(found, tiles.ranks.shape[1])
    pieces, owners, is_locked, is_overdriven = _transmitters(tiles, found)
    if (owners < 0).any():
        found, owners = found[owners >= 0], owners[owners >= 0]
    if is_overdriven and not flags:
        flags = {"intermodulation"}
    signatures = Signatures.of(pieces)
    if pieces.is_hidden.any():
        separate_signatures(tiles, found, owners, pieces.is_hidden, signatures, plane_waves)
    (_, slices, size), colourer = tiles.values.shape, tiles.colourer
    colourer = colourer / np.abs(colourer).max()
    covariances = colourer @ signatures.covariances.reshape(-1, size, size) @ adjoint(colourer)
    edges = step_edges(tiles.starts, len(tiles.taper))
    detections = []
    for k in np.flatnonzero(pieces.keyed.any(axis=1) & ~are_glitches(pieces)).tolist():
        keyed = pieces.keyed[k]
        if is_spur(pieces.spectra[k], spurs) or _is_offset(pieces, k, tiles.is_clipped):
            continue
        spectrum, pattern = pieces.spectra[k].copy(), None
        if tiles.is_clipped:  # what lies beyond its main lobes may be the receiver's doing
            spectrum[: pieces.lobes[0][k]] = spectrum[pieces.lobes[1][k] :] = 0
        low, high = _occupied(spectrum)
        if (high - low) * slices > FEWEST:
            pattern = pattern_of(
                tiles, found[owners == k], pieces.densities[k], keyed, is_locked[k]
            )
        antennas = np.count_nonzero(colourer.any(axis=1))
        snr = pieces.powers[k, keyed].mean() / (antennas * (high - low) * slices)
        runs = edges[np.flatnonzero(np.diff(keyed, prepend=False, append=False))].reshape(-1, 2)
        signature = covariances[k], float(signatures.errors[k]), float(signatures.drifts[k])
        beside = frozenset(np.flatnonzero(pieces.shared[k]).tolist())
        detections.append(
            Detection(low, high, max(float(snr), 1e-3), runs, *signature, k, beside, pattern)
        )
    return Scan(detections, frozenset(flags))


def _transmitters(tiles: TiledBlock, found: Components) -> tuple[Pieces, Integer, Mask, bool]:
    """Them, each component's (-1 for a product), which hold phase-locked lines, and whether the
    receiver made products.
    """
    pieces = measure_pieces(found, tiles)
    lines, groups = combs(pieces, tiles.spectra), np.arange(len(pieces))

    def regroup(labels: Integer, always: bool = False) -> None:
        nonlocal pieces, groups
        is_new = labels.max() + 1 < len(labels)
        if is_new or always:
            pieces, joined = join(pieces.joined(labels) if is_new else pieces)
            groups = np.r_[np.r_[joined, -1][labels], -1][groups]

    regroup(grouped(pieces, lines, any_signature=False), always=True)
    is_overdriven = False
    if len(pieces) > 1:
        # Products are phase-locked like a comb's lines, so they go before signatures are waived.
        products = are_products(tiles, found, groups[found.regions], pieces.energy)
        signatures = Signatures.of(pieces)  # with a real one's, it may be that one's side lobe
        is_overdriven = bool(
            (signatures.fit(signatures)[0][products][:, ~products] < ALIKE).all(axis=1).any()
        )
        regroup(np.where(products, -1, (~products).cumsum() - 1))
        members = (np.arange(len(pieces))[:, None] == groups).astype(np.float32)
        regroup(grouped(pieces, members @ lines @ members.T > 0))
        regroup(grouped(pieces, hops(pieces)))
        regroup(copies(tiles, found, groups[found.regions], pieces))
    is_line = (lines & (groups == groups[:, None])).any(axis=1) & (groups >= 0)
    is_locked = np.bincount(groups[is_line], minlength=len(pieces)) > FEWEST
    return pieces, groups[found.regions], is_locked, is_overdriven


def _is_offset(pieces: Pieces, k: int, is_clipped: bool) -> bool:
    """Whether piece k is what a strong signal has added to the DC offset.

    That is a faint line at 0 Hz. Under the signal itself, its place is known only to a tile.
    """
    spectrum, is_faint = pieces.spectra[k], pieces.snr[k] < FAINT
    if is_faint and pieces.is_hidden[k]:
        middle, tile = len(spectrum) // 2, BINS // POOL
        return bool(spectrum[middle - tile : middle + tile].sum() > spectrum.sum() / 2)
    return (is_faint or is_clipped) and is_spur(spectrum, np.zeros(1))


def _occupied(spectrum: Real) -> tuple[float, float]:
    """The edges of a band as wide as holds 99% of its power, in cycles a sample.

    Its centre is that of 90%, which the far side lobes do not sway.
    """
    cumulative = np.maximum.accumulate(np.r_[0, spectrum.cumsum(dtype=float)])
    shares = cumulative[-1] * np.array([_OUTSIDE, 1 - _OUTSIDE, 0.05, 0.95])
    low, high, *inner = np.interp(shares, cumulative, np.arange(len(cumulative)))
    centre, half = (
        (np.mean(inner) - 0.5 / POOL) / len(spectrum) - 0.5,
        max(high - low, _NARROWEST) / 2,
    )
    return float(centre - half / len(spectrum)), float(centre + half / len(spectrum))
