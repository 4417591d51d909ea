"""Lengthening the frame of a real-valued stream, where a window is too short for its echoes.

In a room, one talker fills every dimension of a short window. The last few seconds, as one frame,
have far narrower tiles, and hold every source that the windows among them held. So if windows have
counted more than that frame does, the excess was echoes, and the frame's count becomes their limit.
"""

import numpy as np

from ..core.buffer import SampleBuffer
from ..core.limits import MAX_CHANNELS
from ..core.numeric import Real
from ..tiles.wideband import Baseband, focus_wideband, positive_half
from .band_filter import Passband
from .settings import Settings

_SECONDS = 4.0  # physical: ten times the reverberation time of a furnished room
_SAMPLE_RATE = 16e3  # physical: that of speech, if none is given
_MOST_SAMPLES = 2**18  # speed: of a channel
_RENEWALS = 8  # speed: how often the frame is counted while it slides on by its own length
_LEAST_WINDOWS = 3  # derived: a shorter frame has no whole window clear of its taper
_TAPERED = 0.15  # derived: the share of a frame at each end that its taper fades
_LEAST_PROOFS = 2  # empirical: one window may hold a brief sound that the frame dilutes


class EchoMemory:
    """Of one stream. Give it every window in order."""

    def __init__(self) -> None:
        self._samples: SampleBuffer | None = None
        self._origin = 0  # the stream's number for the buffer's sample 0
        self._counts: list[tuple[int, int]] = []  # each held window's first sample, and its count
        self._next_renewal = 0
        self._most = MAX_CHANNELS

    def most_sources(self, window: Real, start: int, count: int, settings: Settings) -> int:
        """The most sources that this window (P, N) can hold, which by itself counts `count`."""
        length = window.shape[1]
        span = min(round(_SECONDS * (settings.sample_rate or _SAMPLE_RATE)), _MOST_SAMPLES)
        held = self._with_window(window, start, count, span)
        size = held.end - held.start
        if size >= _LEAST_WINDOWS * length and held.end >= self._next_renewal:
            self._next_renewal = held.end + size // _RENEWALS
            first, last = held.start + _TAPERED * size, held.end - _TAPERED * size - length
            counts = np.array([each for at, each in self._counts if first <= at <= last])
            self._renew(held, counts, settings)
        return self._most

    def _with_window(self, window: Real, start: int, count: int, span: int) -> SampleBuffer:
        """The unbroken samples up to the end of this window, but at most `span`."""
        held = self._samples
        if held is None or held.channels != len(window) or start - self._origin > held.end:
            held = self._samples = SampleBuffer(len(window))
            self._origin, self._counts, self._next_renewal = start, [], 0
        start -= self._origin
        held.append(window[:, held.end - start :])
        held.keep_from(held.end - span)
        self._counts = [each for each in self._counts if each[0] >= held.start] + [(start, count)]
        return held

    def _renew(self, held: SampleBuffer, counts: Real, settings: Settings) -> None:
        """Judge the `counts` of the windows well inside the held samples."""
        if np.count_nonzero(counts > 1) < _LEAST_PROOFS and self._most == MAX_CHANNELS:
            return
        samples = held.read(held.start, held.end).astype(float)
        samples -= samples.mean(axis=1, keepdims=True)
        samples /= np.abs(samples).max()
        if band := Passband.of(settings, samples.shape[1]):
            cut = band.cut(samples[None].astype(np.complex64), remove_mean=False)[0]
            baseband = Baseband(cut, band.centre / band.length, band.decimation)
        else:
            baseband = positive_half(samples)
        sources = max(focus_wideband(baseband).clear, 1)
        # A room stays a room through a pause, in which no window counts too many.
        has_echoes = self._most < MAX_CHANNELS or np.sum(counts > sources) >= _LEAST_PROOFS
        self._most = sources if has_echoes else MAX_CHANNELS
