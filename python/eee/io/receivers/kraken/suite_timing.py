"""What the suite's headers do not say, worked out from the packets around them.

A header is written as its packet is sent, so it runs ahead of the samples. And there is no
sequence number, so only the clock can tell that packets were dropped.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ....core.numeric import Complex
from .frames import Frame
from .suite import FLAG_LAG, LATE_PACKETS

# Seconds of samples that are not to be trusted.
_NOISE_TAIL = 0.75  # after the noise source; the vendor's own logger waits as long
_RETUNE = 2.0  # after a new setting shows, unless the server begins to recalibrate first

_STRETCH = 0.5  # seconds in which some packet should come without having queued
_STRETCHES = 4  # a delay that outlasts so many is no backlog
_JITTER = 0.015  # seconds by which the earliest packets of two stretches may differ
_LEAST_LOSS = 0.05  # seconds
_SILENCE = 0.5  # seconds; more than the sockets' buffers hold
_CLOCK_ERROR = 2e-4  # between the receiver's crystal and ours

_HOPPED = "the scanner has hopped without recalibrating, so counts hold but bearings do not"
_SLOW = (
    "packets come too slowly for 2.4 MS/s, so times are wrong: the server is overloaded and "
    "drops them, or was built for another rate"
)


class Settling:
    """Withholds the packets whose samples are older than what their header says."""

    def __init__(self) -> None:
        self._last: Frame | None = None
        self._flags_left = self._retune_left = 0.0
        self._has_hopped = False

    def judge(self, frame: Frame) -> Frame:
        """Call for every packet, in order."""
        last, self._last = self._last or frame, frame
        hop = frame.tuning != last.tuning
        self._has_hopped = (self._has_hopped or hop) and not frame.noise_source
        if hop or not frame.usable:
            self._retune_left = 0.0
            self._flags_left = max(
                self._flags_left, _NOISE_TAIL if frame.noise_source else FLAG_LAG
            )
        elif last.usable and (frame.frequency, frame.gains) != (last.frequency, last.gains):
            self._retune_left = _RETUNE
        if not frame.usable:
            return frame
        if max(self._flags_left, self._retune_left) <= 0:
            return replace(frame, note=_HOPPED) if self._has_hopped else frame
        self._flags_left -= frame.duration
        self._retune_left -= frame.duration
        return replace(frame, usable=False, note="")


def held_back(packets: Iterable[tuple[Frame, Complex]]) -> Iterator[tuple[Frame, Complex]]:
    """Passes each packet once those after it show that the noise source was not yet on."""
    held: deque[tuple[Frame, Complex]] = deque()
    for frame, samples in packets:
        if frame.noise_source:
            held = deque((replace(each, usable=False, note=""), x) for each, x in held)
        held.append((frame, samples))
        while held and (len(held) > LATE_PACKETS or not held[0][0].usable):
            yield held.popleft()


class Numbering:
    """Numbers the packets, skipping as many as the clock says were dropped.

    A packet's delay is its arrival less the duration of all before it. A backlog raises the
    delay for a moment, and a loss for good, so a short loss shows only about two seconds late.
    """

    def __init__(self) -> None:
        self._index = 0
        self._streamed = 0.0
        self._last_arrival = self._stretch_end = math.nan
        self._delays: deque[float] = deque(maxlen=_STRETCHES)  # the least of each stretch
        self._least = math.inf  # of this one
        self._usual: float | None = None  # known once the stream has kept to its rate
        self._is_slow = False

    def number(self, frame: Frame, arrival: float) -> Frame:
        """Call for every packet, in order, with a monotonic time in seconds."""
        silence, self._last_arrival = arrival - self._last_arrival, arrival
        if not frame.usable:  # the server may pause while it tunes or calibrates
            self._delays.clear()
            self._least, self._usual, self._last_arrival = math.inf, None, math.nan
            return frame
        self._streamed += frame.duration
        lost = 0.0
        if silence > _SILENCE + frame.duration:
            lost = silence - frame.duration
        elif not arrival < self._stretch_end:
            lost = self._end_stretch(arrival)
        skipped = round(lost / frame.duration)
        self._streamed += skipped * frame.duration
        self._index += 1 + skipped
        self._least = min(self._least, arrival - self._streamed)
        return replace(frame, index=self._index % 2**32, note=_SLOW if self._is_slow else "")

    def _end_stretch(self, now: float) -> float:
        """The seconds that have now proved to be lost."""
        delays = self._delays
        if self._least < math.inf:
            delays.append(self._least)
        self._least, self._stretch_end = math.inf, now + _STRETCH
        if len(delays) < 2:
            return 0.0
        growth = delays[-1] - delays[-2]
        if self._usual is None:
            self._is_slow = growth > _JITTER and (self._is_slow or len(delays) == _STRETCHES)
            self._usual = delays[-1] if abs(growth) <= _JITTER else None
            return 0.0
        self._usual = min(self._usual + _CLOCK_ERROR * _STRETCH, delays[-1])
        lost = min(delays) - self._usual
        if len(delays) < _STRETCHES or growth < -_JITTER or lost < _LEAST_LOSS:
            return 0.0
        delays.clear()
        return lost
