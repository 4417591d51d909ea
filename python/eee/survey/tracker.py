"""From each block's detections to emitters and their transmissions.

Here a detection's frequencies are in Hz, absolute if the tuning is known, and its times in seconds.
"""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from ..bearings.locator import Locator, Tuning
from ..core.numeric import Complex, Mask, Real
from .direction import locate_tracks
from .likeness import ALIKE, SAME, Signatures
from .patterns import LIKE
from .results import Emitter, Transmission
from .scan import Detection
from .spurs import base_of
from .tracks import EmitterTrack, Ongoing

KEPT_EMITTERS = 1000

_SAME_PLACE = 0.94  # empirical: the squared cosine of two signatures, about ten degrees on a ring
_SHARED_WIDTH = 0.25  # empirical: of the narrower of two, to be on one channel
_LONGEST_DWELL, _LONGEST_RETUNE = 0.5, 0.01  # empirical: seconds, of a hopper


class Tracker:
    """Numbers the emitters, and ends a transmission after a silence of `hang` seconds.

    `second` is a second, and `blur` the uncertainty of an edge, in the detections' unit of time.
    """

    def __init__(self, locator: Locator | None, hang: float) -> None:
        self.most: float = KEPT_EMITTERS
        self.forgotten = 0
        self.second, self.blur = 1.0, 0.0
        self._locator, self._hang = locator, hang
        self._tracks: list[EmitterTrack] = []
        self._numbers = count(1)

    @property
    def hang(self) -> float:
        return max(self._hang * self.second, self.blur)

    @property
    def emitters(self) -> list[Emitter]:
        return [track.emitter() for track in _by_frequency(self._tracks)]

    @property
    def on_air(self) -> list[Transmission]:
        return [t.transmission(as_now=True) for t in _by_frequency(self._tracks) if t.ongoing]

    def signatures(self, numbers: set[int]) -> dict[int, Complex]:
        return {track.number: track.signature for track in self._tracks if track.number in numbers}

    def update(
        self,
        heard: list[Detection],
        gains: Real,
        flags: frozenset[str],
        tuning: Tuning,
        time_of: Callable[[float], float | None],
    ) -> list[Transmission]:
        """Take in a block. Returns the transmissions that a later one of the same emitter ends."""
        tracks = self._match(heard, gains, tuning)
        if self._locator is not None:
            locate_tracks(self._locator, list(dict.fromkeys(tracks)))
        ended = []
        for start, stop, i in sorted(
            (*run, i) for i, d in enumerate(heard) for run in d.runs.tolist()
        ):
            track, own = tracks[i], heard[i]
            if track.ongoing and start - track.ongoing.stop - track.ongoing.unheard > self.hang:
                ended.append(track.end())
            now = track.ongoing = track.ongoing or Ongoing(start, stop, time_of(start))
            now.stop, now.is_cut, now.unheard = max(now.stop, stop), False, 0.0
            named = {*flags, own.pattern or ("hopping" if track.hops > 1 else "")} - {""}
            for totals in (now.totals, track.totals):
                totals.add(own, stop - start, track.bearing, named)
            now.collided = now.collided or any(
                tracks[j] is not track and self._collides(own, start, stop, heard[j])
                for j in range(len(heard))
                if heard[j].label in own.beside
            )
        return ended

    def expire(self, now: float) -> list[Transmission]:
        """End those that have been silent for the hang time, and forget the oldest emitters."""
        silent = [
            track
            for track in self._tracks
            if track.ongoing and now - track.ongoing.stop - track.ongoing.unheard > self.hang
        ]
        if len(self._tracks) > self.most:
            idle = sorted(
                (t for t in self._tracks if not t.ongoing), key=lambda t: t.latest.runs[-1, 1]
            )
            oldest = set(idle[: len(self._tracks) - int(self.most)])
            self._tracks = [track for track in self._tracks if track not in oldest]
            self.forgotten += len(oldest)
        return [track.end() for track in _by_frequency(silent)]

    def interrupt(self, at: float, length: float) -> list[Transmission]:
        """Nothing is heard for so long, which ends them all if that outlasts the hang time."""
        self.pass_over(at, min(length, self.hang), is_unchanged=False)
        return self.expire(np.inf) if length > self.hang else []

    def pass_over(self, at: float, length: float, is_unchanged: bool) -> None:
        """So long a time is no silence. If the band `is_unchanged`, what was on has stayed on."""
        for now in (track.ongoing for track in self._tracks if track.ongoing):
            was_on = now.stop + now.unheard > at - self.blur
            if was_on and is_unchanged:
                now.stop, now.unheard = at + length, 0.0
            else:
                now.is_cut, now.unheard = now.is_cut or was_on, now.unheard + length

    def _match(self, heard: list[Detection], gains: Real, tuning: Tuning) -> list[EmitterTrack]:
        """Each one's track, which may be new, and which has heard it."""
        base = base_of(tuning)
        known = [t for t in self._tracks if (base and base_of(t.tuning)) or t.tuning == tuning]
        matches: dict[int, EmitterTrack] = {}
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
                is_line = self._locator is not None and self._locator.array.is_line
                track = EmitterTrack(next(self._numbers), heard[i], tuning, is_line)
                self._tracks.append(track)
                known.append(track)
            else:
                track.hops += 1
            track.hear(heard[i], tuning, 0)
            matches[i] = track
        return [matches[i] for i in range(len(heard))]

    def _compare(
        self, heard: list[Detection], tracks: list[EmitterTrack], gains: Real
    ) -> tuple[Real, Mask, Real]:
        """For each detection and track: their signatures' fit, whether they may be one, a cost."""
        new, old = _signatures(heard, gains), _signatures([t.latest for t in tracks], gains)
        fit = new.fit(old)[0]
        low, high, first = np.array([(d.low, d.high, d.runs[0, 0]) for d in heard]).T[:, :, None]
        centre, width = np.array([(t.totals.centre, t.totals.width) for t in tracks]).T
        latest = np.array([(t.latest.low + t.latest.high) / 2 for t in tracks])
        last = np.array(
            [t.ongoing.stop + t.ongoing.unheard if t.ongoing else -np.inf for t in tracks]
        )
        distance = np.minimum(*(np.abs((low + high) / 2 - each) for each in (centre, latest)))
        narrower, wider = np.minimum(high - low, width), np.maximum(high - low, width)
        # What is on the air may show only a part of itself: one tone, or a stretch of a sweep.
        is_agile = np.array(["hopping" in track.totals.flags for track in tracks])
        inside = (distance < wider / 2) & (
            np.isfinite(last) | is_agile | (wider < LIKE**3 * narrower)
        )
        unbroken = (distance < narrower) & (first < last + self.blur)
        drift = new.drifts[:, None] + old.drifts
        # Only while it is on the air can a signature be followed through any change.
        least = (
            _SAME_PLACE - np.where(np.isfinite(last), drift, np.minimum(drift, 0.5)) - unbroken / 2
        )
        allowed = (inside | (distance < narrower)) & (fit > least)
        return (
            fit,
            allowed,
            -fit
            + (1 - _SAME_PLACE)
            * (distance / narrower + np.log(wider / narrower) + np.isinf(last) / 4).clip(0, 4),
        )

    def _hops_to(self, track: EmitterTrack, heard: Detection, gains: Real) -> bool:
        """Whether a brief transmitter has gone on at once in another channel."""
        old = track.latest
        pause, widths = (
            (heard.runs[0, 0] - old.runs[-1, 1]) / self.second,
            [d.high - d.low for d in (old, heard)],
        )
        is_hopper = "hopping" in track.totals.flags
        start = track.ongoing.start if track.ongoing else old.runs[0, 0]
        is_brief = old.runs[-1, 1] - start < (track.hops + 1) * _LONGEST_DWELL * self.second
        is_next = is_brief and pause < _LONGEST_RETUNE and max(widths) < LIKE * min(widths)
        return bool(
            (is_hopper or (is_next and pause > -self.blur / self.second))
            and (old.pattern or pause > -self.blur / self.second)
            and not (is_hopper and widths[1] > LIKE * track.totals.width)
            and _signatures([heard], gains).fit(_signatures([old], gains))[0]
            > (ALIKE if is_hopper else SAME)
        )

    def _collides(self, own: Detection, start: float, stop: float, other: Detection) -> bool:
        shared = min(own.high, other.high) - max(own.low, other.low)
        overlaps = np.minimum(stop, other.runs[:, 1]) - np.maximum(start, other.runs[:, 0])
        narrower = min(own.high - own.low, other.high - other.low)
        return bool(shared > _SHARED_WIDTH * narrower and overlaps.max() > self.blur)


def _signatures(heard: Sequence[Detection], gains: Real) -> Signatures:
    covariances = np.array([each.covariance for each in heard]) * np.outer(gains, gains) + 1e-30
    errors, drifts = np.array([(each.error, each.drift) for each in heard]).T
    return Signatures(covariances.reshape(len(heard), -1), errors, drifts)


def _are_parts(heard: list[Detection], i: int, j: int, track: EmitterTrack) -> bool:
    """Two detections in one block are one transmitter only apart, and within its known channel."""
    distance = abs(heard[i].low + heard[i].high - heard[j].low - heard[j].high) / 2
    return heard[j].label not in heard[i].beside and distance < track.totals.width


def _by_frequency(tracks: list[EmitterTrack]) -> list[EmitterTrack]:
    return sorted(tracks, key=lambda track: track.totals.centre)
