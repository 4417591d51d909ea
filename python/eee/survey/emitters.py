"""One emitter's transmissions, as they are heard. Times are in seconds and frequencies in Hz."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..bearings.solver import Bearing
from ..core.numeric import to_db
from .bursts import KeyedBurst
from .fingerprint import Circumstances, Fingerprint
from .pose import LEAST_TURN, Pose, turn_between
from .results import Emitter, Transmission
from .spurs import base_of
from .totals import Averages, bearing_weight

KEPT_TRANSMISSIONS = 100

_SHORTEST_LEG = 1.0  # physical: seconds; a GPS gives one fix a second
_LONGEST_LEG = 60.0  # speed: seconds; a power cut costs the log no more of a transmission


class Ending(NamedTuple):
    whole: Transmission
    last_leg: Transmission  # the same, unless it was long


@dataclass
class Leg:
    """The stretch of a transmission that one row of a log describes, with how it began."""

    start: float
    pose: Pose
    bearing: Bearing | None
    totals: Averages = field(default_factory=Averages)

    def is_over(self, seconds: float, pose: Pose, bearing: Bearing | None) -> bool:
        """Whether, after so many seconds, what is heard now belongs in a row of its own."""
        if seconds < _SHORTEST_LEG:
            return False
        if seconds >= _LONGEST_LEG or pose.differs_from(self.pose):
            return True
        if bearing is None or self.bearing is None:
            return False
        swing = abs(turn_between(self.bearing.angle, bearing.angle))
        return swing > LEAST_TURN + 2 * (bearing.error + self.bearing.error)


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
    hops
        How often it has gone on in a new channel.
    """

    start: float
    stop: float
    time: float | None
    leg: Leg
    totals: Averages = field(default_factory=Averages)
    unheard: float = 0.0
    is_cut: bool = False
    hops: int = 0

    @property
    def silent_since(self) -> float:
        return self.stop + self.unheard


