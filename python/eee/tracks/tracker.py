"""The tracks of a stream, and what they give each window to focus."""

from typing import Any, NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real
from ..kernels.compiled import kernel, light_subroutine, subroutine
from ..tiles.focusing import Heard
from ..tiles.sources import Sources
from ..tiles.vectors import assign
from .association import NO_TRACK, associate, mean_within
from .evidence import CONFIRM_TIME, TRACK, judge, miss, see

_MOST_TRACKS = 32  # speed: twice the sources of a window
_QUICK = 0.3  # empirical: the weight of the latest window in a track's level and spectrum
_CHANGED = 0.6  # empirical: of a source's own occupancy, which its channel has gained or lost


class SourceTracker:
    """Follows the sources of one stream, whose windows have P `channels` and S `slices`.

    It uses only the past, and takes one window at a time, so its answers do not depend on how the
    stream was cut into batches.
    """

    def __init__(self, channels: int, slices: int) -> None:
        self._tracks: Any = np.zeros(_MOST_TRACKS, TRACK)
        self._spectra = np.zeros((_MOST_TRACKS, slices), np.float32)
        self._signatures = np.zeros((_MOST_TRACKS, channels), np.complex64)
        self._usual = np.zeros(slices, np.float32)
        self._background = np.zeros((channels, channels), complex)
        self._latest = np.full(1, -np.inf)

    def follow(
        self, sources: Sources, residuals: Complex, times: Real, duration: float, are_clipped: Mask
    ) -> Heard:
        """Take in W windows, each of this `duration`, that begin at these `times` in seconds.

        Their `residuals` (W, P, P) are what the sources leave of their levelled covariances.
        """
        return _follow(
            self._tracks.view(np.uint8),
            self._spectra,
            self._signatures,
            self._usual,
            self._background,
            self._latest,
            sources.counts,
            sources.occupancy,
            sources.levels,
            sources.signatures,
            sources.leading,
            sources.covered,
            sources.snr,
            residuals,
            times,
            duration,
            are_clipped,
        )

    def forget(self, since: float) -> None:
        """End the tracks that began about this time or later, and measure the background anew."""
        self._tracks["is_alive"] &= self._tracks["start"] < since - CONFIRM_TIME
        self._usual[:] = 0
        self._background[:] = 0


class _State(NamedTuple):
    tracks: Any  # (T,), of TRACK
    spectra: Real  # (T, S): of late
    signatures: Complex  # (T, P): the latest
    usual: Real  # (S,): the highest occupancy of late


class _WindowSources(NamedTuple):
    """The M sources of one window."""

    occupancy: Real  # (S,)
    levels: Real  # (M, S)
    spectra: Real  # (M, S)
    signatures: Complex  # (M, P)
    leading: Real  # (M,), as in `Sources`
    covered: Real
    snr: Real
    time: float  # seconds
    seconds: float  # that it stands for
    is_clipped: bool


@kernel(
    "out uint8[::1]",
    "out float32[:, ::1]",
    "out complex64[:, ::1]",
    "out float32[::1]",
    "out complex128[:, ::1]",
    "out float64[::1]",
    "int64[::1]",
    "float32[:, ::1]",
    "float32[:, :, ::1]",
    "complex64[:, :, ::1]",
    "float64[:, ::1]",
    "float64[:, ::1]",
    "float64[:, ::1]",
    "complex128[:, :, ::1]",
    "float64[::1]",
    "float64",
    "bool[::1]",
)
def _follow(
    track_bytes: Integer,
    track_spectra: Real,
    track_signatures: Complex,
    usual: Real,
    background: Complex,
    latest: Real,
    counts: Integer,
    occupancy: Real,
    levels: Real,
    signatures: Complex,
    leading: Real,
    covered: Real,
    snr: Real,
    residuals: Complex,
    times: Real,
    duration: float,
    are_clipped: Mask,
) -> Heard:
    state = _State(track_bytes.view(TRACK), track_spectra, track_signatures, usual)
    heard = Heard(
        np.empty(residuals.shape, np.complex128),
        np.zeros(signatures.shape, np.complex64),
        np.zeros(leading.shape),
        np.zeros(leading.shape),
        np.zeros(leading.shape, np.bool_),
    )
    for w, count in enumerate(counts):
        elapsed = times[w] - latest[0]
        latest[0] = times[w]
        # A window speaks for the time skipped before it too, but that never lets it decide.
        seconds = min(elapsed, max(duration, 0.4 * CONFIRM_TIME if elapsed < np.inf else 0))
        window = _WindowSources(
            occupancy[w],
            levels[w, :count],
            _spectra_of(levels[w, :count]),
            signatures[w, :count],
            leading[w, :count],
            covered[w, :count],
            snr[w, :count],
            times[w],
            seconds,
            are_clipped[w],
        )
        _update(state, window)
        _list_counted(state, heard, w)
        _average(background, residuals[w], seconds, heard.background[w])
    return heard


