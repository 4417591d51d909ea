"""A run's bearings, for people."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..bearings.manifold import shape_of
from ..bearings.north import from_north
from ..bearings.result import BEARING_FLAGS, Bearings
from ..core.geometry import Array, wavelength
from ..pictures.shown import bearing_words

_SAME = 2.0  # degrees, or three errors if that is more: so near, a bearing is of the same source
_MOST_APART = 10.0  # however large the errors
_MOST_SHOWN, _MOST_KEPT = 8, 64
_SHAPES = {"circle": "a ring", "line": "a line", "free": "free positions"}


def source_words(angle: float, error: float, snr_db: float, elevation: float = 0.0) -> str:
    up = f", elevation {elevation:.0f}°" if elevation > 0 else ""
    return (
        f"{bearing_words(angle, error)}{up}, SNR {round(snr_db, 1) + 0:.1f} dB"  # + 0: never -0.0
    )


def array_words(array: Array, frequency: float | None) -> str:
    """The array as it was understood, so that a forgotten unit or "radius=" shows."""
    shape, points = shape_of(array), np.array(array.at(frequency).positions)
    sizes = {"neighbours": np.linalg.norm(np.diff(points, axis=0), axis=1).min()}
    if shape == "circle":
        sizes = {"radius": np.linalg.norm(points[0] - points.mean(axis=0)), **sizes}
    lengths = [
        f"{name} {size * wavelength(frequency):.3g} m ({size:.2f} wavelengths)"
        if frequency
        else f"{name} {size:.2f} wavelengths"
        for name, size in sizes.items()
    ]
    return f"array: {_SHAPES[shape]}, {', '.join(lengths)} apart"


@dataclass(eq=False)
class _Direction:
    """Running means of the bearings that lie together."""

    angle: float
    error: float = 0.0
    snr_db: float = 0.0
    windows: int = 0
    raised: int = 0  # windows that gave it an elevation
    elevation: float = 0.0  # in those
    flags: Counter[str] = field(default_factory=Counter)

    def turn_to(self, angle: float) -> float:
        return (angle - self.angle + 180) % 360 - 180

    def add(
        self, angle: float, error: float, snr_db: float, elevation: float, flags: tuple[str, ...]
    ) -> None:
        self.windows += 1
        self.angle += self.turn_to(angle) / self.windows
        self.error += (error - self.error) / self.windows
        self.snr_db += (snr_db - self.snr_db) / self.windows
        self.flags.update(flags)
        if elevation > 0:
            self.raised += 1
            self.elevation += (elevation - self.elevation) / self.raised


class _Directions:
    """The commonest directions, all measured from north or all from the array's 0°."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._directions: list[_Direction] = []
        self._is_compass = True  # a line's angles may be negative

    def add(self, found: Bearings) -> None:
        self._is_compass = found.grid[0] >= 0
        columns = found.angles, found.errors, found.snr_db, found.elevations
        rows = zip(*(each.tolist() for each in columns), found.bearing_flags, strict=True)
        free = self._directions.copy()  # each takes at most one bearing of a window
        for angle, error, *rest in {row[0]: row for row in rows}.values():
            nearest = min(free, key=lambda d: abs(d.turn_to(angle)), default=None)
            reach = min(max(_SAME, 3 * error), _MOST_APART)
            if nearest is None or abs(nearest.turn_to(angle)) > reach:
                self._directions.append(nearest := _Direction(angle))
            else:
                free.remove(nearest)
            nearest.add(angle, error, *rest)
        if len(self._directions) > 2 * _MOST_KEPT:
            self._directions = self._commonest()[:_MOST_KEPT]

    def _commonest(self) -> list[_Direction]:
        return sorted(self._directions, key=lambda each: -each.windows)

    def lines(self, windows: int) -> list[str]:
        """For a run of so many `windows`."""
        commonest = self._commonest()
        lines = [self._line(each, windows) for each in commonest[:_MOST_SHOWN]]
        if len(commonest) > _MOST_SHOWN:
            lines.append("and rarer bearings: see --plot or --json")
        return lines

    def _line(self, direction: _Direction, windows: int) -> str:
        angle = direction.angle % 360 if self._is_compass else direction.angle
        elevation = direction.elevation * (2 * direction.raised > direction.windows)
        words = source_words(angle, direction.error, direction.snr_db, elevation)
        flags = "".join(f", {flag} in {n}" for flag, n in direction.flags.most_common())
        return f"{self._name} {words}, in {direction.windows} of {windows} windows{flags}"


class BearingSummary:
    """The commonest directions, each with the error of one window, and then the warnings."""

    def __init__(self) -> None:
        self._windows = 0
        self._from_north = _Directions("bearing from north")
        self._from_the_array = _Directions("bearing")
        self._flags: Counter[str] = Counter()

    def add(self, found: Bearings, heading: float | None = None) -> None:
        self._windows += 1
        self._flags.update(found.flags)
        if heading is None:
            self._from_the_array.add(found)
        else:
            self._from_north.add(from_north(found, heading))

    def __str__(self) -> str:
        lines = self._from_north.lines(self._windows) + self._from_the_array.lines(self._windows)
        lines = lines or ["no bearing"]
        for flag, windows in self._flags.most_common():
            share = f"in {windows} of {self._windows} windows"
            lines.append(f"warning {share}: {flag}: {BEARING_FLAGS[flag]}")
        return "\n".join(lines)
