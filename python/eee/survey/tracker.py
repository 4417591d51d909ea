"""From each block's detections to emitters and their transmissions.

Here a detection's frequencies are in Hz, absolute if the tuning is known, and its times in seconds.
If the sample rate is unknown, they are in cycles a sample and in samples.
"""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..bearings.solver import Tuning
from ..core.geometry import Array
from ..core.numeric import Complex, Real
from .bursts import bursts_of
from .detection import Detection, principal_vector
from .emitters import KnownEmitter, Ongoing
from .fingerprint import SAME_PLACE, Circumstances, Fingerprint
from .identity import Candidate
from .matching import hopper_of, match
from .motion import ArrayMotion
from .pose import Pose
from .recall import logged_fields, recalled
from .register import Register
from .results import Emitter, Transmission

KEPT_EMITTERS = 1000


class Hearing(NamedTuple):
    """What was heard in one block."""

    detections: list[Detection]
    gains: Real  # (channels,): these make the channels' noise equal
    flags: frozenset[str]  # what ails the receiver
    tuning: Tuning
    pose: Pose
    epoch: float | None  # the Unix time at which the survey's own time was 0


class Finished(NamedTuple):
    """Whole transmissions, and the legs that a log holds of them."""

    transmissions: list[Transmission]
    legs: list[Transmission]


