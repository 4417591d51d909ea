"""The bearings of each radio channel, kept in bounded memory.

Bearings that were taken in one spot and in one direction are averaged, so a long stop adds
nothing. A channel that still holds too many keeps a random sample of them.
"""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

MOST_CHANNELS = 300  # speed: beyond it, the channel that was heard least is forgotten
SAME_PATH = math.radians(20)  # empirical: bearings further apart came by different paths
STRAY_SHARE = 0.03  # empirical: of all bearings, those that noise or a smeared signal gives

_MOST_RAYS = 1000  # speed: of one channel; thinning leaves half as many
_FAVOUR_DB = 40  # empirical: a ray that is so much stronger is ten times as likely to be kept
_LOTS = 1_000_003  # speed: a prime, which turns a hash into an even draw
_SPOT = 5.0  # physical: metres; a GPS cannot tell nearer points apart
_SECTOR = SAME_PATH / 2  # speed: nearer bearings from one spot count as one anyway
_MOST_AT_ONCE = 8  # speed: bearings of one moment, in one channel
_MOST_SPLATTER = 10  # empirical: bearings; so many are enough to speak for themselves
_CLOCK_ERROR = 2e-6  # physical: two receivers' oscillators differ by up to 2 parts in a million


@dataclass(eq=False)
class Ray:
    """A bearing on the map, or the mean of `count` like ones.

    Attributes
    ----------
    point
        Where it was taken.
    direction, heading
        Phasors of the bearing and of the array's 0°, from the map's north.
    error
        The bearing's standard error, in radians.
    carrier
        In Hz: the transmitter's exact frequency, as far as it is known.
    is_mirrored
        It is of a line of antennas, which cannot tell ahead from behind.
    station
        The number of the input that it came from.
    louder
        The next stronger ray that was heard at the same moment, if there was one.
    rank
        How many stronger ones there were.
    """

    point: complex
    direction: complex
    heading: complex
    error: float
    snr_db: float
    carrier: float
    is_mirrored: bool
    station: int
    count: int = 1
    louder: Ray | None = None
    rank: int = 0

    def average_in(self, other: Ray) -> None:
        self.count += 1
        share = 1 / self.count
        self.point += share * (other.point - self.point)
        self.direction += share * (other.direction - self.direction)
        self.heading += share * (other.heading - self.heading)
        self.error += share * (other.error - self.error)
        self.snr_db += share * (other.snr_db - self.snr_db)
        self.carrier += share * (other.carrier - self.carrier)


Spot = tuple[int, int, int]  # the station, and the square of the map


class _RayKey(NamedTuple):
    """Rays with equal keys are averaged."""

    spot: Spot
    sector: int
    rank: int

    @classmethod
    def of(cls, ray: Ray) -> _RayKey:
        spot = ray.station, round(ray.point.real / _SPOT), round(ray.point.imag / _SPOT)
        return cls(spot, round(cmath.phase(ray.direction) / _SECTOR), ray.rank)


class _Timed(NamedTuple):
    ray: Ray
    start: float
    stop: float

    def coincides_with(self, other: _Timed) -> bool:
        """Whether the two share most of the shorter one's time."""
        shared = min(self.stop, other.stop) - max(self.start, other.start)
        return shared >= min(self.stop - self.start, other.stop - other.start) / 2


class RadioChannel:
    """The rays around one frequency.

    Attributes
    ----------
    centre, width
        In Hz: the means of all that was heard.
    heard
        How many bearings it was given.
    """

    def __init__(self) -> None:
        self.centre = self.width = 0.0
        self.heard = 0
        self._rays: dict[_RayKey, Ray] = {}
        self._moment: list[_Timed] = []

    def add(self, ray: Ray, width: float, start: float, stop: float) -> None:
        """`start` and `stop` only tell which rays were heard at once."""
        self.heard += 1
        self.centre += (ray.carrier - self.centre) / self.heard
        self.width += (width - self.width) / self.heard
        timed = _Timed(ray, start, stop)
        for other in self._moment:
            if other.ray.station != ray.station or not other.coincides_with(timed):
                self._end_moment()
                break
        self._moment.append(timed)

    def rays(self) -> list[Ray]:
        self._end_moment()
        return list(self._rays.values())

    def _end_moment(self) -> None:
        strongest_first = sorted((each.ray for each in self._moment), key=lambda ray: -ray.snr_db)
        self._moment = []
        louder = None
        for rank, ray in enumerate(strongest_first[:_MOST_AT_ONCE]):
            ray.louder, ray.rank = louder, rank
            kept = self._rays.setdefault(_RayKey.of(ray), ray)
            if kept is not ray:
                kept.average_in(ray)
            louder = kept
        if len(self._rays) > _MOST_RAYS:
            self._thin()

    def _thin(self) -> None:
        """Keep a random sample, which favours strong rays and those that prevail in their spot.

        Each spot draws its lot once and for all, so early and late ones have equal chances, and
        rays that were heard at once mostly stay together.
        """
        most_counted: dict[Spot, int] = {}
        for key, ray in self._rays.items():
            most_counted[key.spot] = max(most_counted.get(key.spot, 0), ray.count)

        def merit(key: _RayKey) -> float:
            ray = self._rays[key]
            lot = (hash(key.spot) % _LOTS + 1) / _LOTS
            return float(ray.count / most_counted[key.spot] * 10 ** (ray.snr_db / _FAVOUR_DB) / lot)

        kept_keys = set(sorted(self._rays, key=merit)[-_MOST_RAYS // 2 :])
        self._rays = {key: ray for key, ray in self._rays.items() if key in kept_keys}
        kept = set(self._rays.values())
        for ray in kept:
            while ray.louder is not None and ray.louder not in kept:
                ray.louder = ray.louder.louder


class Band:
    """Radio channels, from the lowest up. They are found from the frequencies that are heard."""

    def __init__(self) -> None:
        self.channels: list[RadioChannel] = []
        self.forgotten = 0

    def channel_of(self, frequency: float, width: float) -> RadioChannel:
        """The nearest whose centre lies within the narrower of the two, or else a new one."""
        above = bisect_left(self.channels, frequency, key=lambda channel: channel.centre)
        neighbours = self.channels[max(above - 1, 0) : above + 1]
        for channel in sorted(neighbours, key=lambda channel: abs(channel.centre - frequency)):
            reach = max(min(width, channel.width) / 2, _CLOCK_ERROR * abs(frequency))
            if abs(channel.centre - frequency) <= reach:
                return channel
        new = RadioChannel()
        self.channels.insert(above, new)
        if len(self.channels) > MOST_CHANNELS:
            older = (channel for channel in self.channels if channel is not new)
            self.channels.remove(min(older, key=lambda channel: channel.heard))
            self.forgotten += 1
        return new

    def is_splatter(self, channel: RadioChannel) -> bool:
        """Whether it was heard only a few times, far wider than a busy channel that it touches.

        A fade or an overload now and then smears a strong transmitter over its neighbourhood.
        """
        return channel.heard < _MOST_SPLATTER and any(
            abs(other.centre - channel.centre) < (channel.width + other.width) / 2
            and other.width < channel.width / 2
            and channel.heard < STRAY_SHARE * other.heard
            for other in self.channels
        )
