"""Which pieces are one transmitter, by their signatures and their keying.

Channels that only share a mast have one signature too. But they are keyed independently, are of
like strength, and have empty bins between them.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..core.numeric import Integer, Mask, Real
from .likeness import ALIKE, SAME, Signatures, are_in_turn, edge_coincidence, envelope_correlation
from .pieces import SPUR, Pieces

_CERTAIN = 4.5  # derived: standard deviations, which a correlation passes once in 100,000 times
_LIKELY = 2.7  # empirical: the same for two that are close; once in 150 times
_STRONG = 0.4  # empirical: that correlation, for signatures that are only possibly the same
_REACH = 128  # empirical: bins, about 150 kHz, from one tone of a transmitter to the next
_NEAR = 0.4  # empirical: a gap between two main lobes, over the wider
_NOTCH = 0.1  # empirical: the same over the narrower; channels have wider guard bands
_COVERED = 0.25  # empirical: a host's density at a piece's peak, over the piece's own
FAINT = 4.0  # empirical: the SNR under which a side lobe's keying does not show
_SHARED = 0.25  # empirical: of a piece's tiles; fewer in common are errors of rank
_BRIEFEST = 3  # empirical: frames, for a weaker transmitter that is never heard alone


def join(pieces: Pieces) -> tuple[Pieces, Integer]:
    """The transmitters, and which of them each piece is part of."""
    groups = np.arange(len(pieces))
    while len(pieces) > 1 and (hosts := _hosts(pieces)).max() + 1 < len(pieces):
        pieces, groups = pieces.joined(hosts), hosts[groups]
    return pieces, groups


def are_glitches(pieces: Pieces) -> Mask:
    """Those that are faint and brief, beside a far stronger one that the receiver distorts."""
    is_on, heights = pieces.noise > 0, pieces.densities.max(axis=1)
    strongest = (is_on * heights[:, None]).max(axis=0)
    limits = SPUR * (1 + 3 * pieces.is_hidden[:, None]) * strongest  # higher in its very tiles
    is_dwarfed = (~is_on | (heights[:, None] < limits)).all(axis=1)
    return is_dwarfed & (pieces.snr < 2 * FAINT) & (is_on.sum(axis=1) <= _BRIEFEST)


def _hosts(pieces: Pieces) -> Integer:
    """Each piece joins the likeliest stronger one, unless its tiles count them as two."""
    linked, is_glitch, scores, is_same = _links(pieces)
    shared, tiles = pieces.shared * ~is_same, pieces.tiles.copy()
    crowds = np.ceil(pieces.ranks / pieces.tiles - _SHARED)
    owners, order = np.arange(len(pieces)), np.argsort(-pieces.energy)
    for n, k in enumerate(order):
        hosts = order[:n][linked[k, order[:n]]]
        hosts = owners[hosts[np.argsort(-scores[k, hosts])]]
        is_other = shared[k, hosts] > _SHARED * np.minimum(tiles[k], tiles[hosts])
        # With as many hosts as its tiles hold transmitters, it is one of them.
        if len(hosts) and (not is_other.all() or len(set(hosts)) >= crowds[k] or is_glitch[k]):
            owners[k] = host = hosts[is_other.argmin()]
            shared[host] += shared[k]
            shared[:, host] += shared[:, k]
            tiles[host] += tiles[k]
    return np.unique(owners, return_inverse=True)[1]


def _links(pieces: Pieces) -> tuple[Mask, Mask, Real, Mask]:
    """Whether piece i may be part of piece j; which cannot stand alone; a score for each link; and
    which pairs have one signature beyond doubt.
    """
    signatures = Signatures.of(pieces)
    fit, may_be_alike = signatures.fit(signatures)
    correlation, significance = envelope_correlation(pieces.envelopes)
    densities, hosts, (low, high) = pieces.densities, np.arange(len(pieces)), pieces.lobes
    peaks, heights = densities.argmax(axis=1)[:, None], densities.max(axis=1)
    widths, gaps = high - low, np.maximum(low - high[:, None], low[:, None] - high)
    ratios, is_hidden = heights[:, None] / heights, pieces.is_hidden[:, None]

    def is_matched(spectra: Real, places: Integer) -> Mask:
        return (
            spectra[hosts, places * spectra.shape[1] // densities.shape[1] % spectra.shape[1]]
            > _COVERED * heights[:, None]
        )

    # In one channel, a signature that may have drifted will do.
    covered = is_matched(densities, peaks)
    notched = np.abs(gaps) < _NOTCH * np.minimum(widths, widths[:, None])
    near, within_reach = gaps < _NEAR * np.maximum(widths, widths[:, None]), gaps < _REACH
    in_channel = (
        covered
        | notched
        | near & within_reach & (are_in_turn(pieces.keyed, pieces.keyed) | is_hidden & is_hidden.T)
    )
    in_channel |= (gaps < 0) & (fit > np.where(is_hidden, ALIKE**3, ALIKE))

    dependent = significance > np.where(within_reach, _LIKELY, _CERTAIN)
    tones = dependent & within_reach & (correlation > _STRONG)
    keyed = dependent & (correlation > np.where(within_reach, _STRONG / 2, _STRONG))
    edges = edge_coincidence(pieces.keyed)
    together = np.hypot(edges, significance * (correlation > _STRONG / 2)) > _LIKELY
    keyed |= together & (within_reach | (ratios < SPUR**0.5))
    is_faint = (pieces.snr < 2 * FAINT)[:, None]
    is_ghost = together & is_faint & (ratios < SPUR) & are_in_turn(pieces.keyed, ~pieces.keyed)

    # Side lobes fall at least as 1 / f², and have twins unless they are too faint to show.
    coarse = np.maximum(densities[:, 2::8], densities[:, 6::8])  # a bin a tile
    nearby = maximum_filter1d(coarse, _REACH // 16 + 1, axis=1, mode="wrap")
    has_twin = is_matched(coarse, low + high - 1 - peaks)
    is_lobe = ratios * (1 + ((peaks - peaks.T) / widths) ** 2) < 1
    is_lobe &= has_twin | (pieces.snr < FAINT)[:, None]
    is_same = fit - signatures.drifts - signatures.drifts[:, None] > SAME
    is_spur = (pieces.energy[:, None] < SPUR * pieces.energy) & (fit - signatures.drifts > SAME)
    is_spur &= (pieces.keyed.mean(axis=1) > 1 - _SHARED)[:, None]

    # In the skirts of strong transmitters, their signatures blend.
    skirts = (ratios < SPUR) & ((peaks < low) | (peaks >= high)) & is_matched(nearby, peaks)
    is_skirt = signatures.are_mixtures(skirts) & skirts.any(axis=1)

    linked = may_be_alike & (in_channel | tones | near & is_lobe)
    linked |= (fit > ALIKE) & (keyed | is_lobe) | is_spur | skirts & is_skirt[:, None]
    linked |= is_ghost | tones & (significance > _CERTAIN) & (fit > ALIKE**3)
    scores = np.minimum(fit, 1) + correlation + covered - gaps.clip(0) / densities.shape[1]
    frames = ((fit > SAME) & covered) @ np.count_nonzero(pieces.noise, axis=1)
    is_brief = pieces.is_hidden & (frames < min(_BRIEFEST, pieces.noise.shape[1] // 4))
    return linked, is_skirt | is_brief, scores, is_same
