"""Summarise and draw a log of any kind, in clock time where it has that."""

import argparse
import math
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ..bearings.result import Bearings
from ..core.estimate import Estimate
from ..io.outputs.guard import check_distinct
from ..io.outputs.log_reader import LogReader, Record
from ..pictures.clock import Place, WindowClock
from ..pictures.shown import plural, warning_words
from .bearing_summary import BearingSummary
from .emitter_log import EmitterLog
from .options import add_overwrite, check_plot
from .summary import Summary, side_by_side

_NOTHING = np.empty(0)
_RING, _LINE = np.arange(360.0), np.arange(-90.0, 90.0)
_UNUSED_COLUMNS = ("raw_eigenvalues", "scores", "signature")  # long, and so slow to read
_MOST_BANDS = 4096  # a receiver that was retuned all night has more sub-bands than can be listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="from --log or Count Log: JSON Lines or CSV")
    add("--plot", type=Path, metavar="FILE", help="draw it: .png, .pdf, .svg or .jpg")
    add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    path = arguments.log.expanduser()
    if arguments.plot:
        check_distinct([arguments.plot], [path])
        check_plot(arguments)
    if path.is_file() and not path.stat().st_size and not arguments.plot:
        print(f"{path.name}: no records")  # as a survey of a silent band leaves it
        return
    reader = LogReader(path)
    kinds = {"estimates": _EstimateLog, "bearings": _BearingLog, "bands": _BandLog}
    gathered: Any = kinds.get(reader.kind.name, EmitterLog)(draws=bool(arguments.plot))
    records = reader.read(gathered.add, skip=_UNUSED_COLUMNS)
    title = f"{path.name}: a log of {reader.kind.name}"
    try:
        print(title, gathered if records else "no records", sep="\n")
    finally:  # neither a closed pipe nor a full disk costs both
        if arguments.plot:
            if not records:
                raise ValueError(f"{path} has no records to draw")
            gathered.save(arguments.plot, title)


def _levels(values: Any) -> Any:
    return np.array(values, float)  # None becomes NaN


def _place(record: Record, flags: str) -> dict[str, Any]:
    """The fields of an `Estimate` that logs of windows share."""
    return {
        "flags": tuple(record[flags]),
        "offset": int(record["offset"]),
        "time": None if record["time"] is None else float(record["time"]),
        **{key: int(record.get(key) or 0) for key in ("lost", "skipped")},  # not in older logs
    }


def _estimate(record: Record, flags: str) -> Estimate:
    threshold, margin_db = (record.get(key) for key in ("threshold", "margin_db"))
    return Estimate(
        int(record["count"]),
        _levels(record.get("eigenvalues", ())),
        *(_NOTHING, _NOTHING, math.nan),
        bad_channels=tuple(map(int, record.get("bad_channels", ()))),
        method="",
        snapshots=int(record.get("snapshots", 0)),
        effective_snapshots=0,
        threshold=math.nan if threshold is None else float(threshold),
        margin_db=math.nan if margin_db is None else float(margin_db),
        **_place(record, flags),
    )


class _EstimateLog:
    """Several methods in one log are shown side by side, as `gr-eee count` shows them."""

    def __init__(self, draws: bool) -> None:
        self._draws = draws
        self._summaries: dict[str, Summary] = defaultdict(Summary)
        self._timelines: dict[str, Any] = {}
        if draws:
            from ..pictures.timeline import Timeline  # matplotlib is slow to import

            self._timelines = defaultdict(Timeline)

    def add(self, record: Record) -> None:
        estimate, method = _estimate(record, "flags"), str(record.get("method"))
        self._summaries[method].add(estimate)
        if self._draws:
            self._timelines[method].add(estimate)

    def save(self, path: Path, title: str) -> None:
        from ..pictures.timeline import save_methods

        save_methods(self._timelines, path, title)

    def __str__(self) -> str:
        first, *others = self._summaries.values()
        return side_by_side(self._summaries) if others else str(first)


class _BearingLog:
    def __init__(self, draws: bool) -> None:
        self._counts, self._bearings, self._plot = Summary(), BearingSummary(), None
        self._grid = _RING
        if draws:
            from ..pictures.bearing_plot import BearingPlot

            self._plot = BearingPlot()
            self.save = self._plot.save

    def add(self, record: Record) -> None:
        angles, errors, snr_db = (_levels(record[k]) for k in ("bearings", "errors", "snr_db"))
        flags = tuple(map(tuple, record["bearing_flags"]))
        if not len(angles) == len(errors) == len(snr_db) == len(flags):
            raise ValueError("its bearings, errors, snr_db and bearing_flags differ in number")
        if min(record["bearings"], default=0) < 0:  # a log does not name its array
            self._grid = _LINE
        found = Bearings(
            angles,
            _NOTHING,
            self._grid,
            _estimate(record, "count_flags"),
            snr_db=snr_db,
            errors=errors,
            elevations=_levels(record.get("elevations") or [None] * len(angles)),
            flags=tuple(record["flags"]),
            bearing_flags=flags,
        )
        self._counts.add(found.estimate)
        self._bearings.add(found, record.get("heading"))
        if self._plot:
            self._plot.add(found, record.get("heading"))

    def __str__(self) -> str:
        return f"{self._counts}\n{self._bearings}"


class _BandLog:
    def __init__(self, draws: bool) -> None:
        self._clock: WindowClock | None = None
        self._windows, self._axis = 0, ""
        self._counts: dict[float, Counter[int]] = defaultdict(Counter)  # by frequency
        self._warnings: Counter[str] = Counter()
        self._plot = None
        if draws:
            from ..pictures.activity import ActivityPlot

            self._plot = ActivityPlot("1 source", "more")

    def add(self, record: Record) -> None:
        rate, place = record["sample_rate"], _place(record, "flags")
        centre = record["frequency"] if rate else None
        heard = [
            ((offset + (centre or 0)) / (1e6 if rate else 1), int(count))
            for offset, count in zip(record["band_offsets"], record["counts"], strict=True)
            if count > 0
        ]
        self._axis = "MHz" if centre else "MHz from the centre" if rate else "of the sample rate"
        self._clock = self._clock or WindowClock(rate)
        start = self._clock.add_place(Place.told(place, place["flags"]), 0).start
        self._windows += 1
        self._warnings.update(warning_words(place["flags"]))
        for frequency, count in heard:
            if frequency in self._counts or len(self._counts) < _MOST_BANDS:
                self._counts[frequency][count] += 1
            if self._plot:
                self._plot.add(start, start, frequency, count > 1)

    def save(self, path: Path, title: str) -> None:
        assert self._plot is not None
        assert self._clock is not None
        axis = f"Frequency ({self._axis})"
        self._plot.save(path, title, axis, self._clock.epoch, self._clock.in_seconds)

    def __str__(self) -> str:
        assert self._clock is not None
        lines = [
            f"{frequency:.4f} {self._axis}: "
            + ", ".join(f"{plural(count, 'source')} in {n}" for count, n in counts.most_common())
            + f" of {self._windows} windows"
            for frequency, counts in sorted(self._counts.items())
        ] or [f"no source in {plural(self._windows, 'window')}"]
        warnings = [f"warning in {n} windows: {text}" for text, n in self._warnings.most_common()]
        return "\n".join([*lines, *self._clock.lines(), *warnings])
