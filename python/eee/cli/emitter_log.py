"""A log of transmissions, gathered by emitter in bounded memory."""

import cmath
import math
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..core.dates import date_words, is_date, span_words
from ..io.outputs.log_reader import Record
from ..pictures.shown import plural
from .survey_tables import table_lines

_MOST_EMITTERS = 5000  # of twice as many, those with the least airtime are dropped
_STARTS_KEPT = 100
_ROUNDING = 1.5  # seconds: a spreadsheet keeps Unix time to the second only


def period_of(starts: list[float]) -> float | None:
    """The period T, if most intervals lie near multiples of one: some repeats go unheard.

    The candidate is the lower quartile of the intervals. "Near" is 1% of T for each interval,
    up to 10%, so that a few random ones seldom pass.
    """
    intervals = np.diff(np.unique(starts))
    if len(intervals) < 2:
        return None
    period = np.sort(intervals)[len(intervals) // 4]
    tolerance = min(0.01 * len(intervals), 0.1)
    period = np.median(intervals[abs(intervals / period - 1) <= 2 * tolerance])
    multiples = np.maximum(np.rint(intervals / period), 1)
    fits = abs(intervals / period - multiples) <= tolerance
    if fits.mean() < 0.8:
        return None
    return float(intervals[fits].sum() / multiples[fits].sum())


@dataclass
class _Totals:
    """Of one emitter. Its frequency is in Hz, or else an offset from the centre."""

    is_tuned: bool
    in_seconds: bool
    first: float = math.inf
    last: float = -math.inf
    transmissions: int = 0
    collisions: int = 0
    airtime: float = 0.0
    frequencies: float = 0.0  # this and the next two are sums
    snr_db: float = 0.0
    directions: complex = 0
    least_bearing: float = 0.0
    was_cut: bool = False
    starts: deque[float] = field(default_factory=lambda: deque(maxlen=_STARTS_KEPT))

    @property
    def place(self) -> float:
        """On a frequency axis, in the unit of `heading`."""
        return self.frequencies / self.transmissions / (1e6 if self.in_seconds else 1)

    @property
    def heading(self) -> str:
        return "MHz" if self.is_tuned else "offset MHz" if self.in_seconds else "offset"

    def cells(self) -> dict[str, str]:
        unit, digits = ("s", 3) if self.in_seconds else ("samples", 0)
        cells = {
            self.heading: f"{self.place:.4f}",
            "SNR dB": f"{self.snr_db / self.transmissions:.1f}",
        }
        if self.directions:
            angle = round(math.degrees(cmath.phase(self.directions)))
            is_steady = abs(self.directions) > 0.9 * self.transmissions
            cells["bearing"] = f"{angle if self.least_bearing < 0 else angle % 360}°"
            cells["bearing"] = cells["bearing"] if is_steady else "varies"
        for name, moment in (("first heard", self.first), ("last heard", self.last)):
            if self.in_seconds and is_date(moment):
                cells[name] = date_words(moment)
            else:
                cells[f"{name} {unit}"] = f"{moment:.{digits}f}"
        period = period_of(list(self.starts))
        return {
            **cells,
            "times": str(self.transmissions),
            f"airtime {unit}": f"{self.airtime:.{digits}f}",
            f"period {unit}": "" if period is None else f"{period:.{max(digits - 1, 0)}f}",
            "collisions": str(self.collisions),
        }


class EmitterLog:
    def __init__(self, draws: bool) -> None:
        self._emitters: dict[int, _Totals] = {}
        self._transmissions = self._dropped = 0
        self._epoch = 0.0  # the Unix time at which this run's `start` was 0
        self._span = math.inf, -math.inf  # of those that have a date
        self._drawn: tuple[str, bool, float | None] | None = None  # the first one's units
        self._plot = None
        if draws:
            from ..pictures.activity import ActivityPlot  # matplotlib is slow to import

            self._plot = ActivityPlot("transmission", "collided")

    def add(self, record: Record) -> None:
        number, start = int(record["emitter"]), float(record["start"])
        length, snr_db = record["stop"] - start, float(record["snr_db"] or 0)
        centre, bearing, time = (record.get(key) for key in ("frequency", "bearing", "time"))
        frequency = float(record["band_offset"] if centre is None else centre)
        in_seconds = record["bandwidth"] > 1  # else a fraction of an unknown rate
        direction = 0 if bearing is None else cmath.rect(1, math.radians(bearing))
        is_cut, collided = "cut" in record.get("flags", ()), bool(record.get("collided"))
        if is_dated := is_date(time):
            if abs(record["time"] - start - self._epoch) > _ROUNDING:
                self._epoch = record["time"] - start
            start += self._epoch
            self._span = min(self._span[0], start), max(self._span[1], start + length)

        each = self._totals(number, centre is not None and in_seconds, in_seconds)
        each.first, each.last = min(each.first, start), max(each.last, start + length)
        each.transmissions += 1
        each.collisions += collided
        each.airtime += length
        each.frequencies += frequency
        each.snr_db += snr_db
        each.directions += direction
        each.least_bearing = min(each.least_bearing, bearing or 0)
        if not each.was_cut:  # or this is only the rest of the last one
            each.starts.append(start)
        each.was_cut = is_cut
        self._transmissions += 1

        self._drawn = self._drawn or (each.heading, in_seconds, start if is_dated else None)
        heading, _, origin = self._drawn
        if self._plot and (heading, origin is not None) == (each.heading, is_dated):
            start -= origin or 0
            self._plot.add(start, start + length, frequency / (1e6 if in_seconds else 1), collided)

    def _totals(self, number: int, is_tuned: bool, in_seconds: bool) -> _Totals:
        if number not in self._emitters:
            if len(self._emitters) == 2 * _MOST_EMITTERS:
                self._emitters = dict(self._busiest()[:_MOST_EMITTERS])
                self._dropped += _MOST_EMITTERS
            self._emitters[number] = _Totals(is_tuned, in_seconds)
        return self._emitters[number]

    def _busiest(self) -> list[tuple[int, _Totals]]:
        return sorted(self._emitters.items(), key=lambda item: -item[1].airtime)

    def save(self, path: Path, title: str) -> None:
        assert self._plot is not None
        heading, in_seconds, origin = self._drawn or ("MHz", True, None)
        names = {f"#{n}": each.place for n, each in self._busiest() if each.heading == heading}
        self._plot.save(path, title, f"Frequency ({heading})", origin, in_seconds, **names)

    def __str__(self) -> str:
        ordered = sorted(
            self._emitters.items(), key=lambda item: (round(item[1].place, 4), item[0])
        )
        rows = [{"emitter": str(number), **each.cells()} for number, each in ordered]
        totals = f"{plural(len(rows), 'emitter')}, {plural(self._transmissions, 'transmission')}"
        lines = [*table_lines(rows), totals]
        if self._dropped:
            lines.append(
                f"left out, to save memory: {self._dropped} emitters with the least airtime; "
                "one that came back is counted from then"
            )
        if is_date(self._span[0]):
            lines.append(span_words(*self._span))
        return "\n".join(lines)
