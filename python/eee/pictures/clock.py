"""True time for a run of windows: the samples heard, and those lost between them."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from typing import Any, NamedTuple

from ..core.estimate import Estimate
from .shown import plural


class Place(NamedTuple):
    """Where a window lies in its stream. The fields are those of an `Estimate`."""

    offset: int
    lost: int = 0
    time: float | None = None
    after_gap: bool = False

    @classmethod
    def of(cls, estimate: Estimate) -> Place:
        return cls(estimate.offset, estimate.lost, estimate.time, "after_gap" in estimate.flags)

    @classmethod
    def told(cls, message: Mapping[str, Any], flags: Container[str]) -> Place:
        lost = message.get("lost", 0)  # release 1 does not send it
        return cls(message["offset"], lost, message["time"], "after_gap" in flags)


class Moment(NamedTuple):
    """When a window began, counted from the first one."""

    start: float
    gap: float | None = None  # how long nothing was heard before it; None in an unbroken stream


class Clock:
    """Follows windows in order, any number of which may have been skipped.

    It goes by their Unix times, failing those by the sample rate, and failing that by when
    they arrived. It never runs backwards, as a recording that repeats would.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.missed = 0.0
        self.gaps = 0
        self._last: tuple[Place, float] | None = None

    def follow(self, place: Place, sample_rate: float | None, arrival: float = 0.0) -> Moment:
        (last, last_arrival), self._last = self._last or (None, 0.0), (place, arrival)
        if last is None:
            return Moment(self.now)
        heard, lost = place.offset - last.offset, max(place.lost - last.lost, 0)
        is_broken = place.after_gap or lost > 0 or heard < 0
        heard = max(heard, 0)
        sampled, waited = (heard + lost) / (sample_rate or math.inf), arrival - last_arrival
        if place.time is not None and last.time is not None and place.time > last.time:
            elapsed = place.time - last.time
            missed = elapsed * (lost / (heard + lost) if lost else not heard)
        elif is_broken and not lost:  # only the wait tells how long it was
            elapsed = max(sampled, waited)
            missed = elapsed - sampled
        else:
            elapsed = sampled or waited
            missed = elapsed * lost / max(heard + lost, 1)
        self.now += elapsed
        if not is_broken:
            return Moment(self.now)
        self.missed += missed
        self.gaps += 1
        return Moment(self.now, missed)


class WindowClock(Clock):
    """For one counter's estimates: in seconds, or in samples if the rate is unknown."""

    def __init__(self, sample_rate: float | None = None) -> None:
        super().__init__()
        self.sample_rate = sample_rate
        self.end = 0.0

    def add(self, estimate: Estimate) -> Moment:
        place, rate = Place.of(estimate), self.sample_rate or 1
        if self._last is None:
            self.now = (place.offset + place.lost) / rate
        moment = self.follow(place if self.sample_rate else place._replace(time=None), rate)
        self.end = moment.start + estimate.snapshots / rate
        return moment

    def __str__(self) -> str:
        return heard_words(self.end, self.missed, self.gaps, bool(self.sample_rate))


def heard_words(span: float, missed: float, gaps: int, in_seconds: bool = True) -> str:
    """Such as "heard 24% of 17 s, with 38 gaps"."""
    percent = 100 * (1 - missed / span) if span else 100
    share = f"{min(percent, 99.9):.1f}".removesuffix(".0") if missed else "100"
    seconds = f"{span:.3g} s" if span < 999 else f"{span:.0f} s"
    words = f"heard {share}% of {seconds if in_seconds else f'{span:.0f} samples'}"
    if not gaps:
        return words
    return f"{words}, with {plural(gaps, 'gap')}{' of unknown length' * (not missed)}"
