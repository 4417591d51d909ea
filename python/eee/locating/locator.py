"""Rows of bearings or of a survey go in, and a map comes out."""

import cmath
import math
import threading
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.limits import number
from ..core.numeric import Complex
from ..core.plane import Plane
from ..io.gps import NO_FIX, Position
from ..survey.results import Transmission
from .channels import Band, RadioChannel, Ray
from .mixture import find_transmitters
from .observations import Observations
from .placing import location_of
from .results import Location, TransmitterMap
from .route import LONGEST_INTERVAL, Fix, Route, Trail
from .rows import RowBearings, heard_in
from .search import Posterior
from .shading import shade

_HEADING_LAG = 0.3  # physical: seconds by which a GPS's course may be early or late
_MOST_DRAWN_RAYS = 500  # speed
_MOST_WAITING = 4096  # speed: rows that wait for the GPS's next fix
_LONGEST_DELAY = 120.0  # derived: seconds; a survey's row comes at most a minute after its moment


class _Waiting(NamedTuple):
    """A row, its own fix, and whether the route knows its moment better than that."""

    heard: RowBearings
    fix: Fix
    is_interpolated: bool


class _Solved(NamedTuple):
    """A channel's transmitters, from its first `heard` bearings, and `when` they were found."""

    heard: int
    when: float
    locations: list[Location]
    posteriors: list[Posterior]
    rays: Complex  # as in `TransmitterMap`


_UNSOLVED = _Solved(0, -math.inf, [], [], np.empty((0, 2), complex))


