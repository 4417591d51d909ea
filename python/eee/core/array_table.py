"""The antennas' positions in a table, as people type it and spreadsheets save it.

    channel,x (cm),y (cm)
    0,0,20
    1,19,6.2

The heading is optional if x and y are the only numbers. A length has the unit that follows it, or
else that of its column, or else that of the others; with none it is in wavelengths.
"""

import csv
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from .array_text import METRES, Layout, warn_of_heights, warn_once
from .text import read_text

SUFFIXES = (".csv", ".tsv", ".txt")

_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*([a-zλ]*)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d?[.,]\d{3}")
_COMMENT = re.compile(r"```|#(?!div/|n/a|ref!|value!|num!|name\?)")  # no spreadsheet's error
_UNITS = {
    "m": "m|met(re|er)s?",
    "cm": "cm|centimet(re|er)s?",
    "mm": "mm|millimet(re|er)s?",
    "wavelengths": "wavelengths?|lambda|λ|wl",
}
_NAMES = {
    "x": {"x", "right", "east"},
    "y": {"y", "forward", "north"},
    "z": {"z", "up", "height"},
    "channel": {"channel", "ch", "chan", "port"},
    "antenna": {"antenna", "ant", "element", "index", "number", "no", "id"},
}
_OTHER_UNITS = {"in", "inch", "inches", "ft", "feet", "km"}
_CURE = "head the columns like this: channel,x (m),y (m)"


class _Line(NamedTuple):
    number: int
    cells: list[str]  # in lower case, and stripped

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_table(path: Path) -> Layout:
    text = unicodedata.normalize("NFKC", read_text(path)).lower().replace("\N{MINUS SIGN}", "-")
    try:
        heading, columns, rows = _table(text)
        axes = [columns[axis] for axis in "xyz" if axis in columns]
        points, unit = _points(heading, axes, _in_order(rows, columns))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"cannot take the array from {path}: {error}") from None
    if unit is None:
        warn_once(f"{path} names no unit, so it is read in wavelengths. For metres, {_CURE}")
    warn_of_heights([z for _, _, *height in points for z in height], path)
    return Layout("free", in_metres=unit in METRES, positions=[point[:2] for point in points])


def _table(text: str) -> tuple[_Line, dict[str, int], list[_Line]]:
    """The heading, its columns by their meaning, and the rows below it."""
    # Titles and decimal commas mislead `csv.Sniffer`. A comma is the last to be a delimiter.
    splits = [_lines(text, delimiter) for delimiter in "\t;|, "]
    for lines in splits:
        for i, line in enumerate(lines):
            is_marked = line.cells[0] == "#" and lines is splits[-1]  # as np.savetxt heads them
            heading = line._replace(cells=line.cells[is_marked:])
            if {"x", "y"} <= (columns := _columns(heading)).keys():
                rows = [r for r in lines[i + 1 :] if not _is_comment(r) and r.cells != line.cells]
                if any({columns["x"], columns["y"]} <= set(_numeric(row)) for row in rows):
                    return _with_units(heading, columns, rows)
    for lines in splits:
        rows = [row for row in lines if not _is_comment(row)]
        starts = [i for i, row in enumerate(rows) if _numeric(row)[1:]]
        if len(starts) > 1:
            for above in rows[: starts[0]][-1:]:
                if above.cells[1:] and (_numeric(above) or _columns(above)):
                    raise ValueError(f"line {above.number} lacks an x or a y, here or below it")
            return _Line(0, []), _unnamed_columns(rows[starts[0] :]), rows[starts[0] :]
    raise ValueError(f"it needs a row of x and y for each antenna; {_CURE}")


def _with_units(
    heading: _Line, columns: dict[str, int], rows: list[_Line]
) -> tuple[_Line, dict[str, int], list[_Line]]:
    """A row of units below the heading takes its place."""
    has_units = not _numeric(rows[0]) and _unit(_words(rows[0].cell(columns["x"])))
    return (rows[0], columns, rows[1:]) if has_units else (heading, columns, rows)


