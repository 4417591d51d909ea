"""Whether anything has moved. A signature identifies a transmitter only while nothing does.

A GPS tells that the array moves. Without one the signatures themselves tell: one that keeps
turning belongs to a moving transmitter, or is heard by a moving array. Both are then taken to
move, until some emitter is heard with one signature for a while. Times are in seconds.
"""

import math
from dataclasses import dataclass

from .pose import Pose

STILL_FOR = 10.0  # empirical: seconds for which a moving signature may seem to stand still

_GPS_PAUSE = 30.0  # physical: seconds in which even a slow walker covers the GPS's least travel
_OPEN_ROAD = 300.0  # empirical: seconds for which a drive may go on with no signature turning fast


@dataclass
class Movement:
    """When something was `last` seen to move, and `until` when it is taken to go on."""

    last: float = -math.inf
    until: float = -math.inf

    def seen(self, now: float, goes_on_for: float) -> None:
        self.last, self.until = now, now + goes_on_for

    def stopped(self, time: float) -> None:
        self.until = min(self.until, time)

    def went_on_after(self, time: float) -> bool:
        return self.until > time


@dataclass
class Mover(Movement):
    """A transmitter's movement, as its signature shows it.

    Attributes
    ----------
    moves_alone
        Another signature stayed the same meanwhile, so this one says nothing about the array.
    """

    moves_alone: bool = False
    last_turn: float = -math.inf


class ArrayMotion:
    """What is known of the array's own movement.

    Attributes
    ----------
    travel
        From place to place, by the GPS.
    echoes
        Among buildings, where a bearing jumps from echo to echo.
    """

    def __init__(self) -> None:
        self.travel, self.echoes = Movement(), Movement()
        self._turning = Movement()  # by the GPS
        self._suspected = Movement()  # by the signatures
        self._suspects: list[Mover] = []
        # Where it stood, and which way it faced, when each was last seen to change.
        self._position, self._heading = Pose(), Pose()

    def went_on_after(self, time: float) -> bool:
        return max(self.travel.until, self._turning.until, self._suspected.until) > time

    def follow(self, pose: Pose, now: float) -> None:
        position, heading = Pose(pose.latitude, pose.longitude), Pose(heading=pose.heading)
        if has_travelled := position.differs_from(self._position):
            self.travel.seen(now, _GPS_PAUSE)
        if has_travelled or self._position.latitude is None:
            self._position = position
        if has_turned := heading.differs_from(self._heading):
            self._turning.seen(now, _GPS_PAUSE)
        if has_turned or self._heading.heading is None:
            self._heading = heading

    def heard_an_echo(self, now: float) -> None:
        self.echoes.seen(now, _OPEN_ROAD)

    def signature_turned(self, mover: Mover, now: float) -> None:
        """A single turn is no movement, as it may be a collision that was missed."""
        is_repeated = now - mover.last_turn < STILL_FOR
        mover.last_turn = now
        if not is_repeated:
            return
        mover.seen(now, _OPEN_ROAD)
        if not mover.moves_alone:
            self._suspected.seen(now, _OPEN_ROAD)
            others = [each for each in self._suspects if each is not mover]
            self._suspects = [mover, *(each for each in others if each.went_on_after(now))]

    def signature_held(self, witness: Mover, since: float) -> None:
        """The `witness` has had one signature `since` then, so neither it nor the array moved."""
        witness.stopped(since)
        self._suspected.stopped(since)
        for mover in self._suspects:
            mover.moves_alone = mover is not witness and mover.last > since
        self._suspects = []
