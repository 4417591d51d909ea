"""Which pieces are one transmitter, by their signatures and their keying.

Channels that only share a mast have one signature too. But they are keyed independently, are of
like strength, and have empty bins between them.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..core.numeric import Integer, Mask, Real
from .likeness import ALIKE, SAME, Signatures, are_in_turn, are_together, envelope_correlation
from .pieces import SPUR, Pieces

_CERTAIN, _LIKELY = 4.5, 2.7  # empirical: standard deviations of two envelopes' correlation
_STRONG = 0.4  # empirical: that correlation, for signatures that are only possibly the same
_REACH = 128  # empirical: bins, about 150 kHz, from one tone of a transmitter to the next
_NEAR = 0.4  # empirical: a gap between two main lobes, over the wider
_NOTCH = 0.1  # empirical: the same over the narrower; channels have wider guard bands
_COVERED = 0.25  # empirical: a host's density at a piece's peak, over the piece's own
_FAINT = 4.0  # empirical: the SNR under which a side lobe's keying does not show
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
    is_dwarfed = (~is_on | (heights[:, None] < SPUR * strongest)).all(axis=1)
    return is_dwarfed & (pieces.snr < 2 * _FAINT) & (is_on.sum(axis=1) <= _BRIEFEST)


def _hosts(pieces: Pieces) -> Integer:
    """Each piece joins the likeliest stronger one, unless its tiles count them as two."""
    linked, is_skirt, scores = _links(pieces)
    shared, tiles = pieces.shared.copy(), pieces.tiles.copy()
    crowds = np.ceil(pieces.ranks / pieces.tiles - _SHARED)
    frames = np.count_nonzero(pieces.noise, axis=1)
    is_glitch = is_skirt | pieces.is_hidden & (frames < min(_BRIEFEST, pieces.noise.shape[1] // 4))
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


def _links(pieces: Pieces) -> tuple[Mask, Mask, Real]:
    """Whether piece i may be part of piece j, and a score that is highest for the likeliest."""
    signatures = Signatures.of(pieces)
    fit, may_be_alike = signatures.fit(signatures)
    in_turn, together = are_in_turn(pieces.keyed), are_together(pieces.keyed)
    correlation, significance = envelope_correlation(pieces.envelopes)

    peaks, heights = pieces.densities.argmax(axis=1), pieces.densities.max(axis=1)
    low, high = pieces.lobes
    widths, gaps = high - low, np.maximum(low - high[:, None], low[:, None] - high)
    covered = _COVERED * heights[:, None] < pieces.densities[:, peaks].T
    notched = np.abs(gaps) < _NOTCH * np.minimum(widths, widths[:, None])
    near = gaps < _NEAR * np.maximum(widths, widths[:, None])
    within_reach = gaps < _REACH

    # No keying is abrupt enough for side lobes that fall more slowly than 1 / f².
    lobe_mask = heights / (1 + ((peaks[:, None] - peaks) / widths) ** 2)
    is_lobe = (pieces.snr < _FAINT)[:, None] & (heights[:, None] < lobe_mask)
    is_spur = heights[:, None] < SPUR * heights
    is_same = fit - signatures.drifts > SAME
    is_steady = pieces.keyed.mean(axis=1) > 1 - _SHARED
    both_hidden = pieces.is_hidden & pieces.is_hidden[:, None]

    # In the skirts of strong transmitters, their signatures blend.
    nearby = maximum_filter1d(pieces.densities, _REACH // 2, axis=1, mode="wrap")[:, peaks].T
    outside = (peaks[:, None] < low) | (peaks[:, None] >= high)
    skirts = is_spur & outside & (nearby > _COVERED * heights[:, None])
    is_skirt = signatures.are_mixtures(skirts) & skirts.any(axis=1)

    dependent = significance > np.where(within_reach, _LIKELY, _CERTAIN)
    beside = covered | notched | near & (in_turn | is_lobe | both_hidden)
    linked = may_be_alike & (beside | dependent & within_reach & (correlation > _STRONG))
    linked |= (fit > ALIKE) & (
        dependent & (correlation > np.where(within_reach, _STRONG / 2, _STRONG))
        | together & (within_reach | (heights[:, None] < SPUR**0.5 * heights))
        | is_lobe
        | (gaps < 0)
        | is_same & is_steady[:, None] & (pieces.energy[:, None] < SPUR * pieces.energy)
    )
    distances = gaps.clip(0) / pieces.spectra.shape[1]
    return (
        linked | skirts & is_skirt[:, None],
        is_skirt,
        np.minimum(fit, 1) + correlation + covered - distances,
    )
