"""A log of transmissions, gathered by emitter in bounded memory."""

import cmath
import math
from collections import deque
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.dates import date_words, is_date, span_words
from ..io.outputs.log_reader import Record
from ..pictures.shown import partner_words, plural
from ..survey.pose import Pose
from .survey_tables import table_lines

_MOST_EMITTERS = 5000  # of twice as many, those with the least airtime are dropped
_STARTS_KEPT = 100
_STEADY = 0.9  # the length of the bearings' mean unit vector: a scatter of about 25°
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


class _LoggedRow(NamedTuple):
    """What the report takes from a row of the log: a transmission, or one leg of a long one.

    Attributes
    ----------
    start, stop
        Unix time if the row has a date, and else seconds or samples from its run's start.
    centre, width
        In MHz and kHz, or else as fractions of an unknown sample rate.
    bearing, true_bearing
        Degrees from the array's 0° and from north; None where unknown.
    """

    start: float
    stop: float
    centre: float
    width: float
    snr_db: float
    bearing: float | None
    true_bearing: float | None
    collided: bool
    collided_with: list[int]
    flags: list[str]


class _MeanBearing:
    def __init__(self) -> None:
        self.count = 0
        self._sum = 0j  # of unit vectors
        self._is_a_lines = False  # whose angles may be negative

    def add(self, angle: float | None) -> None:
        if angle is not None:
            self.count += 1
            self._sum += cmath.rect(1, math.radians(angle))
            self._is_a_lines |= angle < 0

    def __str__(self) -> str:
        if abs(self._sum) < _STEADY * self.count:
            return "varies"
        angle = round(math.degrees(cmath.phase(self._sum)))
        return f"{angle if self._is_a_lines else angle % 360}°"


class _LoggedEmitter:
    """The sums over one emitter's rows."""

    def __init__(self, is_tuned: bool, in_seconds: bool) -> None:
        self._in_seconds = in_seconds
        self.axis = "MHz" if is_tuned else "offset MHz" if in_seconds else "offset"
        self.transmissions = 0
        self.airtime = 0.0
        self._rows = self._collisions = 0
        self._centres = self._widths = self._snr_db = 0.0
        self._first, self._last = math.inf, -math.inf
        self._bearing, self._true_bearing = _MeanBearing(), _MeanBearing()
        self._partners: set[int] = set()
        self._starts: deque[float] = deque(maxlen=_STARTS_KEPT)
        self._last_flags: list[str] = []
        self._has_collided = False  # in its latest transmission

    @property
    def centre(self) -> float:
        """In the unit of `axis`."""
        return self._centres / self._rows

    def add(self, row: _LoggedRow) -> None:
        # After a power cut, a leg that was to be continued is not.
        is_a_further_leg = "continues" in self._last_flags and row.start < self._last + _ROUNDING
        if not is_a_further_leg:
            self.transmissions += 1
            self._has_collided = False
            if "cut" not in self._last_flags:  # or this is only the rest of the last one
                self._starts.append(row.start)
        self._last_flags = row.flags
        self._collisions += row.collided and not self._has_collided
        self._has_collided |= row.collided
        self._partners.update(row.collided_with)

        self._rows += 1
        self.airtime += row.stop - row.start
        self._first, self._last = min(self._first, row.start), max(self._last, row.stop)
        self._centres += row.centre
        self._widths += row.width
        self._snr_db += row.snr_db
        self._bearing.add(row.bearing)
        self._true_bearing.add(row.true_bearing)

    def cells(self) -> dict[str, str]:
        unit, digits = ("s", 3) if self._in_seconds else ("samples", 0)
        width = self._widths / self._rows
        cells = {self.axis: f"{self.centre:.4f}"}
        cells |= {"width kHz": f"{width:.1f}"} if self._in_seconds else {"width": f"{width:.4f}"}
        cells["SNR dB"] = f"{self._snr_db / self._rows:.1f}"
        if self._true_bearing.count:
            cells["from north"] = str(self._true_bearing)
        elif self._bearing.count:
            cells["bearing"] = str(self._bearing)
        for name, moment in (("first heard", self._first), ("last heard", self._last)):
            if self._in_seconds and is_date(moment):
                cells[name] = date_words(moment)
            else:
                cells[f"{name} {unit}"] = f"{moment:.{digits}f}"
        period = period_of(list(self._starts))
        cells["times"] = str(self.transmissions)
        cells[f"airtime {unit}"] = f"{self.airtime:.{digits}f}"
        cells[f"period {unit}"] = "" if period is None else f"{period:.{max(digits - 1, 0)}f}"
        cells["collisions"] = str(self._collisions)
        if self._partners:
            cells["collided with"] = partner_words(self._partners)
        return cells


