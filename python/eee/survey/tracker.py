"""From each block's sightings to emitters and their transmissions."""

from collections.abc import Callable
from itertools import count

import numpy as np

from ..bearings.locator import Tuning
from ..core.numeric import Complex, Mask, Real, power
from .direction import SurveyLocator
from .results import Emitter, Transmission
from .scan import Scan
from .tracks import Heard, Ongoing, Track, base_of

KEPT_EMITTERS = 1000

# The share of power by which two signatures of one transmitter may differ.
_SAME_SIGNATURE = 0.06  # empirical: about ten degrees on a small ring
_MOST_MISFIT = 0.5  # empirical: for one that moves, or is keyed on both sides of a block's edge
_UNSTABLE = 0.02  # empirical: one that changes more from block to block is followed by its channel
_LIKE_WIDTH = 4.0  # empirical: the ratio of two widths of one transmitter
_SHARED_WIDTH = 0.25  # empirical: of the narrower of two, to be on one channel
_SHARED_FRAMES = 12  # empirical: edges are blurred by a few frames, so less is no collision
_BRIEF_SHARE = 0.6  # empirical: unless it is this much of a brief burst
_EDGE_FRAMES = 4  # empirical: the blur of an edge, by overlap and the shortest smoothing


class Tracker:
    """Numbers the emitters, and ends a transmission after a silence of `hang` seconds."""

    def __init__(self, locator: SurveyLocator | None, hang: float) -> None:
        self.hang = hang
        self._locator = locator
        self._tracks: list[Track] = []
        self._numbers = count(1)

    @property
    def emitters(self) -> list[Emitter]:
        return [track.emitter() for track in self._located(self._tracks)]

    @property
    def on_air(self) -> list[Transmission]:
        return [track.transmission() for track in self._located(self._on())]

    def signatures_at(self, centre: float) -> list[Complex]:
        """Of those on the air whose channel holds this frequency."""
        return [t.signature for t in self._on() if abs(t.latest.centre - centre) < t.latest.width]

    def update(
        self,
        heard: list[Heard],
        scan: Scan,
        tuning: Tuning,
        stretch: tuple[float, float],
        frame: float,
        time_of: Callable[[float], float | None],
    ) -> list[Transmission]:
        """Take in what was heard in a stretch of time. Returns the transmissions that ended.

        `frame` is the time from one frame to the next, and `time_of` gives Unix times.
        """
        hang = max(self.hang, _EDGE_FRAMES * frame)
        matches = self._match(heard, scan.gains, tuning, stretch[0], frame)
        tracks = [track for track, _ in matches]
        clashes = _collisions(heard, tracks, frame)
        for each, (track, misfit) in zip(heard, matches, strict=True):
            track.hear(each, tuning, misfit)
        ended = []
        runs = sorted((run, i) for i, each in enumerate(heard) for run in each.runs)
        for (start, stop), i in runs:
            track = tracks[i]
            if track.ongoing is not None and start - track.ongoing.stop > hang:
                ended.append(self._located([track])[0].end())
            now = track.ongoing = track.ongoing or Ongoing(start, stop, time_of(start))
            now.stop = max(now.stop, stop)
            now.averages.add(heard[i]._replace(runs=[(start, stop)]), tuning.sample_rate or 1.0)
            now.collided |= (i, start) in clashes
            if scan.clipped:
                now.flags.add("clipped")
        ended += self.expire(stretch[1] - hang)
        self._forget()
        return ended

    def expire(self, before: float) -> list[Transmission]:
        """End those that were last heard before this time."""
        silent = [t for t in self._tracks if t.ongoing is not None and t.ongoing.stop < before]
        return [track.end() for track in self._located(silent)]

    def cut(self, at: float, frame: float) -> list[Transmission]:
        """End them all, as nothing is known beyond this time."""
        for track in self._tracks:
            if track.ongoing is not None and track.ongoing.stop > at - _EDGE_FRAMES * frame:
                track.ongoing.flags.add("cut")
        return self.expire(np.inf)

    def _match(
        self, heard: list[Heard], gains: Real, tuning: Tuning, start: float, frame: float
    ) -> list[tuple[Track, float]]:
        """Each one's track, which may be new, and the misfit of their signatures."""
        base = base_of(tuning)
        known = [t for t in self._tracks if (base and base_of(t.tuning)) or t.tuning == tuning]
        matches: dict[int, tuple[Track, float]] = {}
        if known and heard:
            misfits, allowed = _compare(heard, known, gains, start, frame)
            taken: dict[int, list[Heard]] = {}
            silent = np.array([track.ongoing is None for track in known])
            rows, columns = np.nonzero(allowed)
            for k in np.argsort(misfits[rows, columns] + _SAME_SIGNATURE / 4 * silent[columns]):
                i, j = int(rows[k]), int(columns[k])
                if i not in matches and all(
                    _are_pieces(heard[i], other, known[j]) for other in taken.get(j, [])
                ):
                    matches[i] = known[j], float(misfits[i, j])
                    taken.setdefault(j, []).append(heard[i])
        new = [i for i in range(len(heard)) if i not in matches]
        for i in sorted(new, key=lambda i: (heard[i].runs[0][0], heard[i].centre)):
            self._tracks.append(Track(next(self._numbers), heard[i], tuning))
            matches[i] = self._tracks[-1], 0.0
        return [matches[i] for i in range(len(heard))]

    def _forget(self) -> None:
        if (surplus := len(self._tracks) - KEPT_EMITTERS) > 0:
            silent = [track for track in self._tracks if track.ongoing is None]
            oldest = set(sorted(silent, key=lambda track: track.latest.runs[-1][1])[:surplus])
            self._tracks = [track for track in self._tracks if track not in oldest]

    def _on(self) -> list[Track]:
        return [track for track in self._tracks if track.ongoing is not None]

    def _located(self, tracks: list[Track]) -> list[Track]:
        """These by frequency, with their bearings up to date."""
        if self._locator is not None:
            stale = [track for track in tracks if not track.is_located]
            found = self._locator.directions([track.arrival() for track in stale])
            for track, direction in zip(stale, found, strict=True):
                track.direction, track.is_located = direction, True
        return sorted(tracks, key=lambda track: track.averages.centre)


