"""Where the array stands and which way it faces, as time goes on."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

_METRES_A_DEGREE = 111_195.0  # physical: of latitude, on a sphere of the Earth's mean radius
_LEAST_TRAVEL = 10.0  # physical: metres; a parked GPS receiver's fixes wander by a few
LEAST_TURN = 10.0  # physical: degrees; a course over ground or a compass wanders by a few
_KEPT_POSES = 4096  # speed: far more than can arrive within the blocks that await their survey


class Pose(NamedTuple):
    """Degrees north, degrees east, and the array's 0° clockwise from north. None if unknown."""

    latitude: float | None = None
    longitude: float | None = None
    heading: float | None = None

    @classmethod
    def of(cls, station: Mapping[str, float | None] | None) -> "Pose":
        """From a chunk's `station`, or a row of a log."""
        given = station or {}
        return cls(given.get("latitude"), given.get("longitude"), given.get("heading"))

    def from_north(self, bearing: float | None) -> float | None:
        """Clockwise from north, of a bearing from the array's 0°. None if either is unknown."""
        if bearing is None or self.heading is None:
            return None
        return (bearing + self.heading) % 360

    def metres_from(self, other: "Pose") -> float:
        """The distance, on a flat map. It is 0 if either position is unknown."""
        if self.latitude is None or self.longitude is None:
            return 0.0
        if other.latitude is None or other.longitude is None:
            return 0.0
        north = self.latitude - other.latitude
        east = turn_between(other.longitude, self.longitude) * math.cos(math.radians(self.latitude))
        return _METRES_A_DEGREE * math.hypot(north, east)

    def differs_from(self, other: "Pose") -> bool:
        """Whether the array has travelled or turned by more than a GPS would err."""
        if self.metres_from(other) > _LEAST_TRAVEL:
            return True
        if self.heading is None or other.heading is None:
            return False
        return abs(turn_between(other.heading, self.heading)) > LEAST_TURN


class PoseHistory:
    """The poses that have come with a stream's chunks. Each holds until the next."""

    def __init__(self) -> None:
        self._changes: deque[tuple[float, Pose]] = deque(maxlen=_KEPT_POSES)

    def note(self, time: float, pose: Pose) -> None:
        if not self._changes or self._changes[-1][1] != pose:
            self._changes.append((time, pose))

    def at(self, time: float) -> Pose:
        for since, pose in reversed(self._changes):
            if since <= time:
                return pose
        return Pose()


def turn_between(first: float, second: float) -> float:
    """The degrees from one angle to another, the short way round: from -180 to 180."""
    return (second - first + 180) % 360 - 180
