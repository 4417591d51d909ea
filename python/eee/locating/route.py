"""The way that the array took: its pose at any moment, and a line to draw."""

import cmath
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex
from .observations import is_one_spot

LONGEST_INTERVAL = 2.5  # physical: seconds; a GPS gives a fix a second, and one may be missed

_TOP_SPEED = 70.0  # physical: m/s; fixes further apart are two stops, with nothing known between
_KEPT_FIXES = 4096  # speed: a row comes at most a minute after its moment
_MOST_POINTS = 4000  # speed: of the line that is drawn
_FIRST_SPACING = 5.0  # physical: metres; a parked receiver's fixes wander by about so much
_LONGEST_STEP = _TOP_SPEED * LONGEST_INTERVAL  # derived: metres; the way between is unknown


class Fix(NamedTuple):
    """The array's point on the map, and its heading in radians from the map's north."""

    point: complex
    heading: float


class Route:
    """The latest fixes. A GPS repeats one until it has the next, so only changes are kept."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._fixes: list[Fix] = []

    def note(self, seconds: float, fix: Fix) -> None:
        if self._times and seconds <= self._times[-1]:
            return
        if self._fixes and fix == self._fixes[-1]:
            return
        self._times.append(seconds)
        self._fixes.append(fix)
        if len(self._times) > 2 * _KEPT_FIXES:
            del self._times[:_KEPT_FIXES], self._fixes[:_KEPT_FIXES]

    def at(self, seconds: float) -> Fix | None:
        """On the straight line between the fixes before and after. None before the first."""
        index = bisect_right(self._times, seconds) - 1
        if index < 0:
            return None
        earlier = self._fixes[index]
        if not self._leads_on(index):
            return earlier
        later = self._fixes[index + 1]
        share = (seconds - self._times[index]) / (self._times[index + 1] - self._times[index])
        return Fix(
            earlier.point + share * (later.point - earlier.point),
            earlier.heading + share * _turn(earlier, later),
        )

    def turn_rate(self, seconds: float) -> float:
        """In radians a second, from the fix before the latest one to the fix after it."""
        index = bisect_right(self._times, seconds) - 1
        if index < 0 or seconds - self._times[index] > LONGEST_INTERVAL:
            return 0.0
        first, last = index - self._leads_on(index - 1), index + self._leads_on(index)
        if first == last:
            return 0.0
        turn = _turn(self._fixes[first], self._fixes[last])
        return turn / (self._times[last] - self._times[first])

    def _leads_on(self, index: int) -> bool:
        """Whether the next fix follows this one closely enough to tell what happened between."""
        if not 0 <= index < len(self._times) - 1:
            return False
        interval = self._times[index + 1] - self._times[index]
        step = abs(self._fixes[index + 1].point - self._fixes[index].point)
        return interval <= LONGEST_INTERVAL and step <= _TOP_SPEED * interval


class Trail:
    """The whole route as lines to draw, thinned as it grows."""

    def __init__(self) -> None:
        self._lines: list[list[complex]] = []
        self._spacing = _FIRST_SPACING
        self._points = 0
        self._is_lifted = True

    def lift(self) -> None:
        """The next point begins a new line."""
        self._is_lifted = True

    def add(self, point: complex) -> None:
        step = np.inf if self._is_lifted else abs(point - self._lines[-1][-1])
        if step < self._spacing:
            return
        if step > _LONGEST_STEP * self._spacing / _FIRST_SPACING:
            self._lines.append([])
        self._lines[-1].append(point)
        self._is_lifted = False
        self._points += 1
        if self._points > _MOST_POINTS:
            self._thin()

    def lines(self) -> list[Complex]:
        """A fixed station is a line of one point, though its fixes wander."""
        lines = map(np.array, self._lines)
        return [line.mean(keepdims=True) if is_one_spot(line) else line for line in lines]

    def _thin(self) -> None:
        lines, self._lines, self._points = self._lines, [], 0
        self._spacing *= 2
        if len(lines) > _MOST_POINTS // 2:
            lines = lines[::2]
        for line in lines:
            self.lift()
            for point in line:
                self.add(point)


def _turn(first: Fix, second: Fix) -> float:
    """In radians, the short way round."""
    return cmath.phase(cmath.rect(1, second.heading - first.heading))
