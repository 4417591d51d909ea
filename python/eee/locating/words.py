"""A location in words, and where to go next. Commands, plots, displays and map files share them."""

from collections.abc import Mapping, Sequence

from .results import Location

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_NEAR_ENOUGH = 50.0  # metres; within such a radius one can go on by eye


def frequency_words(location: Location) -> str:
    return "" if location.frequency is None else f"{location.frequency / 1e6:.4f} MHz"


def place_words(location: Location) -> str:
    """In the form that a map's search box takes."""
    if location.radius is None:
        return f"no place; bearing {round(location.true_bearing) % 360}°"
    return f"{location.latitude:.5f}, {location.longitude:.5f}"


def radius_words(location: Location) -> str:
    return "" if location.radius is None else length_words(location.radius)


def length_words(metres: float) -> str:
    return f"{max(metres, 1):.0f} m" if metres < 999.5 else f"{metres / 1e3:.3g} km"


def gps_words(position: Mapping[str, float | None]) -> str:
    latitude, longitude, heading = (position[key] for key in ("latitude", "longitude", "heading"))
    if latitude is None or longitude is None:
        return "GPS: no fix, so bearings are not used"
    if heading is None:
        return "GPS: a fix, but no heading until the first move, so bearings are not used"
    return f"GPS: {latitude:.5f}, {longitude:.5f}, heading {round(heading) % 360}°"


def advice(locations: Sequence[Location]) -> list[str]:
    """Where to go next for each that is not yet well placed, those with no place first."""
    unplaced, rough = [], []
    for each in locations:
        if each.radius is None or each.orientation is None:
            start = f"{each.from_latitude:.5f}, {each.from_longitude:.5f}"
            unplaced.append(
                f"To place {each.number}, go {_either_side(each.true_bearing)} from {start}, "
                f"across its bearing of {round(each.true_bearing) % 360}°."
            )
        elif each.radius > _NEAR_ENOUGH:
            # A new bearing helps most if it crosses the ellipse's longer axis.
            rough.append(
                f"To narrow {each.number} down, pass closer by it, to its "
                f"{_either_side(each.orientation)}."
            )
    return unplaced + rough


def _either_side(bearing: float) -> str:
    """The two points of the compass that lie at right angles to it."""
    point = round((bearing + 90) / 45) % 4
    return f"{_POINTS[point]} or {_POINTS[point + 4]}"
