"""Averages over the time that a transmitter is keyed: of its channel, its bearing and the pose."""

import cmath
import math
from dataclasses import dataclass, field

from ..bearings.solver import Bearing
from .detection import Detection
from .pose import Pose

_ARRAY_ERROR = 3.0  # physical: degrees, an array's own error; better bearings all weigh alike


class AngleMean:
    """A weighted circular mean, in degrees. It is exact as long as the angle does not change."""

    def __init__(self) -> None:
        self._first = 0.0
        self._weight = 0.0
        self._resultant = 0j  # Σ weight × exp(j (angle - first))

    def add(self, angle: float | None, weight: float) -> None:
        if angle is None:
            return
        if not self._weight:
            self._first = angle
        self._weight += weight
        self._resultant += cmath.rect(weight, math.radians(angle - self._first))

    def mean(self, lowest: float | None = None) -> float | None:
        """In the 360° from `lowest` up, or else within 180° of the first angle; None if none."""
        if not self._weight:
            return None
        angle = self._first + math.degrees(cmath.phase(self._resultant))
        if lowest is None or lowest <= angle < lowest + 360:
            return angle
        return lowest + (angle - lowest) % 360 % 360  # the first remainder of -1e-17 is 360

    def travel(self, variance: float) -> float:
        """An error that reaches both ends of an even travel, for angles measured with `variance`.

        The circular variance is -2 ln R, for a mean resultant of length R. What the measurements
        do not explain of it is travel, and an even travel of ±d has a variance of d² / 3.
        """
        length = min(max(abs(self._resultant) / self._weight, 1e-9), 1.0)
        scatter = -2 * math.log(length) * math.degrees(1) ** 2
        return min(math.sqrt(variance + 3 * max(scatter - variance, 0)), 180.0)


@dataclass
class Averages:
    """Of a leg, a transmission or an emitter. Times are in seconds, and frequencies in Hz.

    Attributes
    ----------
    keyed, energy
        For how long it was keyed, and the sum of SNR × width × time.
    low, high
        The channel's edges, averaged by energy. For a hopper or a sweep they are the outermost.
    bearing, true_bearing, latitude, longitude, heading
        All five are averaged with the same weights, so that they describe one moment.
    """

    keyed: float = 0.0
    energy: float = 0.0
    low: float = 0.0
    high: float = 0.0
    flags: set[str] = field(default_factory=set)
    collided_with: set[int] = field(default_factory=set)
    bearing: AngleMean = field(default_factory=AngleMean)
    true_bearing: AngleMean = field(default_factory=AngleMean)
    latitude: AngleMean = field(default_factory=AngleMean)
    longitude: AngleMean = field(default_factory=AngleMean)
    heading: AngleMean = field(default_factory=AngleMean)
    _bearing_weight: float = 0.0
    _weighted_variances: float = 0.0
    _flag_weights: dict[str, float] = field(default_factory=dict)

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def snr(self) -> float:
        return self.energy / (self.keyed * self.width)

    @property
    def bearing_variance(self) -> float:
        """The mean of the single bearings' own variances, in degrees squared."""
        return self._weighted_variances / self._bearing_weight

    @property
    def bearing_flags(self) -> tuple[str, ...]:
        """Those that most of the single bearings had."""
        weights = self._flag_weights.items()
        return tuple(flag for flag, weight in weights if weight > self._bearing_weight / 2)

    @property
    def is_agile(self) -> bool:
        return "hopping" in self.flags or "sweep" in self.flags

    def add_channel(self, heard: Detection, keyed: float, flags: frozenset[str]) -> None:
        """Add so many `keyed` seconds of a detection."""
        energy = heard.snr * heard.width * keyed
        self.flags |= flags
        if self.keyed and self.is_agile:
            self.low = min(self.low, heard.low)
            self.high = max(self.high, heard.high)
        else:
            share = energy / (self.energy + energy)
            self.low += share * (heard.low - self.low)
            self.high += share * (heard.high - self.high)
        self.keyed += keyed
        self.energy += energy

    def add_direction(self, bearing: Bearing | None, pose: Pose, keyed: float) -> None:
        weight = bearing_weight(bearing, keyed)
        if bearing is not None and _is_finite(bearing):
            for flag in bearing.flags:
                self._flag_weights[flag] = self._flag_weights.get(flag, 0) + weight
            self._bearing_weight += weight
            self._weighted_variances += weight * bearing.error**2
            self.bearing.add(bearing.angle, weight)
            self.true_bearing.add(pose.from_north(bearing.angle), weight)
        self.latitude.add(pose.latitude, weight)
        self.longitude.add(pose.longitude, weight)
        self.heading.add(pose.heading, weight)

    def pose(self) -> Pose:
        return Pose(self.latitude.mean(), self.longitude.mean(-180), self.heading.mean(0))


def bearing_weight(bearing: Bearing | None, keyed: float) -> float:
    """The time for which it held, over its variance. No bearing is as one that says nothing."""
    error = bearing.error if bearing is not None and _is_finite(bearing) else 180
    return keyed / max(error, _ARRAY_ERROR) ** 2


def _is_finite(bearing: Bearing) -> bool:
    return math.isfinite(bearing.angle) and math.isfinite(bearing.error)