class _Axes(NamedTuple):
    """A plot's, which are those of the log's first row."""

    frequency: str
    in_seconds: bool
    epoch: float | None  # the Unix time of its left edge


class EmitterLog:
    def __init__(self, draws: bool) -> None:
        self._emitters: dict[int, _LoggedEmitter] = {}
        self._dropped_emitters = self._dropped_transmissions = 0
        self._epoch = 0.0  # the Unix time at which this run's `start` was 0
        self._span = math.inf, -math.inf  # of those that have a date
        self._axes: _Axes | None = None
        self._plot = None
        if draws:
            from ..pictures.activity import ActivityPlot  # matplotlib is slow to import

            self._plot = ActivityPlot("transmission", "collided")

    def add(self, record: Record) -> None:
        in_seconds = record["bandwidth"] > 1  # else a fraction of an unknown rate
        is_tuned = in_seconds and record.get("frequency") is not None
        is_dated = is_date(record.get("time"))
        row = self._row(record, in_seconds, is_dated)
        emitter = self._emitter(int(record["emitter"]), is_tuned, in_seconds)
        emitter.add(row)
        if is_dated:
            self._span = min(self._span[0], row.start), max(self._span[1], row.stop)

        axes = self._axes or _Axes(emitter.axis, in_seconds, row.start if is_dated else None)
        self._axes = axes
        fits_the_axes = axes.frequency == emitter.axis and (axes.epoch is not None) == is_dated
        if self._plot and fits_the_axes:
            origin = axes.epoch or 0
            self._plot.add(row.start - origin, row.stop - origin, row.centre, row.collided)

    def _row(self, record: Record, in_seconds: bool, is_dated: bool) -> _LoggedRow:
        start, stop = float(record["start"]), float(record["stop"])
        if is_dated and abs(record["time"] - start - self._epoch) > _ROUNDING:
            self._epoch = record["time"] - start
        epoch = self._epoch if is_dated else 0.0
        centre = record["band_offset"] if record.get("frequency") is None else record["frequency"]
        bearing, from_north = record.get("bearing"), record.get("true_bearing")
        if from_north is None:  # older logs have only the heading
            from_north = Pose.of(record).from_north(bearing)
        return _LoggedRow(
            start=epoch + start,
            stop=epoch + stop,
            centre=centre / (1e6 if in_seconds else 1),
            width=record["bandwidth"] / (1e3 if in_seconds else 1),
            snr_db=float(record["snr_db"] or 0),
            bearing=None if bearing is None else float(bearing),
            true_bearing=None if from_north is None else float(from_north),
            collided=bool(record.get("collided")),
            collided_with=list(map(int, record.get("collided_with") or ())),
            flags=list(record.get("flags", ())),
        )

    def _emitter(self, number: int, is_tuned: bool, in_seconds: bool) -> _LoggedEmitter:
        if number not in self._emitters:
            if len(self._emitters) == 2 * _MOST_EMITTERS:
                for dropped, emitter in self._busiest()[_MOST_EMITTERS:]:
                    del self._emitters[dropped]
                    self._dropped_emitters += 1
                    self._dropped_transmissions += emitter.transmissions
            self._emitters[number] = _LoggedEmitter(is_tuned, in_seconds)
        return self._emitters[number]

    def _busiest(self) -> list[tuple[int, _LoggedEmitter]]:
        return sorted(self._emitters.items(), key=lambda item: -item[1].airtime)

    def save(self, path: Path, title: str) -> None:
        assert self._plot is not None
        axis, in_seconds, epoch = self._axes or _Axes("MHz", True, None)
        names = {f"#{n}": each.centre for n, each in self._busiest() if each.axis == axis}
        self._plot.save(path, title, f"Frequency ({axis})", epoch, in_seconds, **names)

    def __str__(self) -> str:
        emitters = self._emitters
        numbers = sorted(emitters, key=lambda number: (round(emitters[number].centre, 4), number))
        rows = [{"emitter": str(number), **emitters[number].cells()} for number in numbers]
        listed = sum(each.transmissions for each in emitters.values())
        transmissions = plural(listed + self._dropped_transmissions, "transmission")
        lines = [*table_lines(rows), f"{plural(len(rows), 'emitter')}, {transmissions}"]
        if self._dropped_emitters:
            lines.append(
                f"left out, to save memory: {self._dropped_emitters} emitters with the least "
                "airtime; one that came back is counted from then"
            )
        if is_date(self._span[0]):
            lines.append(span_words(*self._span))
        return "\n".join(lines)
