"""The array in the KrakenSDR programs' own settings files.

krakensdr_doa writes ``settings.json``, and krakensdr_suite ``doa_settings.json``. Neither says
how many antennas a line or a ring has.
"""

from pathlib import Path
from typing import Any

from .array_text import Layout, warn_of_heights, warn_once
from .limits import number, positive
from .text import read_json

_CUSTOM = ("custom_array_x_meters", "custom_array_y_meters")  # forward, and to the left
_SHAPES = {"uca": "circle", "ula": "line", "custom": "free"}
_SIDES = ("both", "forward", "backward")
_SUITE_SHAPES = {**_SHAPES, "patch3d": "free", "wideband": "wideband"}
# The Wideband model switches between rings of radius 127.5, 51 and 20.4 mm.
_WIDEBAND_RADIUS, _WIDEBAND_SCALES = 0.1275, ((1e9, 0.4), (2.5e9, 0.16))


def read_layout(path: Path) -> Layout:
    settings = read_json(path)
    try:
        if "ant_arrangement" in settings:
            return _of_doa(settings)
        if "topology" in settings:
            return _of_suite(settings, path)
    except (KeyError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"cannot take the array from {path}: {cause}") from None
    raise ValueError(
        f"{path} describes no array: expected the KrakenSDR software's settings.json, "
        "with ant_arrangement, or its doa_settings.json, with topology"
    )


def _of_doa(settings: dict[str, Any]) -> Layout:
    shape = _shape(settings, "ant_arrangement", _SHAPES)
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
        faces_back=_faces_back(settings, "ula_direction"),
    )


def _of_suite(settings: dict[str, Any], path: Path) -> Layout:
    shape = _shape(settings, "topology", _SUITE_SHAPES)
    layout = _orientation(settings, shape, path)
    if shape == "wideband":
        return layout._replace(shape="circle", size=_WIDEBAND_RADIUS, scales=_WIDEBAND_SCALES)
    if shape != "free":
        key = "array_radius_mm" if shape == "circle" else "element_spacing_mm"
        return layout._replace(size=positive(key, _value(settings[key])) / 1000)
    if not (text := settings.get("custom_positions")):
        raise ValueError("that file holds no free positions: give them as 'X,Y; X,Y; ... m'")
    # Each is millimetres forward, to the left and perhaps up.
    points = [_numbers("custom_positions", each) for each in str(text).split(";") if each.strip()]
    warn_of_heights([point[2] / 1000 for point in points if len(point) > 2], path)
    return layout._replace(positions=[(0.0 - y / 1000, x / 1000) for x, y, *_ in points])


def _orientation(settings: dict[str, Any], shape: str, name: object) -> Layout:
    """What turns bearings into those that the suite shows."""
    if shape == "line":
        warn_once(
            f"the line of {name} is read as the KrakenSDR suite reads it, with antenna 0 on the "
            "right. If it is on the left, bearings are mirrored: give line:SPACING as the array"
        )
    return Layout(
        shape,
        is_radius=shape != "line",
        in_metres=True,
        rotation=-number("array_offset_deg", _value(settings.get("array_offset_deg", 0))),
        faces_back=_faces_back(settings, "ula_mode" if shape == "line" else "custom_mode"),
        is_reversed=shape == "line",
    )


def recorded_orientation(commands: Any, name: object) -> tuple[float, float]:
    """The degrees by which to turn the geometry in a recording of the suite, and where it faces.

    `commands` are its settings, such as ``["TOPOLOGY:ULA", "ARRAY_OFFSET:10"]``. It writes a line
    as pointing forward, but takes its angles from broadside.
    """
    settings = {}
    for command in commands:
        key, _, value = str(command).partition(":")
        settings[key.lower()] = value
    settings["array_offset_deg"] = settings.get("array_offset", "0")
    shape = _SUITE_SHAPES.get(settings.get("topology", "").strip().lower(), "free")
    layout = _orientation(settings, shape, name)
    rotation = layout.rotation - (90.0 if shape == "line" else 0.0)
    facing = layout.rotation + (180.0 if layout.faces_back else 0.0)
    return rotation, facing


def _faces_back(settings: dict[str, Any], key: str) -> bool:
    if (mode := str(settings.get(key) or "both").strip().lower()) not in _SIDES:
        raise ValueError(f"{key} must be Both, Forward or Backward, not {settings[key]!r}")
    return mode == "backward"


def _shape(settings: dict[str, Any], key: str, shapes: dict[str, str]) -> str:
    if (name := str(settings[key]).strip().lower()) not in shapes:
        later = ", or else WIDEBAND or PATCH3D" if shapes is _SUITE_SHAPES else ""
        raise ValueError(f"{key} must be UCA, ULA or Custom{later}, not {settings[key]!r}")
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
