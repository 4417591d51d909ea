"""The known emitters, kept so that a block costs no more when there are many."""

from collections import OrderedDict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from .detection import Detection
from .emitters import KnownEmitter

_MOST_CANDIDATES = 100  # speed: emitters of one channel, those last heard, that may be recognised


class Register:
    """Emitters by number, from the one that was heard longest ago to the latest."""

    def __init__(self) -> None:
        self._emitters: OrderedDict[int, KnownEmitter] = OrderedDict()
        # One slot an emitter, for a search by frequency that costs a nanosecond for each.
        self._slots: dict[int, int] = {}
        self._free_slots: list[int] = []
        self._lows, self._highs = np.empty((2, 0))
        self._numbers, self._turns = np.empty((2, 0), int)
        self._turn = 0

    def __len__(self) -> int:
        return len(self._emitters)

    def __getitem__(self, number: int) -> KnownEmitter:
        return self._emitters[number]

    def __iter__(self) -> Iterator[KnownEmitter]:
        return iter(self._emitters.values())

    def latest_first(self) -> Iterator[KnownEmitter]:
        """Those last heard, and no more than may be recognised."""
        return islice(reversed(self._emitters.values()), _MOST_CANDIDATES)

    def put(self, emitter: KnownEmitter) -> None:
        """Add one, or note that it has just been heard."""
        number = emitter.number
        self._emitters[number] = emitter
        self._emitters.move_to_end(number)
        if number not in self._slots:
            self._slots[number] = self._free_slot()
        slot, channel, latest = self._slots[number], emitter.channel, emitter.fingerprint.latest
        self._lows[slot] = min(channel.low, latest.low) - channel.width / 2
        self._highs[slot] = max(channel.high, latest.high) + channel.width / 2
        self._turn += 1
        self._numbers[slot], self._turns[slot] = number, self._turn

    def remove(self, emitter: KnownEmitter) -> None:
        del self._emitters[emitter.number]
        slot = self._slots.pop(emitter.number)
        self._lows[slot] = np.inf
        self._free_slots.append(slot)

    def near(self, heard: Detection) -> list[KnownEmitter]:
        """Those whose channels come within half their own width of the detection's."""
        slots = np.flatnonzero((self._lows < heard.high) & (self._highs > heard.low))
        if len(slots) > _MOST_CANDIDATES:
            slots = slots[np.argpartition(-self._turns[slots], _MOST_CANDIDATES)[:_MOST_CANDIDATES]]
        return [self._emitters[number] for number in self._numbers[slots].tolist()]

    def _free_slot(self) -> int:
        if not self._free_slots:
            size = len(self._lows)
            more = max(size, 16)
            self._lows = np.append(self._lows, np.full(more, np.inf))
            self._highs = np.append(self._highs, np.zeros(more))
            self._numbers = np.append(self._numbers, np.zeros(more, int))
            self._turns = np.append(self._turns, np.zeros(more, int))
            self._free_slots = list(range(size + more - 1, size - 1, -1))
        return self._free_slots.pop()
