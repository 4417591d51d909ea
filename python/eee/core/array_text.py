"""An array as people type it.

    line, line:0.4, line:0.15m              neighbours so far apart
    circle, circle:0.35, circle:radius=20cm
    kerberos, kraken, kraken:radius=0.2m    a line of 4, and a circle of 5
    0,0; 0.3,0; 0.1,0.25 m                  free positions; one unit serves for all

A length is in wavelengths, unless it has the unit m, cm or mm.
"""

import logging
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

FORMS = (
    "'line[:SPACING]', 'circle[:SPACING]', 'circle:radius=RADIUS', 'kerberos', 'kraken', "
    "'X,Y; X,Y; ...' (in wavelengths, or with the unit m, cm or mm), a .csv file of positions "
    "or the vendor's settings.json"
)
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_MOST_HEIGHT = 0.01  # empirical: metres or wavelengths between the heights of a flat array
_SHAPES = {  # by name: the shape, and the number of antennas if that is fixed
    "line": ("line", None),
    "circle": ("circle", None),
    "kerberos": ("line", 4),
    "kraken": ("circle", 5),
}
_LENGTH = re.compile(r"(.*?)\s*(mm|cm|m)?", re.DOTALL)


class Layout(NamedTuple):
    """What a description says. `geometry.as_array` makes an `Array` of it."""

    shape: str  # "line", "circle" or "free"
    size: float | None = None  # from one neighbour to the next, or the radius
    is_radius: bool = False
    in_metres: bool = False
    antennas: int | None = None  # None: as many as there are channels
    positions: Any = None  # (x, y) pairs, for a free shape
    rotation: float = 0.0  # degrees clockwise, which every bearing gains
    faces_back: bool = False  # a line's sources are behind it
    is_reversed: bool = False  # a line runs from right to left
    scales: tuple[tuple[float, float], ...] = ()  # from so many Hz up, it is so many times the size


@cache
def warn_once(text: str) -> None:
    """A file that describes an array is read again for each part that needs it."""
    logging.getLogger("eee").warning(text)


def warn_of_heights(heights: Sequence[float], name: object) -> None:
    if max(heights, default=0) - min(heights, default=0) > _MOST_HEIGHT:
        warn_once(f"the antennas of {name} differ in height: bearings hold on the horizon only")


def parse_layout(text: str) -> Layout:
    try:
        return _parsed(text.strip().lower())
    except ValueError:
        raise ValueError(f"array must be {FORMS}, not {text!r}") from None


def _parsed(text: str) -> Layout:
    name, _, size = (part.strip() for part in text.partition(":"))
    if name not in _SHAPES:
        return _free_positions(text)
    shape, antennas = _SHAPES[name]
    if not size:
        return Layout(shape, antennas=antennas)
    key, _, length = (part.strip() for part in size.rpartition("="))
    is_radius = shape == "circle" and key == "radius"
    if not is_radius and key not in ("", "spacing"):
        raise ValueError(key)
    [value], in_metres = _lengths([length])
    return Layout(shape, size=value, is_radius=is_radius, in_metres=in_metres, antennas=antennas)


def _free_positions(text: str) -> Layout:
    coordinates = []
    for pair in filter(str.strip, text.split(";")):
        x, y = pair.split(",")
        coordinates += [x, y]
    values, in_metres = _lengths(coordinates)
    positions = list(zip(values[::2], values[1::2], strict=True))
    return Layout("free", in_metres=in_metres, positions=positions)


def _lengths(texts: list[str]) -> tuple[list[float], bool]:
    """The numbers, and whether they are metres. A bare one takes the unit of the others."""
    parts = [match.groups() for text in texts if (match := _LENGTH.fullmatch(text.strip()))]
    units = {unit for _, unit in parts if unit}
    has_bare_length = any(float(value) and not unit for value, unit in parts)  # 0 needs no unit
    if len(units) > 1 and has_bare_length:
        raise ValueError(units)
    shared = min(units, default="m")
    return [float(value) * METRES[unit or shared] for value, unit in parts], bool(units)
