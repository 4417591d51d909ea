"""One emitter's transmissions, as they are heard. Times are in seconds and frequencies in Hz."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..bearings.solver import Bearing, Tuning
from ..core.numeric import Complex, to_db
from .detection import Detection
from .pose import Pose, turn_between
from .results import Emitter, Transmission
from .spurs import base_of
from .totals import Totals, true_bearing

KEPT_TRANSMISSIONS = 100

_MEMORY = 0.6  # empirical: the weight of earlier blocks in a signature, which must follow motion
_SHORTEST_LEG = 1.0  # physical: seconds; a GPS gives one fix a second
_LONGEST_LEG = 60.0  # speed: seconds; a power cut costs the log no more of a transmission
_LEAST_SWING = 5.0  # empirical: degrees of bearing that begin a new leg, beyond its errors


class Burst(NamedTuple):
    """A stretch of a detection with no pause as long as the hang, and what was known meanwhile."""

    start: float
    stop: float
    keyed: float  # how much of it the transmitter was on
    time: float | None  # `start` in Unix seconds
    heard: Detection
    flags: frozenset[str]
    collided_with: frozenset[int]
    pose: Pose


@dataclass
class Leg:
    """The stretch of a transmission that one row of a log describes, with how it began."""

    start: float
    pose: Pose
    bearing: Bearing | None
    totals: Totals = field(default_factory=Totals)

    def is_over(self, seconds: float, pose: Pose, bearing: Bearing | None) -> bool:
        """Whether, after so many seconds, what is heard now belongs in a row of its own."""
        if seconds < _SHORTEST_LEG:
            return False
        if seconds >= _LONGEST_LEG or pose.differs_from(self.pose):
            return True
        if bearing is None or self.bearing is None:
            return False
        swing = abs(turn_between(self.bearing.angle, bearing.angle))
        return swing > _LEAST_SWING + 2 * (bearing.error + self.bearing.error)


@dataclass
class Ongoing:
    """A transmission that has not ended.

    Attributes
    ----------
    start, stop, time
        When it began, when it was last heard, and `start` in Unix seconds.
    unheard
        The time since `stop` in which the survey was not listening, which is no silence.
    is_cut
        It was keyed when the survey last stopped listening.
    """

    start: float
    stop: float
    time: float | None
    leg: Leg
    totals: Totals = field(default_factory=Totals)
    unheard: float = 0.0
    is_cut: bool = False

    @property
    def silent_since(self) -> float:
        return self.stop + self.unheard


class KnownEmitter:
    """An emitter's state. `latest` is its last detection, with a smoothed signature."""

    def __init__(self, number: int, heard: Detection, tuning: Tuning, is_line: bool) -> None:
        self.number, self.latest, self.tuning, self._is_line = number, heard, tuning, is_line
        self.totals = Totals()
        self.ongoing: Ongoing | None = None
        self.bearing: Bearing | None = None
        self.hops = 0  # how often it went on in a new channel
        self._pose = Pose()
        self._weight = 0.0
        self._transmissions: deque[Transmission] = deque(maxlen=KEPT_TRANSMISSIONS)
        self._airtime, self._collisions = 0.0, 0

    @property
    def signature(self) -> Complex:
        """A unit vector in the receiver's own channels, with 0 for those left out."""
        covariance = self.latest.covariance
        return np.linalg.eigh(covariance)[1][:, -1] * (covariance.diagonal() != 0)

    def hear(self, heard: Detection, tuning: Tuning, misfit: float) -> None:
        """`misfit` is the share of its power by which its signature has changed."""
        weight = np.diff(heard.runs).sum() / (heard.error + 0.01)
        self._weight = _MEMORY * self._weight + weight
        share, old = weight / self._weight, self.latest
        covariance = heard.covariance / heard.covariance.trace().real
        working = heard.covariance.diagonal() != 0
        self.latest = replace(
            heard,
            covariance=(share * covariance + (1 - share) * old.covariance)
            * np.outer(working, working),
            error=share * heard.error + (1 - share) * old.error,
            drift=max(share * heard.drift + (1 - share) * old.drift, 2 * misfit),
        )
        self.tuning = tuning

    def add(self, burst: Burst, second: float) -> Transmission | None:
        """Begin a transmission, or go on with it. Returns the leg that this finishes, if any.

        `second` is one second, in the burst's unit of time.
        """
        finished_leg = None
        now = self.ongoing
        if now is None:
            leg = Leg(burst.start, burst.pose, self.bearing)
            now = self.ongoing = Ongoing(burst.start, burst.stop, burst.time, leg)
        elif now.leg.is_over((now.stop - now.leg.start) / second, burst.pose, self.bearing):
            finished_leg = self._transmission(now.leg.start, now.leg.totals, ("continues",))
            now.leg = Leg(now.stop, burst.pose, self.bearing)
        now.stop = max(now.stop, burst.stop)
        now.unheard = 0.0
        now.is_cut = False
        self._pose = burst.pose
        for totals in (now.leg.totals, now.totals, self.totals):
            totals.add_channel(burst.heard, burst.keyed, burst.flags)
            totals.add_direction(self.bearing, burst.pose, burst.keyed)
            totals.collided_with |= burst.collided_with
        return finished_leg

    def end(self) -> tuple[Transmission, Transmission]:
        """End the transmission. Returns the whole of it, and its last leg."""
        now = self.ongoing
        assert now is not None
        whole = last_leg = self._so_far()
        if now.leg.start != now.start:
            last_leg = self._transmission(now.leg.start, now.leg.totals, ("cut",) * now.is_cut)
        self._transmissions.append(whole)
        self._airtime += whole.stop - whole.start
        self._collisions += whole.collided
        self.ongoing = None
        return whole, last_leg

    def on_air(self) -> Transmission:
        """The ongoing transmission, with the latest bearing and pose in place of their means."""
        assert self.ongoing is not None
        so_far = self._transmission(self.ongoing.start, self.ongoing.totals, ())
        so_far = replace(so_far, **self._pose._asdict())
        if self.bearing is None:
            return so_far
        from_north = true_bearing(self.bearing.angle, self._pose)
        return replace(
            so_far,
            bearing=self.bearing.angle,
            bearing_error=self.bearing.error,
            true_bearing=from_north,
            true_bearing_error=None if from_north is None else self.bearing.error,
        )

    def summary(self) -> Emitter:
        ongoing = [] if self.ongoing is None else [self._so_far()]
        return Emitter(
            number=self.number,
            airtime=self._airtime + sum(each.stop - each.start for each in ongoing),
            collisions=self._collisions + sum(each.collided for each in ongoing),
            transmissions=(*self._transmissions, *ongoing),
            **self._figures(self.totals, ()),
        )

    def _so_far(self) -> Transmission:
        now = self.ongoing
        assert now is not None
        return self._transmission(now.start, now.totals, ("cut",) * now.is_cut)

    def _transmission(self, start: float, totals: Totals, flags: tuple[str, ...]) -> Transmission:
        """The ongoing transmission from `start` on, which `totals` cover, with further `flags`."""
        now = self.ongoing
        assert now is not None
        return Transmission(
            emitter=self.number,
            start=start,
            stop=now.stop,
            time=None if now.time is None else now.time + (start - now.start),
            collided=bool(totals.collided_with),
            **totals.pose()._asdict(),
            **self._figures(totals, flags),
        )

    def _figures(self, totals: Totals, flags: tuple[str, ...]) -> dict[str, Any]:
        """The fields that a `Transmission` and an `Emitter` share."""
        base = base_of(self.tuning)
        angle, error, bearing_flags = self.bearing or (None, None, ())
        # A line's bearings stay on the side of the array that they were given for.
        mean = totals.bearing.mean(None if self._is_line else 0)
        if mean is not None:
            angle, error = mean, totals.bearing.travel(totals.bearing_variance)
        from_north, error_from_north = totals.true_bearing.mean(0), None
        if from_north is not None:
            error_from_north = totals.true_bearing.travel(totals.bearing_variance)
        return {
            "band_offset": totals.centre - base,
            "bandwidth": totals.width,
            "frequency": totals.centre if base else None,
            "snr_db": float(to_db(totals.snr)),
            "bearing": angle,
            "bearing_error": error,
            "true_bearing": from_north,
            "true_bearing_error": error_from_north,
            "collided_with": sorted(totals.collided_with),
            "flags": (*bearing_flags, *sorted(totals.flags), *flags),
        }
