"""From each block's detections to emitters and their transmissions.

Here a detection's frequencies are in Hz, absolute if the tuning is known, and its times in seconds.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ..bearings.solver import BearingSolver, Tuning
from ..core.numeric import Complex, Mask, Real
from .detection import Detection
from .direction import take_bearings
from .emitters import Burst, KnownEmitter
from .hops import LIKE_HOPS as LIKE
from .pose import Pose
from .results import Emitter, Transmission
from .signatures import ALIKE, SAME, Signatures
from .spurs import base_of

KEPT_EMITTERS = 1000

_SAME_PLACE = 0.94  # empirical: the squared cosine of two signatures, about ten degrees on a ring
_SHARED_WIDTH = 0.25  # empirical: of the narrower of two, to be on one channel
_LONGEST_DWELL = 0.5  # physical: seconds; licence-free hoppers must leave a channel within 0.4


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

    `second` is a second, and `blur` the uncertainty of an edge, in the detections' unit of time.
    """

    def __init__(self, solver: BearingSolver | None, hang: float) -> None:
        self.most: float = KEPT_EMITTERS
        self.forgotten = 0
        self.second, self.blur = 1.0, 0.0
        self._solver, self._hang = solver, hang
        self._tracks: list[KnownEmitter] = []
        self._numbers = count(1)
        self._finished = Finished([], [])

    @property
    def hang(self) -> float:
        return max(self._hang * self.second, self.blur)

    @property
    def emitters(self) -> list[Emitter]:
        return [track.summary() for track in _by_frequency(self._tracks)]

    @property
    def on_air(self) -> list[Transmission]:
        return [t.on_air() for t in _by_frequency(self._tracks) if t.ongoing]

    def signatures(self, numbers: set[int]) -> dict[int, Complex]:
        return {track.number: track.signature for track in self._tracks if track.number in numbers}

    @property
    def heard_so_far(self) -> int:
        return len(self._tracks) + self.forgotten

    def collect(self) -> Finished:
        """What has been finished since the last call."""
        finished, self._finished = self._finished, Finished([], [])
        return finished

    def update(self, hearing: Hearing) -> None:
        heard = hearing.detections
        tracks = self._match(heard, hearing.gains, hearing.tuning)
        if self._solver is not None:
            take_bearings(self._solver, list(dict.fromkeys(tracks)))
        bursts = []
        for own, track in zip(heard, tracks, strict=True):
            flags = hearing.flags | {own.pattern or ("hopping" if track.hops > 1 else "")} - {""}
            pauses = np.flatnonzero(own.runs[1:, 0] - own.runs[:-1, 1] > self.hang) + 1
            for runs in np.split(own.runs, pauses):
                start, stop = float(runs[0, 0]), float(runs[-1, 1])
                partners = frozenset(
                    other.number
                    for other, its in zip(tracks, heard, strict=True)
                    if other is not track
                    and its.label in own.beside
                    and any(self._collides(own, *run, its) for run in runs)
                )
                time = None if hearing.epoch is None else hearing.epoch + start
                keyed = float(np.diff(runs).sum())
                burst = Burst(start, stop, keyed, time, own, flags, partners, hearing.pose)
                bursts.append((burst, track))
        for burst, track in sorted(bursts, key=lambda each: each[0].start):
            if track.ongoing and burst.start - track.ongoing.silent_since > self.hang:
                self._end(track)
            if leg := track.add(burst, self.second):
                self._finished.legs.append(leg)

    def _end(self, track: KnownEmitter) -> None:
        whole, last_leg = track.end()
        self._finished.transmissions.append(whole)
        self._finished.legs.append(last_leg)

    def expire(self, now: float) -> None:
        """End those that have been silent for the hang time, and forget the oldest emitters."""
        silent = [
            track
            for track in self._tracks
            if track.ongoing and now - track.ongoing.silent_since > self.hang
        ]
        if len(self._tracks) > self.most:
            idle = sorted(
                (t for t in self._tracks if not t.ongoing), key=lambda t: t.latest.runs[-1, 1]
            )
            oldest = set(idle[: len(self._tracks) - int(self.most)])
            self._tracks = [track for track in self._tracks if track not in oldest]
            self.forgotten += len(oldest)
        for track in _by_frequency(silent):
            self._end(track)

    def interrupt(self, at: float, length: float) -> None:
        """Nothing is heard for so long. That is no silence, but ends all if beyond the hang."""
        for now in (track.ongoing for track in self._tracks if track.ongoing):
            now.is_cut |= now.silent_since > at - self.blur
            now.unheard += min(length, self.hang)
        if length > self.hang:
            self.expire(np.inf)

    def pass_over(self, at: float, length: float, is_unchanged: bool) -> None:
        """A block is skipped. What was on for the whole of the last one is taken to stay on."""
        for now in (track.ongoing for track in self._tracks if track.ongoing):
            if now.start < at - length + self.blur and now.stop + now.unheard > at - self.blur:
                now.stop, now.unheard = (
                    (at + length, 0) if is_unchanged else (now.stop, now.unheard + length)
                )

    def _match(self, heard: list[Detection], gains: Real, tuning: Tuning) -> list[KnownEmitter]:
        """Each one's track, which may be new, and which has heard it."""
        base = base_of(tuning)
        known = [t for t in self._tracks if (base and base_of(t.tuning)) or t.tuning == tuning]
        matches: dict[int, KnownEmitter] = {}
        if known and heard:
            fit, allowed, costs = self._compare(heard, known, gains)
            for i, j in np.argwhere(allowed)[np.argsort(costs[allowed])].tolist():
                rivals = [k for k, track in matches.items() if track is known[j]]
                if i not in matches and all(_are_parts(heard, i, k, known[j]) for k in rivals):
                    matches[i] = known[j]
                    known[j].hear(heard[i], tuning, 1 - fit[i, j])
        new = [i for i in range(len(heard)) if i not in matches]
        for i in sorted(new, key=lambda i: (heard[i].runs[0, 0], heard[i].low)):
            track = next(
                (t for t in known if t.tuning == tuning and self._hops_to(t, heard[i], gains)), None
            )
            if track is None:
                is_line = self._solver is not None and self._solver.array.is_line
                track = KnownEmitter(next(self._numbers), heard[i], tuning, is_line)
                self._tracks.append(track)
                known.append(track)
            else:
                track.hops += 1
            track.hear(heard[i], tuning, 0)
            matches[i] = track
        return [matches[i] for i in range(len(heard))]

    def _compare(
        self, heard: list[Detection], tracks: list[KnownEmitter], gains: Real
    ) -> tuple[Real, Mask, Real]:
        """For each detection and track: their signatures' fit, whether they may be one, a cost."""
        new, old = _signatures(heard, gains), _signatures([t.latest for t in tracks], gains)
        fit = new.fit(old)
        low, high, first = np.array([(d.low, d.high, d.runs[0, 0]) for d in heard]).T[:, :, None]
        centre, width = np.array([(t.totals.centre, t.totals.width) for t in tracks]).T
        latest = np.array([(t.latest.low + t.latest.high) / 2 for t in tracks])
        last = np.array(
            [t.ongoing.stop + t.ongoing.unheard if t.ongoing else -np.inf for t in tracks]
        )
        distance = np.minimum(*(np.abs((low + high) / 2 - each) for each in (centre, latest)))
        narrower, wider = np.minimum(high - low, width), np.maximum(high - low, width)
        # What is on the air may show only a part of itself: one tone, or a stretch of a sweep.
        inside = (distance < wider / 2) & (np.isfinite(last) | (fit > _SAME_PLACE))
        unbroken = (distance < narrower) & (first < last + self.blur)
        drift = new.drifts[:, None] + old.drifts
        # Only while it is on the air can a signature be followed through any change.
        slack = np.where(np.isfinite(last), drift, np.minimum(drift, 1 / 2)) + unbroken / 2
        allowed = (inside | (distance < narrower)) & (fit + slack > _SAME_PLACE)
        unlikeness = distance / narrower + np.log(wider / narrower) + np.isinf(last) / 4
        return fit, allowed, (1 - _SAME_PLACE) * np.minimum(unlikeness, 4) - fit

    def _hops_to(self, track: KnownEmitter, heard: Detection, gains: Real) -> bool:
        """Whether a hopper has widened its band, or a brief transmitter at once goes elsewhere."""
        old, width = track.latest, heard.high - heard.low
        if "hopping" in track.totals.flags:
            distance = abs((heard.low + heard.high) / 2 - track.totals.centre)
            is_next, least = distance < track.totals.width + width, ALIKE
        else:
            start = track.ongoing.start if track.ongoing else old.runs[0, 0]
            dwell, pause = (
                (old.runs[-1, 1] - start) / (track.hops + 1),
                heard.runs[0, 0] - old.runs[-1, 1],
            )
            is_next = dwell < _LONGEST_DWELL * self.second and -self.blur < pause < max(
                6 * self.blur, dwell / 2
            )
            is_next &= bool(heard.pattern) or 1 / LIKE < width / (old.high - old.low) < LIKE
            is_next &= bool(heard.pattern) or LIKE**-3 < heard.snr / old.snr < LIKE**3
            least = SAME
        return bool(is_next and _signatures([heard], gains).fit(_signatures([old], gains)) > least)

    def _collides(self, own: Detection, start: float, stop: float, other: Detection) -> bool:
        shared = min(own.high, other.high) - max(own.low, other.low)
        overlaps = np.minimum(stop, other.runs[:, 1]) - np.maximum(start, other.runs[:, 0])
        narrower = min(own.high - own.low, other.high - other.low)
        return bool(shared > _SHARED_WIDTH * narrower and overlaps.max() > self.blur)


def _signatures(heard: Sequence[Detection], gains: Real) -> Signatures:
    covariances = np.array([each.covariance for each in heard]) * np.outer(gains, gains) + 1e-30
    errors, drifts = np.array([(each.error, each.drift) for each in heard]).T
    return Signatures(covariances.reshape(len(heard), -1), errors, drifts)


def _are_parts(heard: list[Detection], i: int, j: int, track: KnownEmitter) -> bool:
    """Two detections in one block are one transmitter only apart, and within its known channel."""
    distance = abs(heard[i].low + heard[i].high - heard[j].low - heard[j].high) / 2
    return heard[j].label not in heard[i].beside and distance < track.totals.width


def _by_frequency(tracks: list[KnownEmitter]) -> list[KnownEmitter]:
    return sorted(tracks, key=lambda track: track.totals.centre)