def _lines(text: str, delimiter: str) -> list[_Line]:
    stripped = (line.strip(" ") for line in text.splitlines())
    reader = csv.reader(stripped, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    lines = (_Line(reader.line_num, [cell.strip().strip("'") for cell in row]) for row in reader)
    return [line for line in lines if any(line.cells)]


def _is_comment(line: _Line) -> bool:
    is_marked = bool(_COMMENT.match(line.cells[0])) and not _numeric(line)[1:]
    return is_marked or line.cells[0].rstrip(":") in ("total", "sum", "mean", "average")


def _numeric(line: _Line) -> list[int]:
    return [i for i, cell in enumerate(line.cells) if _NUMBER.fullmatch(cell)]


def _words(cell: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", cell))


def _columns(line: _Line) -> dict[str, int]:
    columns: dict[str, int] = {}
    for i, cell in enumerate(line.cells):
        meanings = [name for name, words in _NAMES.items() if words & _words(cell)]
        if meanings and not {"x", "y"} <= _words(cell):
            columns.setdefault(meanings[0], i)
    return columns


def _unnamed_columns(rows: list[_Line]) -> dict[str, int]:
    numeric = _numeric(rows[0])
    if any(len(_numeric(row)) > len(numeric) for row in rows):
        raise ValueError(f"line {rows[0].number} has fewer numbers than a later one; {_CURE}")
    first, last = ([row.cell(numeric[i]) for row in rows] for i in (0, -1))
    counts = any(first == [str(i + start) for i in range(len(rows))] for start in (0, 1))
    if len(numeric) > 3 or (len(numeric) == 3 and (counts or len(set(last)) > 1)):
        raise ValueError(f"which of its {len(numeric)} columns are x and y? To say, {_CURE}")
    return dict(zip("xy", numeric, strict=False))


def _in_order(rows: list[_Line], columns: dict[str, int]) -> list[_Line]:
    """By the channels' numbers, if each row has one."""
    column = columns.get("channel", columns.get("antenna"))
    found = [] if column is None else [re.search(r"\d+", row.cell(column)) for row in rows]
    numbers = [int(match[0]) for match in found if match]
    if len(numbers) < len(rows):
        return rows
    if len(set(numbers)) < len(rows):
        raise ValueError(f"number {max(numbers, key=numbers.count)} has more than one row")
    return [row for _, row in sorted(zip(numbers, rows, strict=True))]


def _unit(words: set[str]) -> str | None:
    for unit, spellings in _UNITS.items():
        if any(re.fullmatch(spellings, word) for word in words):
            return unit
    if other := words & _OTHER_UNITS:
        raise ValueError(f"give the lengths in m, cm, mm or wavelengths, not in {min(other)}")
    return None


def _points(
    heading: _Line, axes: list[int], rows: list[_Line]
) -> tuple[list[list[float]], str | None]:
    """A point for each row, in metres or in wavelengths, and one of the units that were named."""
    lengths = []
    for row in rows:
        for column in axes:
            cell = row.cell(column) or "0" * (column in axes[2:])
            match = _NUMBER.fullmatch(cell)
            if match is None or (match[2] and not _unit({match[2]})):
                raise ValueError(f"line {row.number} has {cell!r} where a length should be")
            lengths.append((match[1], _unit({match[2]}) or _unit(_words(heading.cell(column)))))
    if all(any(mark in text for text, _ in lengths) for mark in ".,"):
        raise ValueError("its numbers have both points and commas: write them all like 1234.5")
    marked = [(text, unit) for text, unit in lengths if re.search("[.,]", text)]
    if marked and all(unit == "mm" and _THOUSANDS.fullmatch(text) for text, unit in marked):
        raise ValueError(f"{marked[0][0]} could be thousands: write it like 1234 or 1.2340")
    values = [(float(text.replace(",", ".")), unit) for text, unit in lengths]
    units = {unit for _, unit in values if unit}
    if len(units) > 1 and ("wavelengths" in units or any(x and not unit for x, unit in values)):
        raise ValueError(f"its units differ; {_CURE}")
    shared = min(units, default=None)
    scaled = [value * METRES.get(unit or shared or "", 1.0) for value, unit in values]
    return [scaled[i : i + len(axes)] for i in range(0, len(scaled), len(axes))], shared
