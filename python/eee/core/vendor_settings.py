"""The array in the KrakenSDR programs' own settings files.

krakensdr_doa writes ``settings.json``, and krakensdr_suite ``doa_settings.json``. Neither says
how many antennas a line or a ring has.
"""

from pathlib import Path
from typing import Any

from .array_text import Layout
from .limits import number, positive
from .text import read_json

_CUSTOM = ("custom_array_x_meters", "custom_array_y_meters")  # forward, and to the left


def read_layout(path: Path) -> Layout:
    settings = read_json(path)
    try:
        if "ant_arrangement" in settings:
            return _of_doa(settings)
        if "topology" in settings:
            return _of_suite(settings)
    except (KeyError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot take the array from {path}: {cause}") from None
    raise ValueError(
        f"{path} describes no array: expected the KrakenSDR software's settings.json, "
        "with ant_arrangement, or its doa_settings.json, with topology"
    )


def _of_doa(settings: dict[str, Any]) -> Layout:
    shape = _shape(settings, "ant_arrangement")
    if shape == "free":
        forward, left = (_numbers(key, settings[key]) for key in _CUSTOM)
        if len(forward) != len(left):
            raise ValueError(f"it has {len(forward)} values of x, but {len(left)} of y")
        positions = [(0.0 - y, x) for x, y in zip(forward, left, strict=True)]
        return Layout(shape, in_metres=True, positions=positions)
    return Layout(
        shape,
        positive("ant_spacing_meters", _value(settings["ant_spacing_meters"])),
        is_radius=shape == "circle",
        in_metres=True,
        rotation=number("array_offset", _value(settings.get("array_offset", 0))),
        faces_back=str(settings.get("ula_direction")).lower() == "backward",
    )


def _of_suite(settings: dict[str, Any]) -> Layout:
    shape = _shape(settings, "topology")
    if shape == "free":
        if not (text := settings.get("custom_positions")):
            raise ValueError("that file holds no free positions: give them as 'X,Y; X,Y; ... m'")
        points = [_numbers("custom_positions", each) for each in str(text).split(";") if each]
        positions = [(0.0 - left / 1000, forward / 1000) for forward, left, *_ in points]
        return Layout(shape, in_metres=True, positions=positions)
    key = "array_radius_mm" if shape == "circle" else "element_spacing_mm"
    return Layout(
        shape,
        positive(key, _value(settings[key])) / 1000,
        is_radius=shape == "circle",
        in_metres=True,
        rotation=-number("array_offset_deg", _value(settings.get("array_offset_deg", 0))),
        faces_back=str(settings.get("ula_mode")).lower() == "backward",
    )


def _shape(settings: dict[str, Any], key: str) -> str:
    shapes = {"uca": "circle", "ula": "line", "custom": "free"}
    if (name := str(settings[key]).strip().lower()) not in shapes:
        raise ValueError(f"{key} must be UCA, ULA or Custom, not {settings[key]!r}")
    return shapes[name]


def _numbers(key: str, given: Any) -> list[float]:
    values = given if isinstance(given, list) else str(given).split(",")
    return [number(f"each of {key}", _value(each)) for each in values]


def _value(value: Any) -> Any:
    """A number, even if it was saved as text."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value
