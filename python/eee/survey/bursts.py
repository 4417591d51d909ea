"""A block's detections as bursts, and which of those collide."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Real
from .detection import Detection, overlap

_SHARED_WIDTH = 0.25  # empirical: of the narrower of two, to be on one channel
_PULSE_GAP = 0.01  # physical: seconds between a sensor's pulses; slots of TDMA are longer


class KeyedBurst(NamedTuple):
    """A stretch of a detection with no pause as long as the hang."""

    start: float
    stop: float
    keyed: float  # how much of it the transmitter was on
    heard: Detection
    collided_with: frozenset[int]  # emitters


def bursts_of(
    heard: Detection, others: list[tuple[int, Detection]], hang: float, second: float, blur: float
) -> list[KeyedBurst]:
    """`others` are the block's detections of other emitters, each with its emitter's number.

    `second` is one second, and `blur` the uncertainty of an edge, in the detections' unit of time.
    """
    rivals = [
        (number, _packets(other.runs, second))
        for number, other in others
        if _share_a_channel(heard, other)
    ]
    bursts = []
    pauses = np.flatnonzero(heard.runs[1:, 0] - heard.runs[:-1, 1] > hang)
    for runs in np.split(heard.runs, pauses + 1) if len(pauses) else [heard.runs]:
        partners = [n for n, packets in rivals if _collide(_packets(runs, second), packets, blur)]
        burst = KeyedBurst(
            start=float(runs[0, 0]),
            stop=float(runs[-1, 1]),
            keyed=float((runs[:, 1] - runs[:, 0]).sum()),
            heard=heard,
            collided_with=frozenset(partners),
        )
        bursts.append(burst)
    return bursts


def _share_a_channel(one: Detection, other: Detection) -> bool:
    """Two hoppers share a band without ever meeting, so the two must share tiles as well."""
    shared = min(one.high, other.high) - max(one.low, other.low)
    return other.label in one.beside and shared > _SHARED_WIDTH * min(one.width, other.width)


def _packets(runs: Real, second: float) -> Real:
    """The runs (n, 2) with the gaps between pulses closed: another's pulse there spoils it too."""
    is_gap = runs[1:, 0] - runs[:-1, 1] > _PULSE_GAP * second
    return np.column_stack([runs[np.append(True, is_gap), 0], runs[np.append(is_gap, True), 1]])


def _collide(packets: Real, others: Real, blur: float) -> bool:
    """Whether two packets overlap by more than an edge's blur, or by most of the shorter one."""
    lengths, other_lengths = packets[:, 1] - packets[:, 0], others[:, 1] - others[:, 0]
    least = np.minimum(blur, 3 / 4 * np.minimum(lengths[:, None], other_lengths))
    return bool((overlap(packets, others) > least).any())
