"""From the tiles of one block to the transmitters in it. Nothing is remembered between blocks."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..core.numeric import Integer, Mask, Real, adjoint
from ..kernels.tiles import BINS
from ..tiles.band import TiledBlock
from ..tiles.regions import Components, find_components
from .combs import locked_lines
from .copies import label_copies
from .detection import Detection
from .hidden import PlaneWaves, measured_apart
from .hops import is_one_at_a_time, like_hops
from .joining import Grouping, are_glitches, join
from .links import FAINT
from .patterns import FEWEST_CHANNELS, pattern_of
from .pieces import BINS_A_SLICE, CELLS_A_BIN, Pieces, measure_pieces, step_edges
from .products import are_products
from .signatures import ALIKE, Signatures, steady_changes
from .spurs import is_spur
from .valleys import cut_at_valleys

_NARROWEST = 2  # derived: bins of a piece's spectrum, over which a bare carrier may lie
_LEAST_SNR = 1e-3  # derived: keeps a level in dB finite


class Scan(NamedTuple):
    """`flags` say what ails the receiver."""

    detections: list[Detection]
    flags: frozenset[str]


class _Transmitters(NamedTuple):
    """A block's pieces, joined until each is one transmitter."""

    pieces: Pieces
    owners: Integer  # (n,): the transmitter of each component; -1 for a product
    is_locked: Mask  # (K,): it has enough lines that are locked in phase for a comb
    is_overdriven: bool  # the receiver made products


def scan(
    tiles: TiledBlock, false_alarm: float, spurs: Real, plane_waves: PlaneWaves | None
) -> Scan:
    """`spurs` are in cycles a sample, and `plane_waves` works on the receiver's own channels."""
    flags = frozenset({"clipped"} if tiles.is_clipped else ())
    found = find_components(tiles, false_alarm)
    if not len(found.regions):
        return Scan([], flags)
    found = cut_at_valleys(found, tiles.ranks.shape[1])
    transmitters = _transmitters(tiles, found)
    if transmitters.is_overdriven and not tiles.is_clipped:
        flags = frozenset({"intermodulation"})
    return Scan(_detections(tiles, found, transmitters, spurs, plane_waves), flags)


def _transmitters(tiles: TiledBlock, found: Components) -> _Transmitters:
    pieces = measure_pieces(found, tiles)
    are_locked = locked_lines(pieces, tiles.spectra)
    grouping = Grouping(pieces, np.arange(len(pieces)))

    # A carrier and two sidebands are the smallest comb.
    grouping = join(grouping.regrouped(_groups(are_locked & _are_alike(pieces), least=3)))
    is_overdriven = False
    if len(grouping.pieces) > 1:
        # Products are locked in phase like a comb's lines, so they must go first.
        owners = grouping.labels[found.regions]
        is_product = are_products(tiles, found, owners, grouping.pieces.energy)
        if is_product.any():
            # One that has a real transmitter's signature may only be that one's side lobe.
            is_like_a_real_one = _are_alike(grouping.pieces)[:, ~is_product].any(axis=1)
            is_overdriven = bool((is_product & ~is_like_a_real_one).any())
            grouping = _rejoined(grouping, np.where(is_product, -1, (~is_product).cumsum() - 1))
        grouping = _join_combs(grouping, are_locked)
        grouping = _join_hops(grouping)
        owners = grouping.labels[found.regions]
        grouping = _rejoined(grouping, label_copies(tiles, found, owners, grouping.pieces))

    labels = grouping.labels
    is_line = (are_locked & (labels == labels[:, None])).any(axis=1) & (labels >= 0)
    lines = np.bincount(labels[is_line], minlength=len(grouping.pieces))
    return _Transmitters(
        pieces=grouping.pieces,
        owners=labels[found.regions],
        is_locked=lines > FEWEST_CHANNELS,
        is_overdriven=is_overdriven,
    )


def _rejoined(grouping: Grouping, labels: Integer) -> Grouping:
    """Regrouped by `labels`. If that changes anything, more pieces may now be joined."""
    regrouped = grouping.regrouped(labels)
    return grouping if regrouped is grouping else join(regrouped)


def _join_combs(grouping: Grouping, first_links: Mask) -> Grouping:
    """`first_links` say which of the very first pieces are neighbouring lines.

    Across a wide band echoes change the signature, so twice as many lines need not have one.
    """
    if not first_links.any():
        return grouping
    members = (np.arange(len(grouping.pieces))[:, None] == grouping.labels).astype(np.float32)
    links = members @ first_links @ members.T > 0
    with_one_signature = _in_groups(links & _are_alike(grouping.pieces), FEWEST_CHANNELS)
    with_any_signature = _in_groups(links, 2 * FEWEST_CHANNELS)
    return _rejoined(grouping, _groups(with_one_signature | with_any_signature, least=2))


def _join_hops(grouping: Grouping) -> Grouping:
    """As for a comb, twice as many hops need not have one signature, if no two are on at once."""
    pieces = grouping.pieces
    if len(pieces) < FEWEST_CHANNELS:
        return grouping
    links = like_hops(pieces)
    kept = _in_groups(links & _are_alike(pieces), FEWEST_CHANNELS)
    labels = _groups(links, least=2 * FEWEST_CHANNELS)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        is_member = labels == label
        if is_one_at_a_time(pieces.keyed[is_member]):
            kept |= links & is_member
    return _rejoined(grouping, _groups(kept, least=2))


