"""True time for a run of windows: the samples heard, and those lost between them."""

import math
from typing import NamedTuple

from ..core.dates import is_date, span_words
from ..core.estimate import Estimate
from ..stream.windows import Place as Place
from .shown import plural

_RECENT = 2.0  # seconds over which a display's share counted is taken


class Moment(NamedTuple):
    """When a window began, counted from the first one."""

    start: float
    gap: float | None = None  # how long nothing was heard before it; None in an unbroken stream
    counted: float = 1.0  # the share of recent samples that `keep_up` did not pass over


class Clock:
    """Follows windows in order, any number of which may have been skipped.

    It goes by their Unix times, failing those by the sample rate, and failing that by when
    they arrived. It never runs backwards, as a recording that repeats would.

    Attributes
    ----------
    epoch
        The Unix time at which `now` was 0; None if the windows tell no date.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.missed = 0.0
        self.gaps = 0
        self.epoch: float | None = None
        self._heard = self._skipped = 0  # samples
        self._recently_skipped = 0.0
        self._last: tuple[Place, float] | None = None

    def follow(self, place: Place, sample_rate: float | None, arrival: float = 0.0) -> Moment:
        (last, last_arrival), self._last = self._last or (None, 0.0), (place, arrival)
        moment = Moment(self.now)
        if last is not None:
            moment = self._advance(last, place, sample_rate, arrival - last_arrival)
        if is_date(place.time):  # the latest is best: a computer's clock may be set late
            self.epoch = place.time - self.now
        return moment

    @property
    def counted(self) -> float:
        """The share of all samples heard that `keep_up` did not pass over."""
        return 1 - self._skipped / max(self._heard, 1)

    def _advance(self, last: Place, place: Place, rate: float | None, waited: float) -> Moment:
        heard, lost = place.offset - last.offset, max(place.lost - last.lost, 0)
        is_broken = place.after_gap or lost > 0 or heard < 0
        heard = max(heard, 0)
        sampled = (heard + lost) / (rate or math.inf)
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
        skipped = min(max(place.skipped - last.skipped, 0), heard)
        self._heard, self._skipped = self._heard + heard, self._skipped + skipped
        weight = -math.expm1(-elapsed / _RECENT)
        self._recently_skipped += weight * (skipped / max(heard, 1) - self._recently_skipped)
        counted = round(1 - self._recently_skipped, 2)
        if not is_broken:
            return Moment(self.now, None, counted)
        self.missed += missed
        self.gaps += 1
        return Moment(self.now, missed, counted)


class WindowClock(Clock):
    """For one counter's windows: in seconds, or in samples if nothing tells the time."""

    def __init__(self, sample_rate: float | None = None) -> None:
        super().__init__()
        self.sample_rate = sample_rate
        self.in_seconds = bool(sample_rate)
        self.end = 0.0
        self._first_date: float | None = None

    def add(self, estimate: Estimate) -> Moment:
        return self.add_place(Place.of(estimate), estimate.snapshots)

    def add_place(self, place: Place, length: int) -> Moment:
        """A window of so many samples."""
        if self._last is None:
            self.in_seconds |= place.time is not None  # a log has times, but no rate
        rate = self.sample_rate if self.in_seconds else 1
        if self._last is None and rate:
            self.now = (place.offset + place.lost) / rate
        moment = self.follow(place if self.in_seconds else place._replace(time=None), rate)
        self._first_date = self._first_date or (place.time if is_date(place.time) else None)
        period = 1 / rate if rate else (self.now - self.missed) / max(self._heard, 1)
        self.end = moment.start + length * period
        return moment

    def lines(self) -> list[str]:
        """For a summary: how much was heard, and when."""
        if self.epoch is None:
            return [str(self)]
        return [str(self), span_words(self._first_date or self.epoch, self.epoch + self.end)]

    def __str__(self) -> str:
        words = heard_words(self.end, self.missed, self.gaps, self.in_seconds)
        return words if self.counted == 1 else f"{words}; {counted_words(self.counted)}"


def counted_words(share: float) -> str:
    return f"counted {min(max(share, 0.01), 0.99):.0%} of the stream, to keep up"


def heard_words(span: float, missed: float, gaps: int, in_seconds: bool = True) -> str:
    """Such as "heard 24% of 17 s, with 38 gaps"."""
    percent = 100 * (1 - missed / span) if span else 100
    share = f"{min(percent, 99.9):.1f}".removesuffix(".0") if missed else "100"
    seconds = f"{span:.3g} s" if span < 999 else f"{span:.0f} s"
    words = f"heard {share}% of {seconds if in_seconds else f'{span:.0f} samples'}"
    if not gaps:
        return words
    return f"{words}, with {plural(gaps, 'gap')}{' of unknown length' * (not missed)}"
