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


class _ParsedTable(NamedTuple):
    heading: _Line  # or the row of units below it; without either, a line with no cells
    columns: dict[str, int]  # the place of each that has a meaning, by the keys of _NAMES
    rows: list[_Line]


class _Length(NamedTuple):
    digits: str  # as typed
    unit: str | None

    @property
    def value(self) -> float:
        return float(self.digits.replace(",", "."))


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


def _table(text: str) -> _ParsedTable:
    # Titles and decimal commas mislead `csv.Sniffer`. A comma is late to be tried as a delimiter.
    splits = {delimiter: _lines(text, delimiter) for delimiter in "\t;|, "}
    for delimiter, lines in splits.items():
        if table := _headed_table(lines, delimiter):
            return table
    for lines in splits.values():
        if table := _bare_table(lines):
            return table
    raise ValueError(f"it needs a row of x and y for each antenna; {_CURE}")


def _headed_table(lines: list[_Line], delimiter: str) -> _ParsedTable | None:
    """The rows below the first line that names x and y, if any has numbers there."""
    for place, line in enumerate(lines):
        heading = line
        if delimiter == " " and line.cells[0] == "#":  # as np.savetxt marks a heading
            heading = line._replace(cells=line.cells[1:])
        columns = _columns(heading)
        if "x" not in columns or "y" not in columns:
            continue
        below = lines[place + 1 :]
        rows = [row for row in below if not _is_comment(row) and row.cells != line.cells]
        if not any({columns["x"], columns["y"]} <= set(_numeric(row)) for row in rows):
            continue
        first = rows[0]
        if not _numeric(first) and _unit(_words(first.cell(columns["x"]))):  # a row of units
            return _ParsedTable(first, columns, rows[1:])
        return _ParsedTable(heading, columns, rows)
    return None


def _bare_table(lines: list[_Line]) -> _ParsedTable | None:
    """The rows from the first that has two numbers, if another has too."""
    rows = [row for row in lines if not _is_comment(row)]
    with_numbers = [place for place, row in enumerate(rows) if len(_numeric(row)) > 1]
    if len(with_numbers) < 2:
        return None
    start = with_numbers[0]
    if start > 0:  # a title may stand above, but not a broken row or heading
        above = rows[start - 1]
        if len(above.cells) > 1 and (_numeric(above) or _columns(above)):
            raise ValueError(f"line {above.number} lacks an x or a y, here or below it")
    return _ParsedTable(_Line(0, []), _unnamed_columns(rows[start:]), rows[start:])


def _lines(text: str, delimiter: str) -> list[_Line]:
    stripped = (line.strip(" ") for line in text.splitlines())
    reader = csv.reader(stripped, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    lines = (_Line(reader.line_num, [cell.strip().strip("'") for cell in row]) for row in reader)
    return [line for line in lines if any(line.cells)]


def _is_comment(line: _Line) -> bool:
    is_marked = bool(_COMMENT.match(line.cells[0])) and len(_numeric(line)) < 2
    return is_marked or line.cells[0].rstrip(":") in ("total", "sum", "mean", "average")


def _numeric(line: _Line) -> list[int]:
    """The places of the cells that hold a number."""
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
    # Three columns are surely x, y and z only if the first counts no rows, and the last is level.
    first = [row.cell(numeric[0]) for row in rows]
    counts_rows = any(first == [str(i + start) for i in range(len(rows))] for start in (0, 1))
    is_level = len({row.cell(numeric[-1]) for row in rows}) == 1
    if len(numeric) > 3 or (len(numeric) == 3 and (counts_rows or not is_level)):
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
    lengths = [
        _length(row, column, heading, is_height=axis == 2)
        for row in rows
        for axis, column in enumerate(axes)
    ]
    _refuse_unclear_marks(lengths)
    units = {length.unit for length in lengths if length.unit}
    has_bare_length = any(length.value and not length.unit for length in lengths)  # 0 needs no unit
    if len(units) > 1 and ("wavelengths" in units or has_bare_length):
        raise ValueError(f"its units differ; {_CURE}")
    shared = min(units, default=None)
    scaled = [length.value * METRES.get(length.unit or shared or "", 1.0) for length in lengths]
    return [scaled[i : i + len(axes)] for i in range(0, len(scaled), len(axes))], shared


def _length(row: _Line, column: int, heading: _Line, is_height: bool) -> _Length:
    cell = row.cell(column)
    if is_height and not cell:
        cell = "0"
    match = _NUMBER.fullmatch(cell)
    own_unit = _unit({match[2]}) if match else None
    if match is None or (match[2] and not own_unit):
        raise ValueError(f"line {row.number} has {cell!r} where a length should be")
    return _Length(match[1], own_unit or _unit(_words(heading.cell(column))))


def _refuse_unclear_marks(lengths: list[_Length]) -> None:
    """A point or a comma may be a decimal mark, or may group thousands."""
    with_points = [length for length in lengths if "." in length.digits]
    with_commas = [length for length in lengths if "," in length.digits]
    if with_points and with_commas:
        raise ValueError("its numbers have both points and commas: write them all like 1234.5")
    marked = with_points + with_commas
    if marked and all(each.unit == "mm" and _THOUSANDS.fullmatch(each.digits) for each in marked):
        raise ValueError(f"{marked[0].digits} could be thousands: write it like 1234 or 1.2340")