class KnownEmitter:
    """An emitter's number, what it is known by, and its transmissions.

    Attributes
    ----------
    totals
        Over all that has been heard of it.
    hops
        How often it has gone on in a new channel, over all its transmissions.
    is_signature_stale, logged_bearing
        For one that was recalled from a log, until it is heard: its signature may be another by
        now, and the bearing that stands in for a signature which the log did not hold.
    """

    def __init__(self, number: int, fingerprint: Fingerprint, is_line: bool) -> None:
        self.number, self.fingerprint, self._is_line = number, fingerprint, is_line
        self.totals = Averages()
        self.ongoing: Ongoing | None = None
        self.hops = 0
        self.is_signature_stale = False
        self.logged_bearing: float | None = None
        self._transmissions: deque[Transmission] = deque(maxlen=KEPT_TRANSMISSIONS)
        self._airtime, self._collisions = 0.0, 0
        # Its latest good bearing, with the pose of that moment and a weight that fades.
        self._bearing: Bearing | None = None
        self._pose = Pose()
        self._bearing_weight = 0.0

    @property
    def has_been_heard(self) -> bool:
        return self.totals.keyed > 0

    @property
    def channel(self) -> Averages:
        """Its totals or, before it has any, those of the detection or the row that it came of."""
        if self.has_been_heard:
            return self.totals
        first, totals = self.fingerprint.latest, Averages()
        totals.add_channel(first, first.keyed, frozenset(filter(None, [first.pattern])))
        return totals

    @property
    def has_paused(self) -> bool:
        """Whether it was heard to fall silent, and was not merely cut off by lost samples."""
        if self.ongoing is not None:
            return not self.ongoing.is_cut
        return bool(self._transmissions) and "cut" not in self._transmissions[-1].flags

    @property
    def is_agile(self) -> bool:
        """Whether it hops or sweeps, and so has no one carrier."""
        return self.hops > 0 or self.channel.is_agile

    def hopped(self) -> None:
        self.hops += 1
        if self.ongoing is not None:
            self.ongoing.hops += 1

    def add(
        self, burst: KeyedBurst, flags: frozenset[str], epoch: float | None, now: Circumstances
    ) -> Transmission | None:
        """Begin a transmission, or go on with it. Returns the leg that this finishes, if any.

        `flags` are the receiver's, and `epoch` is the Unix time at which the survey's time was 0.
        """
        heard, ongoing, finished_leg = burst.heard, self.ongoing, None
        self._follow_bearing(burst, now.pose)
        if ongoing is None:
            time = None if epoch is None else epoch + burst.start
            leg = Leg(burst.start, now.pose, self._bearing)
            ongoing = self.ongoing = Ongoing(burst.start, burst.stop, time, leg)
        elif ongoing.leg.is_over(
            (ongoing.stop - ongoing.leg.start) / now.second, now.pose, self._bearing
        ):
            finished_leg = self._transmission(ongoing.leg.start, ongoing.leg.totals, ("continues",))
            ongoing.leg = Leg(ongoing.stop, now.pose, self._bearing)
        ongoing.stop = max(ongoing.stop, burst.stop)
        ongoing.unheard = 0.0
        ongoing.is_cut = False

        if pattern := heard.pattern or ("hopping" if self.hops > 1 else None):
            flags = flags | {pattern}
        for totals in (ongoing.leg.totals, ongoing.totals, self.totals):
            totals.add_channel(heard, burst.keyed, flags)
            totals.add_direction(heard.bearing, now.pose, burst.keyed)
            totals.collided_with |= burst.collided_with
        return finished_leg

    def _follow_bearing(self, burst: KeyedBurst, pose: Pose) -> None:
        """Take the burst's bearing, unless it is a sliver's and the last one was far better."""
        weight = bearing_weight(burst.heard.bearing, burst.keyed)
        self._bearing_weight = 0.0 if self.ongoing is None else self._bearing_weight / 2
        if weight >= self._bearing_weight:
            self._bearing, self._pose, self._bearing_weight = burst.heard.bearing, pose, weight

    def end(self) -> Ending:
        ongoing = self.ongoing
        assert ongoing is not None
        whole = last_leg = self._so_far()
        if ongoing.leg.start != ongoing.start:
            last_leg = self._transmission(
                ongoing.leg.start, ongoing.leg.totals, ("cut",) * ongoing.is_cut
            )
        self._transmissions.append(whole)
        self._airtime += whole.stop - whole.start
        self._collisions += whole.collided
        self.ongoing = None
        return Ending(whole, last_leg)

    def on_air(self) -> Transmission:
        """The ongoing transmission, with the latest bearing and pose in place of their means."""
        assert self.ongoing is not None
        so_far = self._transmission(self.ongoing.start, self.ongoing.totals, ())
        so_far = replace(so_far, **self._pose._asdict())
        if self._bearing is None:
            return so_far
        from_north = self._pose.from_north(self._bearing.angle)
        return replace(
            so_far,
            bearing=self._bearing.angle,
            bearing_error=self._bearing.error,
            true_bearing=from_north,
            true_bearing_error=None if from_north is None else self._bearing.error,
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
        ongoing = self.ongoing
        assert ongoing is not None
        return self._transmission(ongoing.start, ongoing.totals, ("cut",) * ongoing.is_cut)

    def _transmission(self, start: float, totals: Averages, flags: tuple[str, ...]) -> Transmission:
        """The ongoing transmission from `start` on, which `totals` cover, with further `flags`."""
        ongoing = self.ongoing
        assert ongoing is not None
        return Transmission(
            emitter=self.number,
            start=start,
            stop=ongoing.stop,
            time=None if ongoing.time is None else ongoing.time + (start - ongoing.start),
            collided=bool(totals.collided_with),
            **totals.pose()._asdict(),
            **self._figures(totals, flags),
        )

    def _figures(self, totals: Averages, flags: tuple[str, ...]) -> dict[str, Any]:
        """The fields that a `Transmission` and an `Emitter` share."""
        base = base_of(self.fingerprint.tuning)
        angle, error, bearing_flags = self._bearing or (None, None, ())  # if none was finite
        # A line's bearings stay on the side of the array that they were given for.
        mean = totals.bearing.mean(None if self._is_line else 0)
        if mean is not None:
            angle, error = mean, totals.bearing.travel(totals.bearing_variance)
            bearing_flags = totals.bearing_flags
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
