"""The value in each cell of a CSV log. A column that is not named here holds one number."""

import math
import re
from collections.abc import Callable
from typing import Any

from .kinds import BEARINGS, Kind

CellReader = Callable[[str], Any]

_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False, "": False}
_ROUNDED_TIME = re.compile(r"\d\.\d{0,8}E\+?0*9", re.IGNORECASE)  # such as 1.77E+09
_LATEST_TIME = 1e12  # seconds; today's dates in milliseconds are larger


def cell_reader(kind: Kind, column: str) -> CellReader:
    """It raises ValueError or KeyError if the cell is not as a log writes it."""
    if (kind, column) == (BEARINGS, "snr_db"):  # one a source
        return _numbers
    return _READERS.get(column, _number)


def _number(cell: str) -> float | None:
    """None stands for the unknown."""
    if not cell:
        return None
    value = float(cell)
    return value if math.isfinite(value) else None


def _numbers(cell: str) -> list[float | None]:
    return list(map(_number, cell.split()))


def _whole_numbers(cell: str) -> list[int]:
    return [int(each.removesuffix(".0")) for each in cell.split()]  # as pandas may save one


def _time(cell: str) -> float | None:
    if _ROUNDED_TIME.match(cell):
        raise ValueError("a spreadsheet has rounded it")
    seconds = _number(cell)
    if seconds and seconds > _LATEST_TIME:
        raise ValueError("it is not in seconds")
    return seconds


def _truth(cell: str) -> bool:
    return _TRUTHS[cell.lower()]


def _flags_of_each(cell: str) -> list[list[str]]:
    """One bearing's flags are joined by "+", and are "-" if it has none."""
    return [re.findall(r"\w+", each) for each in cell.split()]


_READERS: dict[str, CellReader] = {
    "bad_channels": _numbers,
    "band_offsets": _numbers,
    "bearing_flags": _flags_of_each,
    "bearings": _numbers,
    "collided": _truth,
    "collided_with": _whole_numbers,
    "count_flags": str.split,
    "counts": _numbers,
    "eigenvalues": _numbers,
    "elevations": _numbers,
    "errors": _numbers,
    "flags": str.split,
    "method": str.strip,
    "raw_eigenvalues": _numbers,
    "scores": _numbers,
    "signature": _numbers,
    "time": _time,
}