class Locator:
    """Places transmitters from a stream of bearings, in bounded memory.

    One thread may `add` while another asks for the `locations`.

    Parameters
    ----------
    is_line
        The antennas stand in a line, so each bearing may be of ahead or of behind. It is also
        taken so from the first negative bearing on, which only a line gives.

    Attributes
    ----------
    used, without_position, without_heading
        How many bearings were used, and how many were left out for each reason.
    poor_fits
        How many of those used were flagged "poor_fit", as most are with a wrong array.

    Examples
    --------
    >>> locator = Locator()
    >>> for second, bearing in enumerate([45, 26.6, 0, 333.4, 315]):  # driving east
    ...     place = {"latitude": 0.0, "longitude": 0.001 * second, "heading": 90.0}
    ...     locator.add({"bearings": [(bearing - 90) % 360], "time": 10.0 * second, **place})
    >>> [found] = locator.locations()
    >>> round(found.latitude, 3), round(found.longitude, 3)
    (0.002, 0.002)
    """

    def __init__(self, *, is_line: bool = False) -> None:
        self.used = self.poor_fits = self.without_position = self.without_heading = 0
        self._lock = threading.RLock()  # of all but `_solved`, and never held for long
        self._solving = threading.Lock()
        self._origin: tuple[float, float] | None = None
        self._plane = Plane(0.0, 0.0)
        self._bands = {True: Band(), False: Band()}  # with a frequency, and with only an offset
        self._solved: dict[RadioChannel, _Solved] = {}
        self._trail = Trail()
        self._waiting: deque[_Waiting] = deque()
        self._latest = -math.inf  # the newest row's seconds
        self._station = 0
        self._position: Position = NO_FIX
        self._latest_fix: Fix | None = None
        self.next_input(is_line=is_line)

    def next_input(self, *, is_line: bool = False) -> None:
        """What follows is of another drive, or of another station."""
        with self._lock:
            self._restart_clock()
            self._station += 1
            self._is_line = is_line
            self._is_followed = False  # `move` tells where the array is, and the rows do not
            self._has_fixes = False  # and it tells when

    def move(self, position: Position, seconds: float | None = None) -> None:
        """Give the GPS's "latitude", "longitude" and "heading", for the route on the map.

        With `seconds`, on the clock of a survey's `start` and `stop`, the survey's rows are
        placed between these fixes. That is more exact than the position in the rows themselves.
        """
        with self._lock:
            self._is_followed = True
            fix = self._fix_of(position)
            if fix is not None and seconds is not None:
                self._has_fixes = True
                self._route.note(seconds, fix)

    def add(self, row: Transmission | Mapping[str, Any]) -> None:
        """Take a `Transmission`, or a row of a log of `survey` or `bearings` as a dictionary."""
        fields = vars(row) if isinstance(row, Transmission) else row
        heard = heard_in(fields)
        with self._lock:
            fix = self._fix_of(fields, is_news=not self._is_followed)
            if fix is None:
                has_position = None not in (fields.get("latitude"), fields.get("longitude"))
                self.without_heading += len(heard.bearings) * has_position
                self.without_position += len(heard.bearings) * (not has_position)
                return
            self.used += len(heard.bearings)
            self.poor_fits += sum(each.is_poor_fit for each in heard.bearings)
            self._is_line |= any(each.angle < 0 for each in heard.bearings)
            self._wait(heard, fix)

    @property
    def forgotten(self) -> int:
        """How many of the least heard radio channels were dropped, to bound the memory."""
        return sum(band.forgotten for band in self._bands.values())

    def locations(self) -> list[Location]:
        """From all that was added so far, from the lowest frequency up."""
        return _numbered(self._solve())

    def map(self, seconds: float = math.inf) -> TransmitterMap:
        """The locations, with the route and a picture of the likelihood.

        After about `seconds` of work, the other channels are left as they were last found.
        """
        solved = self._solve(seconds)
        locations = _numbered(solved)
        with self._lock:
            route, position = self._trail.lines(), dict(self._position)
        shown = [np.empty(0, complex), *route]
        for each in locations:
            if each.latitude is not None and each.longitude is not None:
                shown.append(np.array([self._plane.point(each.latitude, each.longitude)]))
        posteriors = [posterior for each in solved for posterior in each.posteriors]
        shading = shade(posteriors, np.concatenate(shown))
        rays = np.concatenate([_UNSOLVED.rays, *(each.rays for each in solved)])
        return TransmitterMap(
            locations=tuple(locations),
            origin=self._origin,
            route=tuple(route),
            rays=rays[:: 1 + len(rays) // _MOST_DRAWN_RAYS],
            shading=shading,
            position=position,
        )

    def _fix_of(self, fields: Mapping[str, Any], is_news: bool = True) -> Fix | None:
        """None without a position or a heading. If it `is_news`, the array has moved there."""
        position = {key: _finite(fields.get(key)) for key in NO_FIX}
        if position == self._position:
            return self._latest_fix
        latitude, longitude, heading = position.values()
        fix = None
        if latitude is not None and longitude is not None:
            number("latitude", latitude, -90, 90)
            number("longitude", longitude, -360, 360)
            if self._origin is None:
                self._origin, self._plane = (latitude, longitude), Plane(latitude, longitude)
            point = self._plane.point(latitude, longitude)
            if is_news:
                self._trail.add(point)
            if heading is not None:
                fix = Fix(point, math.radians(heading) + self._plane.north_at(latitude, longitude))
        if is_news:
            self._position, self._latest_fix = position, fix
        return fix

    def _wait(self, heard: RowBearings, fix: Fix) -> None:
        """Hold a row until the fix that follows it has come."""
        if heard.seconds is None:
            self._place(_Waiting(heard, fix, is_interpolated=False))
            return
        if heard.seconds < self._latest - _LONGEST_DELAY:  # a log that was appended to
            self._restart_clock()
        self._latest = max(self._latest, heard.seconds)
        if not self._has_fixes:
            self._route.note(heard.seconds, fix)
        is_interpolated = self._has_fixes or heard.is_window
        self._waiting.append(_Waiting(heard, fix, is_interpolated))
        while self._waiting:
            age = self._latest - (self._waiting[0].heard.seconds or 0.0)
            if age <= LONGEST_INTERVAL and len(self._waiting) <= _MOST_WAITING:
                break
            self._place(self._waiting.popleft())

    def _restart_clock(self) -> None:
        self._place_all()
        self._route = Route()
        self._latest = -math.inf
        self._position, self._latest_fix = NO_FIX, None
        self._trail.lift()

    def _place_all(self) -> None:
        while self._waiting:
            self._place(self._waiting.popleft())

    def _place(self, waiting: _Waiting) -> None:
        """Turn a row's bearings into rays of their radio channel."""
        heard, fix, is_interpolated = waiting
        if not heard.bearings:
            return
        turn_error = 0.0
        if heard.seconds is not None:
            turn_error = _HEADING_LAG * self._route.turn_rate(heard.seconds)
            if is_interpolated:
                fix = self._route.at(heard.seconds) or fix
        channel = self._bands[heard.has_frequency].channel_of(heard.carrier, heard.width)
        # The bearings of one window are one moment, whatever the clock says.
        start, stop = heard.span or (channel.heard, channel.heard)
        for bearing in heard.bearings:
            ray = Ray(
                point=fix.point,
                direction=cmath.rect(1, fix.heading + math.radians(bearing.angle)),
                heading=cmath.rect(1, fix.heading),
                error=math.hypot(math.radians(bearing.error), turn_error),
                snr_db=bearing.snr_db,
                carrier=heard.carrier,
                is_mirrored=self._is_line,
                station=self._station,
            )
            channel.add(ray, heard.width, start, stop)

    def _solve(self, seconds: float = math.inf) -> list[_Solved]:
        """Each channel's transmitters. Only one that has been heard since is solved again."""
        with self._lock:
            self._place_all()
            channels = {
                channel: has_frequency
                for has_frequency, band in self._bands.items()
                for channel in band.channels
                if not band.is_splatter(channel)
            }
        with self._solving:
            deadline = time.monotonic() + seconds
            solved = {channel: self._solved.get(channel, _UNSOLVED) for channel in channels}
            for channel in sorted(channels, key=lambda channel: solved[channel].when):
                if solved[channel].heard != channel.heard and time.monotonic() < deadline:
                    solved[channel] = self._solve_channel(channel, channels[channel])
            self._solved = solved
        return list(solved.values())

    def _solve_channel(self, channel: RadioChannel, has_frequency: bool) -> _Solved:
        with self._lock:
            heard, seen = channel.heard, Observations.of(channel.rays(), channel.heard)
        found = find_transmitters(seen)
        locations = [location_of(each, seen, self._plane, has_frequency) for each in found]
        placed = [
            each.posterior
            for each, location in zip(found, locations, strict=True)
            if location.radius is not None
        ]
        rays = np.column_stack([seen.points, seen.directions])
        return _Solved(heard, time.monotonic(), locations, placed, rays)


def _numbered(solved: list[_Solved]) -> list[Location]:
    locations = [location for each in solved for location in each.locations]
    return [replace(each, number=number) for number, each in enumerate(locations, 1)]


def _finite(value: Any) -> float | None:
    return None if value is None or not math.isfinite(value) else float(value)
