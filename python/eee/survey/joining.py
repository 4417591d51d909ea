"""Joining the pieces of one transmitter.

The rules in `links` say which stronger pieces each piece may be part of. It joins the likeliest of
them, unless the tiles that they share counted them as two transmitters. That veto falls if
the piece is too brief to stand alone, or would be one more than its tiles hold. A joined piece is
measured better than its parts, so this is repeated until nothing more is joined.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Integer, Mask, Real
from .links import FAINT, RULES, Pairs
from .pieces import LEAST_MAST_RATIO, Pieces
from .signatures import SAME

_RANK_ERRORS = 0.25  # empirical: the share of a piece's tiles whose rank may be too high
_BRIEFEST = 3  # empirical: frames, for a weaker transmitter that is never heard alone


class Grouping(NamedTuple):
    """Pieces that were made of earlier ones, and the label of each earlier one; -1 if dropped."""

    pieces: Pieces
    labels: Integer

    def regrouped(self, labels: Integer) -> "Grouping":
        """With each of `pieces` added to the group that `labels` gives it, or dropped for -1."""
        if np.array_equal(labels, np.arange(len(self.pieces))):
            return self
        composed = np.where(self.labels >= 0, labels[self.labels], -1)
        return Grouping(self.pieces.joined(labels), composed)


def join(grouping: Grouping) -> Grouping:
    while len(grouping.pieces) > 1:
        hosts = _hosts(grouping.pieces)
        if hosts.max() + 1 == len(hosts):
            break
        grouping = grouping.regrouped(hosts)
    return grouping


def are_glitches(pieces: Pieces) -> Mask:
    """Those that are faint and brief, and on only beside a far stronger one that distorts."""
    is_on = pieces.noise > 0
    strongest = (is_on * pieces.heights[:, None]).max(axis=0)  # in each frame
    ratios = np.where(
        pieces.is_hidden, 4 * LEAST_MAST_RATIO, LEAST_MAST_RATIO
    )  # more in its very tiles
    is_dwarfed = pieces.heights[:, None] < ratios[:, None] * strongest
    is_always_dwarfed = (is_dwarfed | ~is_on).all(axis=1)
    return is_always_dwarfed & (pieces.snr < 2 * FAINT) & (pieces.frames <= _BRIEFEST)


def _hosts(pieces: Pieces) -> Integer:
    """A label from 0 for each piece. From the strongest down, each joins a group or begins one."""
    pairs = Pairs(pieces)
    is_linked = np.logical_or.reduce([rule(pairs) for rule in RULES])
    preferences = _preferences(pairs)
    must_join = _is_too_brief(pairs)
    transmitters_a_tile = np.ceil(pieces.ranks / pieces.tiles - _RANK_ERRORS)
    # These two grow with each group.
    shared, tiles = np.where(_are_counted_twice(pairs), 0, pieces.shared), pieces.tiles.copy()

    groups = np.arange(len(pieces))  # each is named by its strongest piece
    by_strength = np.argsort(-pieces.energy)
    for place, k in enumerate(by_strength.tolist()):
        stronger = by_strength[:place]
        hosts = stronger[is_linked[k, stronger]]
        if not len(hosts):
            continue
        choices = groups[hosts[np.argsort(-preferences[k, hosts])]]
        is_counted_apart = shared[k, choices] > _RANK_ERRORS * np.minimum(tiles[k], tiles[choices])
        # With as many hosts as its tiles hold transmitters, it must be one of them.
        is_one_too_many = len(set(choices.tolist())) >= transmitters_a_tile[k]
        if is_counted_apart.all() and not (is_one_too_many or must_join[k]):
            continue
        # The likeliest that was not counted apart, or else the likeliest of all.
        groups[k] = group = choices[is_counted_apart.argmin()]
        shared[group] += shared[k]
        shared[:, group] += shared[:, k]
        tiles[group] += tiles[k]
    return np.unique(groups, return_inverse=True)[1]


def _preferences(pairs: Pairs) -> Real:
    """(K, K): higher for a host that is more like the piece, in signature, keying and place."""
    distances = np.maximum(pairs.gaps, 0) / pairs.pieces.densities.shape[1]
    return np.minimum(pairs.fit, 1) + pairs.envelopes.strength + pairs.is_covered - distances


def _are_counted_twice(pairs: Pairs) -> Mask:
    """(K, K): where it proves nothing that tiles hold both the piece and the host.

    They have one signature, or the piece is a scrap of the host. Motion leaves scraps that are
    faint and come and go. Delayed copies leave them beside a host that fills several layers.
    """
    pieces = pairs.pieces
    is_far_weaker = pieces.energy[:, None] < LEAST_MAST_RATIO * pieces.energy
    comes_and_goes = pairs.is_faint & (pieces.frames[:, None] < pieces.frames / 2)
    fills_layers = pieces.shared.diagonal() > pieces.tiles / 2
    is_scrap = is_far_weaker & (comes_and_goes | fills_layers)
    have_one_signature = pairs.fit > SAME
    return have_one_signature | is_scrap


def _is_too_brief(pairs: Pairs) -> Mask:
    """Which are hidden, and with all their like in the channel are heard in hardly any frames."""
    pieces = pairs.pieces
    frames = ((pairs.fit > SAME) & pairs.is_covered) @ pieces.frames
    return pieces.is_hidden & (frames < min(_BRIEFEST, pieces.noise.shape[1] // 4))