def _are_alike(pieces: Pieces) -> Mask:
    signatures = Signatures.of(pieces)
    return signatures.fit(signatures) > ALIKE


def _groups(links: Mask, least: int) -> Integer:
    """A label from 0 for each piece: one for each group of `least` or more that `links` connect."""
    links = _in_groups(links, least)
    if not links.any():
        return np.arange(len(links))
    return connected_components(links, directed=False)[1]


def _in_groups(links: Mask, least: int) -> Mask:
    """Those of the symmetric `links` (K, K) that connect groups of `least` or more."""
    if np.count_nonzero(links) < 2 * (least - 1):
        return np.zeros_like(links)
    labels = connected_components(links, directed=False)[1]
    return links & (np.bincount(labels)[labels] >= least)


def _detections(
    tiles: TiledBlock,
    found: Components,
    transmitters: _Transmitters,
    spurs: Real,
    plane_waves: PlaneWaves | None,
) -> list[Detection]:
    pieces, owners = transmitters.pieces, transmitters.owners
    if (owners < 0).any():
        found, owners = found[owners >= 0], owners[owners >= 0]
    signatures = Signatures.of(pieces)
    if pieces.is_hidden.any():
        signatures = measured_apart(signatures, pieces.is_hidden, tiles, found, owners, plane_waves)
    changes = steady_changes(pieces)

    _, slices, size = tiles.values.shape
    colourer = tiles.colourer / np.abs(tiles.colourer).max()
    covariances = colourer @ signatures.covariances.reshape(-1, size, size) @ adjoint(colourer)
    antennas = np.count_nonzero(colourer.any(axis=1))
    edges = step_edges(tiles.starts, len(tiles.taper))

    detections = []
    for k in np.flatnonzero(pieces.keyed.any(axis=1) & ~are_glitches(pieces)).tolist():
        if is_spur(pieces.spectra[k], spurs) or _is_dc_offset(pieces, k, tiles.is_clipped):
            continue
        keyed = pieces.keyed[k]
        low, high = _occupied_band(pieces, k, tiles.is_clipped)
        slices_wide = (high - low) * slices
        pattern = None
        if slices_wide > FEWEST_CHANNELS:
            own = found[owners == k] if len(pieces) > 1 else found
            pattern = pattern_of(tiles, own, pieces.densities[k], keyed, transmitters.is_locked[k])
        snr = float(pieces.powers[k, keyed].mean() / (antennas * slices_wide))
        switches = np.flatnonzero(np.diff(keyed, prepend=False, append=False))
        centroid = float(pieces.frequency_moments[k] / pieces.energy[k] / (slices * BINS) - 0.5)
        detection = Detection(
            low=low,
            high=high,
            carrier=min(max(centroid, low), high),
            snr=max(snr, _LEAST_SNR),
            runs=edges[switches].reshape(-1, 2),
            covariance=covariances[k],
            error=float(signatures.errors[k]),
            drift=float(signatures.drifts[k]),
            change=float(changes[k]),
            is_hidden=bool(pieces.is_hidden[k]),
            label=k,
            beside=frozenset(np.flatnonzero(pieces.shared[k]).tolist()) - {k},
            pattern=pattern,
        )
        detections.append(detection)
    return detections


def _is_dc_offset(pieces: Pieces, k: int, is_clipped: bool) -> bool:
    """Whether piece k is what a strong signal has added to the DC offset.

    That is a faint line at 0 Hz. Under the signal itself, its place is known only to a slice.
    """
    spectrum, is_faint = pieces.spectra[k], pieces.snr[k] < FAINT
    if is_faint and pieces.is_hidden[k]:
        middle = len(spectrum) // 2
        around_0_hz = spectrum[middle - BINS_A_SLICE : middle + BINS_A_SLICE]
        return bool(around_0_hz.sum() > spectrum.sum() / 2)
    return (is_faint or is_clipped) and is_spur(spectrum, np.zeros(1))


def _occupied_band(pieces: Pieces, k: int, is_clipped: bool) -> tuple[float, float]:
    """The edges of a band as wide as holds 99% of piece k's power, in cycles a sample.

    Its centre is that of the band that holds 90%, which the far side lobes do not sway.
    """
    spectrum = pieces.spectra[k].astype(float)
    if is_clipped:  # what lies beyond its main lobes may be the receiver's doing
        first, stop = pieces.lobes[0][k], pieces.lobes[1][k]
        spectrum[:first] = spectrum[stop:] = 0
    below = np.maximum.accumulate(np.append(0, spectrum.cumsum()))  # the power below each bin
    shares = np.array([0.005, 0.05, 0.95, 0.995])
    lowest, low, high, highest = np.interp(shares * below[-1], below, np.arange(len(below)))
    centre = (low + high) / 2 - 0.5 / CELLS_A_BIN  # a bin begins half a cell before its first
    half_width = max(highest - lowest, _NARROWEST) / 2
    bins = len(spectrum)
    return float((centre - half_width) / bins - 0.5), float((centre + half_width) / bins - 0.5)
