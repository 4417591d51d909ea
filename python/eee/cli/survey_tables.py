"""The tables that ``gr-eee survey`` prints."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Sequence

from ..core.dates import is_date, time_words
from ..pictures.shown import partner_words, plural, shown_bearing
from ..survey.results import WARNINGS, Emitter, Report, Transmission

_ERASE = "\x1b[{}F\x1b[J"  # so many lines up, and all that follows


def emitter_table(emitters: Sequence[Emitter], has_rate: bool) -> str:
    rows = [
        {
            "emitter": str(each.number),
            **_channel(each, has_rate),
            **_time("airtime", each.airtime, has_rate),
            "collisions": str(each.collisions),
            **_partners(each),
            "": " ".join(flag for flag in each.flags if flag not in WARNINGS),
        }
        for each in emitters
    ]
    flags = {flag for each in emitters for flag in each.flags}
    warnings = [f"warning: {words}" for flag, words in WARNINGS.items() if flag in flags]
    return "\n".join([*table_lines(rows), *warnings, plural(len(rows), "emitter")])


class LiveTable:
    """Who is on the air: redrawn in place on a terminal, and elsewhere printed when it changes."""

    def __init__(self) -> None:
        self._drawn = 0
        self._numbers: list[int] | None = None

    def show(self, report: Report) -> None:
        numbers = [each.emitter for each in report.on_air]
        if numbers == self._numbers and not sys.stdout.isatty():
            return
        self._numbers, has_rate = numbers, report.sample_rate is not None
        rows = [
            {
                "emitter": str(each.emitter),
                **_channel(each, has_rate),
                **_time("on for", each.stop - each.start, has_rate),
                "": _remarks(each),
            }
            for each in report.on_air
        ]
        now = f"{report.stop:.1f} s" if has_rate else f"sample {report.stop:.0f}"
        if has_rate and is_date(report.time):
            now = time_words(report.time + report.stop - report.start)
        lines = [f"{now}: {len(rows)} on the air", *table_lines(rows)]
        if sys.stdout.isatty():  # a line that wraps or scrolls away could not be erased
            size = shutil.get_terminal_size()
            lines = [line[: size.columns - 1] for line in lines[: size.lines - 1]]
            self.erase()
            self._drawn = len(lines)
        print("\n".join(lines), flush=True)

    def erase(self) -> None:
        if self._drawn:
            print(_ERASE.format(self._drawn), end="")
        self._drawn = 0


def _channel(each: Emitter | Transmission, has_rate: bool) -> dict[str, str]:
    if not has_rate:
        cells = {"offset": f"{each.band_offset:+.4f}", "width": f"{each.bandwidth:.4f}"}
    else:
        cells = {"offset MHz": f"{each.band_offset / 1e6:+.4f}"}
        if each.frequency is not None:
            cells = {"MHz": f"{each.frequency / 1e6:.4f}"}
        cells["width kHz"] = f"{each.bandwidth / 1e3:.1f}"
    cells["SNR dB"] = f"{each.snr_db:.1f}"
    bearing = shown_bearing(each)
    if bearing.angle is not None:
        cells["from north" if bearing.is_from_north else "bearing"] = str(bearing)
    return cells


def _remarks(each: Transmission) -> str:
    collision = [f"collided with {partner_words(each.collided_with)}"] * each.collided
    return " ".join([*collision, *each.flags])


def _partners(each: Emitter) -> dict[str, str]:
    return {"collided with": partner_words(each.collided_with)} if each.collided_with else {}


def _time(name: str, length: float, has_rate: bool) -> dict[str, str]:
    return {f"{name} s": f"{length:.3f}"} if has_rate else {f"{name} samples": f"{length:.0f}"}


def table_lines(rows: list[dict[str, str]]) -> list[str]:
    """Under their headings, to the right; the column with no heading comes last, as it is."""
    names = _headings(rows)
    table = [dict(zip(names, names, strict=True)), *rows] if rows else []
    widths = {name: max(len(row.get(name, "")) for row in table) for name in names}
    return [
        "  ".join([*(row.get(n, "").rjust(widths[n]) for n in names), row.get("", "")]).rstrip()
        for row in table
    ]


def _headings(rows: list[dict[str, str]]) -> list[str]:
    """Those of all the rows. One that only some have stands where they have it."""
    names: list[str] = []
    for own_names in dict.fromkeys(tuple(filter(None, row)) for row in rows):
        place = 0
        for name in own_names:
            if name not in names:
                names.insert(place, name)
            place = names.index(name) + 1
    return names
