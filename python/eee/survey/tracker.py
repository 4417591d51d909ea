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
_LONGEST_DWELL = 0.5  # physical: seconds; licence-free hoppers must leave a channel within 0.4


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
        """Nothing is heard for so long. That is no silence, but ends all if beyond the hang."""
        for now in (track.ongoing for track in self._tracks if track.ongoing):
            now.is_cut |= now.stop + now.unheard > at - self.blur
            now.unheard += min(length, self.hang)
        return self.expire(np.inf) if length > self.hang else []

    def pass_over(self, at: float, length: float, is_unchanged: bool) -> None:
        """A block is skipped. What was on for the whole of the last one is taken to stay on."""
        for now in (track.ongoing for track in self._tracks if track.ongoing):
            if now.start < at - length + self.blur and now.stop + now.unheard > at - self.blur:
                now.stop, now.unheard = (
                    (at + length, 0) if is_unchanged else (now.stop, now.unheard + length)
                )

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
        inside = (distance < wider / 2) & (np.isfinite(last) | (fit > _SAME_PLACE))
        unbroken = (distance < narrower) & (first < last + self.blur)
        drift = new.drifts[:, None] + old.drifts
        # Only while it is on the air can a signature be followed through any change.
        slack = np.where(np.isfinite(last), drift, np.minimum(drift, 1 / 2)) + unbroken / 2
        allowed = (inside | (distance < narrower)) & (fit + slack > _SAME_PLACE)
        unlikeness = distance / narrower + np.log(wider / narrower) + np.isinf(last) / 4
        return fit, allowed, (1 - _SAME_PLACE) * np.minimum(unlikeness, 4) - fit

    def _hops_to(self, track: EmitterTrack, heard: Detection, gains: Real) -> bool:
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
        return bool(
            is_next and _signatures([heard], gains).fit(_signatures([old], gains))[0] > least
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