class Tracker:
    """Numbers the emitters, and ends a transmission after a silence of `hang` seconds.

    Attributes
    ----------
    second, blur
        One second, and the uncertainty of a burst's edge, in the detections' unit of time.
    most, forgotten
        How many emitters are kept, and how many have been dropped for that.
    heard_so_far
        How many have been heard, the forgotten included.
    """

    def __init__(self, array: Array | None, hang: float) -> None:
        self.second, self.blur = 1.0, 0.0
        self.most: float = KEPT_EMITTERS
        self.forgotten = self.heard_so_far = 0
        self._array, self._hang = array, hang
        self._register = Register()
        self._on_air: dict[KnownEmitter, Ongoing] = {}
        self._motion = ArrayMotion()
        self._last_number = 0
        self._unconfirmed: list[KnownEmitter] = []  # recalled, with a signature that may be stale
        self._finished = Finished([], [])

    @property
    def hang(self) -> float:
        return max(self._hang * self.second, self.blur)

    @property
    def emitters(self) -> list[Emitter]:
        heard = [each for each in self._register if each.has_been_heard]
        return [each.summary() for each in _by_frequency(heard)]

    @property
    def on_air(self) -> list[Transmission]:
        return [each.on_air() for each in _by_frequency(self._on_air)]

    def signatures(self, numbers: Iterable[int]) -> dict[int, Complex]:
        latest = {number: self._register[number].fingerprint.latest for number in numbers}
        return {number: principal_vector(each.covariance) for number, each in latest.items()}

    def logged_fields(self, numbers: Iterable[int]) -> dict[int, dict[str, Any]]:
        """By emitter, what a log needs besides a transmission's fields for `recall`."""
        return {n: logged_fields(self._register[n], self._motion, self.second) for n in numbers}

    def recall(self, row: Mapping[str, Any], channels: int, tuning: Tuning) -> None:
        """Know the emitter of a log's row again. A later row of it replaces an earlier one."""
        self._last_number = max(self._last_number, int(row["emitter"]))
        now = self._circumstances(tuning, Pose(), np.ones(channels))
        emitter = recalled(row, now, has_array=self._array is not None)
        if emitter.is_signature_stale and row.get("signature"):
            self._unconfirmed.append(emitter)
        self._register.put(emitter)

    def collect(self) -> Finished:
        """What has been finished since the last call."""
        finished, self._finished = self._finished, Finished([], [])
        return finished

    def forget_the_oldest(self) -> None:
        """Keep no more than `most`, but all that are on the air."""
        if len(self._register) > self.most:
            idle = (each for each in self._register if each.ongoing is None)
            for emitter in list(islice(idle, len(self._register) - int(self.most))):
                self._register.remove(emitter)
                self.forgotten += emitter.has_been_heard

    def update(self, hearing: Hearing) -> None:
        """Take in a block."""
        heard = hearing.detections
        if not heard:
            return
        now = self._circumstances(hearing.tuning, hearing.pose, hearing.gains)
        self._motion.follow(hearing.pose, heard[0].stop / self.second)
        emitters = self._identified(heard, now)

        numbered = [(emitter.number, each) for emitter, each in zip(emitters, heard, strict=True)]
        bursts = []
        for emitter, own in zip(emitters, heard, strict=True):
            others = [each for each in numbered if own.beside and each[0] != emitter.number]
            for burst in bursts_of(own, others, self.hang, self.second, self.blur):
                bursts.append((burst, emitter))
        for burst, emitter in sorted(bursts, key=lambda each: each[0].start):
            if emitter.ongoing and burst.start - emitter.ongoing.silent_since > self.hang:
                self._end(emitter)
            self.heard_so_far += not emitter.has_been_heard
            if leg := emitter.add(burst, hearing.flags, hearing.epoch, now):
                self._finished.legs.append(leg)
            assert emitter.ongoing is not None
            self._on_air[emitter] = emitter.ongoing
        for emitter in emitters:
            self._register.put(emitter)

    def expire(self, now: float) -> None:
        """End the transmissions that have been silent for the hang time."""
        silent = [each for each, on in self._on_air.items() if now - on.silent_since > self.hang]
        for emitter in _by_frequency(silent):
            self._end(emitter)

    def interrupt(self, at: float, length: float) -> None:
        """Nothing is heard for so long. That is no silence, but ends all if beyond the hang."""
        for ongoing in self._on_air.values():
            ongoing.is_cut |= ongoing.silent_since > at - self.blur
            ongoing.unheard += min(length, self.hang)
        if length > self.hang:
            self.expire(np.inf)

    def pass_over(self, at: float, length: float, is_unchanged: bool) -> None:
        """A block is skipped. What was on for the whole of the last one is taken to stay on."""
        for ongoing in self._on_air.values():
            began_before_it = ongoing.start < at - length + self.blur
            lasted_to_its_end = ongoing.silent_since > at - self.blur
            if not (began_before_it and lasted_to_its_end):
                continue
            if is_unchanged:
                ongoing.stop, ongoing.unheard = at + length, 0.0
            else:
                ongoing.unheard += length

    def _circumstances(self, tuning: Tuning, pose: Pose, gains: Real) -> Circumstances:
        is_line = self._array is not None and self._array.is_line
        return Circumstances(tuning, pose, gains, self.second, self.blur, is_line, self._motion)

    def _identified(self, heard: list[Detection], now: Circumstances) -> list[KnownEmitter]:
        """The emitter of each detection, which may be new, and which has learnt from it."""
        matches = match(heard, self._register, now)
        emitters = {place: self._learnt(pair) for place, pair in matches.items()}
        unknown = [place for place in range(len(heard)) if place not in matches]
        for place in sorted(unknown, key=lambda place: (heard[place].start, heard[place].low)):
            if hop := hopper_of(heard[place], self._register, now):
                hop.emitter.hopped()
                emitter = self._learnt(hop)
            else:
                self._last_number += 1
                emitter = KnownEmitter(
                    self._last_number, Fingerprint(heard[place], now), now.is_line
                )
            self._register.put(emitter)
            emitters[place] = emitter
        return [emitters[place] for place in range(len(heard))]

    def _learnt(self, pair: Candidate) -> KnownEmitter:
        emitter = pair.emitter
        if emitter.is_signature_stale and pair.fit > SAME_PLACE:
            # One is as the log has it, so the receiver's phases have lasted and all the others are.
            for each in self._unconfirmed:
                each.is_signature_stale = False
            self._unconfirmed = []
        emitter.is_signature_stale, emitter.logged_bearing = False, None
        emitter.fingerprint.learn(pair.heard, pair.fit, emitter.ongoing is not None, pair.now)
        return emitter

    def _end(self, emitter: KnownEmitter) -> None:
        del self._on_air[emitter]
        ending = emitter.end()
        self._finished.transmissions.append(ending.whole)
        self._finished.legs.append(ending.last_leg)


def _by_frequency(emitters: Iterable[KnownEmitter]) -> list[KnownEmitter]:
    return sorted(emitters, key=lambda each: (each.totals.centre, each.number))
