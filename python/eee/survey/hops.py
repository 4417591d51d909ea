"""Frequency hoppers: bursts of like width, length and strength, of which one is on at a time."""

import numpy as np

from ..core.numeric import Integer, Mask, Real
from .keying import are_in_turn
from .pieces import Pieces

LIKE_HOPS = 1.6  # empirical: the ratio of two hops' widths or lengths; its cube, of their powers


def like_hops(pieces: Pieces) -> Mask:
    """(K, K): which pieces could be hops of one transmitter, whatever their signatures."""
    keyed = pieces.keyed
    steps = np.maximum(keyed.sum(axis=1), 1)
    bursts = np.maximum(keyed[:, 0] + (keyed[:, 1:] & ~keyed[:, :-1]).sum(axis=1), 1)
    is_cut = keyed[:, 0] | keyed[:, -1]  # by the block's edge, so that its length is unknown
    low, high = pieces.lobes

    like_widths = _are_within(high - low, LIKE_HOPS)
    like_lengths = _are_within(steps / bursts, LIKE_HOPS) | is_cut | is_cut[:, None]
    like_powers = _are_within(pieces.energy / steps, LIKE_HOPS**3)
    return are_in_turn(keyed, keyed) & like_widths & like_lengths & like_powers


def is_one_at_a_time(keyed: Mask) -> bool:
    """Whether each of these pieces (K, steps) is in turn with all the others together.

    Two hoppers that are on the air together fail this, although most of their hops are in turn.
    """
    others = keyed.sum(axis=0) - keyed > 0
    return bool(are_in_turn(keyed, others).diagonal().mean() > 3 / 4)


def _are_within(values: Real | Integer, ratio: float) -> Mask:
    return np.maximum(values, values[:, None]) < ratio * np.minimum(values, values[:, None])