@subroutine
def _spectra_of(levels: Real) -> Real:
    spectra = np.zeros(levels.shape, np.float32)
    for m, s in np.ndindex(*levels.shape):
        if levels[m, s] > 0:
            spectra[m, s] = np.log(1 + levels[m, s])
    return spectra


@subroutine
def _update(state: _State, window: _WindowSources) -> None:
    """Match the window's sources to the tracks, and start a track for each that is left."""
    tracks, occupancy = state.tracks, window.occupancy

    # Counted tracks choose first, so that a piece of one never takes its place.
    matches = np.full(len(window.spectra), NO_TRACK)
    candidates = np.empty(len(tracks), np.bool_)
    for are_counted in (True, False):
        for t, track in enumerate(tracks):
            candidates[t] = track.is_alive and track.is_counted == are_counted
        associate(
            window.spectra, window.signatures, state.spectra, state.signatures, candidates, matches
        )

    for t, track in enumerate(tracks):
        if track.is_alive and t not in matches:
            spectrum = state.spectra[t]
            lost = track.occupancy - mean_within(occupancy, spectrum)
            has_left = lost > _CHANGED * mean_within(spectrum, spectrum)
            miss(track, window.seconds, has_left)
            if has_left:  # so that it is new power again when it comes back
                for s in np.flatnonzero(spectrum):
                    state.usual[s] = min(state.usual[s], occupancy[s])

    for m, t in enumerate(matches):
        is_first = t == NO_TRACK
        if is_first:
            t = _start_track(tracks, window.time)
        if t == NO_TRACK:  # there is no room for it
            continue
        track, spectrum = tracks[t], window.spectra[m]
        _measure(state, t, window, m, 1.0 if is_first else _QUICK, occupancy)
        gained = mean_within(occupancy, spectrum) - mean_within(state.usual, spectrum)
        track.is_new |= gained > _CHANGED * mean_within(spectrum, spectrum)
        see(track, window.seconds, _strength(window.levels[m]))
        judge(track, window.seconds, window.snr.max(), window.is_clipped)

    kept = np.float32(np.exp(-window.seconds / CONFIRM_TIME))
    for s in range(len(occupancy)):
        state.usual[s] = max(occupancy[s], kept * state.usual[s] + (1 - kept) * occupancy[s])


@light_subroutine
def _strength(levels: Real) -> float:
    """1, and what the `levels` (S,) of a source's slices have over that."""
    strength = 1.0
    for level in levels:
        strength += max(level - 1, 0)
    return strength


@subroutine
def _start_track(tracks: Any, time: float) -> int:
    """A track with no evidence; NO_TRACK if there is no room."""
    for t, track in enumerate(tracks):
        if not track.is_alive:
            track.is_alive = True
            track.is_counted = track.is_established = track.is_certain = track.is_new = False
            track.evidence = track.votes = track.latest_level = 0.0
            track.sightings = 0
            track.start = time
            return t
    return NO_TRACK


@subroutine
def _measure(
    state: _State, t: int, window: _WindowSources, m: int, weight: float, occupancy: Real
) -> None:
    """Bring track t up to date with source m, which has this `weight` in its running means."""
    track, spectrum = state.tracks[t], window.spectra[m]
    for s in range(len(spectrum)):
        state.spectra[t, s] += weight * (spectrum[s] - state.spectra[t, s])
    assign(state.signatures[t], window.signatures[m])
    level = window.levels[m].max()
    track.level += weight * (level - track.level)
    track.parting_level, track.latest_level = max(level, track.latest_level), level
    track.snr += weight * (window.snr[m] - track.snr)
    track.occupancy += weight * (mean_within(occupancy, state.spectra[t]) - track.occupancy)
    track.leading, track.covered = window.leading[m], window.covered[m]


@subroutine
def _list_counted(state: _State, heard: Heard, w: int) -> None:
    """Enter the counted tracks in row `w`, the strongest first."""
    powers = np.zeros(len(state.tracks))
    for t, track in enumerate(state.tracks):
        if track.is_alive and track.is_counted:
            powers[t] = track.leading + track.covered
    for m in range(heard.leading.shape[1]):
        t = int(powers.argmax())
        if not powers[t] > 0:
            return
        powers[t], track = 0, state.tracks[t]
        assign(heard.signatures[w, m], state.signatures[t])
        heard.leading[w, m], heard.covered[w, m] = track.leading, track.covered
        heard.certain[w, m] = track.is_certain


@light_subroutine
def _average(total: Complex, residual: Complex, seconds: float, mean: Complex) -> None:
    """Add a window's `residual` to the decaying `total`, and give their `mean` at its own power.

    Each weighs alike, so that what an impulse or a step leaves in one window cannot count.
    """
    power, weight = 1e-300, 0.0
    for p in range(len(total)):
        power += residual[p, p].real
    kept = np.exp(-seconds / CONFIRM_TIME)
    for p, q in np.ndindex(*total.shape):
        total[p, q] = kept * total[p, q] + residual[p, q] * (1 / power)
    for p in range(len(total)):
        weight += total[p, p].real
    for p, q in np.ndindex(*total.shape):
        mean[p, q] = total[p, q] * (power / max(weight, 1e-300))