def _compare(
    heard: list[Heard], tracks: list[Track], gains: Real, start: float, frame: float
) -> tuple[Real, Mask]:
    """The misfit of each sighting's signature to each track's, and which pairs may be one."""
    new = _units([each.sighting.signature for each in heard], gains)
    misfits = 1 - power(new.conj() @ _units([track.signature for track in tracks], gains).T)
    centre, width, first, error = np.array(
        [(h.centre, h.width, h.runs[0][0], h.sighting.error + h.sighting.spread) for h in heard]
    ).T[:, :, None]
    usual, usual_width = np.array([(t.averages.centre, t.averages.width) for t in tracks]).T
    last = np.array([track.ongoing.stop if track.ongoing else -np.inf for track in tracks])
    track_error = np.array([track.error + track.mean_misfit for track in tracks])
    latest = np.array([track.latest.centre for track in tracks])
    narrower, wider = np.minimum(width, usual_width), np.maximum(width, usual_width)
    one_bin = 0.5 / frame
    distance = np.minimum(np.abs(centre - usual), np.abs(centre - latest))
    centred = distance < narrower / 2 + one_bin
    # What is on the air may show only a piece of itself: one tone, or a stretch of a sweep.
    inside = (distance < wider / 2 + one_bin) & (
        np.isfinite(last) | (wider < _LIKE_WIDTH * narrower)
    )
    edge = _EDGE_FRAMES * frame
    unbroken = centred & (first < start + edge) & (last > start - edge)
    most = np.minimum(_SAME_SIGNATURE + 4 * (error + track_error) + unbroken, _MOST_MISFIT)
    most += unbroken & (error + track_error > _UNSTABLE)  # drifting oscillators leave no signature
    return misfits, (centred | inside) & (misfits < most)


def _units(signatures: list[Complex], gains: Real) -> Complex:
    levelled = np.array(signatures) * gains
    return levelled / np.maximum(np.linalg.norm(levelled, axis=1, keepdims=True), 1e-300)


def _are_pieces(one: Heard, other: Heard, track: Track) -> bool:
    """Two sightings in one block are one transmitter only side by side, in its known channel."""
    distance = abs(one.centre - other.centre)
    return (one.width + other.width) / 2 < distance < track.averages.width


def _collisions(heard: list[Heard], tracks: list[Track], frame: float) -> set[tuple[int, float]]:
    """The runs that overlap another transmitter's, each as a sighting's index and its start."""
    centres, widths = np.reshape([(each.centre, each.width) for each in heard], (-1, 2)).T
    shared = (widths + widths[:, None]) / 2 - np.abs(centres - centres[:, None])
    together = np.triu(shared > _SHARED_WIDTH * np.minimum(widths, widths[:, None]), 1)
    clashes = set()
    for i, j in np.argwhere(together).tolist():
        for start, stop in heard[i].runs if tracks[i] is not tracks[j] else ():
            for first, last in heard[j].runs:
                brief = max(_BRIEF_SHARE * min(stop - start, last - first), _EDGE_FRAMES * frame)
                if min(stop, last) - max(start, first) > min(_SHARED_FRAMES * frame, brief):
                    clashes |= {(i, start), (j, first)}
    return clashes
