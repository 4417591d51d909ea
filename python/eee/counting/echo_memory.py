"""Lengthening the frame of a real-valued stream, where a window is too short for its echoes.

In a room, one talker fills every dimension of a short window's tiles. The last few seconds, as one
frame, have far narrower tiles. Its count stands for the windows' once echoes have shown, which
they do in two ways. The frame's own tiles have ghosts; or the windows within it have counted more
sources than it does, though it holds all that they held.
"""

import numpy as np

from ..core.buffer import SampleBuffer
from ..core.numeric import Integer, Real
from ..tiles.wideband import Wideband, WideFrame, focus_wideband
from .band_filter import Passband
from .settings import Settings

_SECONDS = 4.0  # physical: ten times the reverberation time of a furnished room
_SAMPLE_RATE = 16e3  # physical: that of speech, if none is given
_MOST_SAMPLES = 2**18  # speed: of a channel
_RENEWALS = 8  # speed: in a room, how often the frame is counted while it slides by its length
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
        self._frame: Wideband | None = None

    def follow(self, window: Real, start: int, count: int, settings: Settings) -> Wideband | None:
        """Take the next window (P, N), which by itself counts `count`.

        Returns the sources of the last few seconds if the stream has shown echoes; else None.
        """
        length = window.shape[1]
        span = min(round(_SECONDS * (settings.sample_rate or _SAMPLE_RATE)), _MOST_SAMPLES)
        held = self._with_window(window, start, count, span)
        size = held.end - held.start
        if size >= _LEAST_WINDOWS * length and held.end >= self._next_renewal:
            first, last = held.start + _TAPERED * size, held.end - _TAPERED * size - length
            counts = np.array([each for at, each in self._counts if first <= at <= last])
            if counts.any():
                self._renew(held, counts, settings)
                self._next_renewal = held.end + size // (_RENEWALS if self._frame else 1)
        return self._frame

    def _with_window(self, window: Real, start: int, count: int, span: int) -> SampleBuffer:
        """The unbroken samples up to the end of this window, but at most `span`."""
        held = self._samples
        if held is None or held.channels != len(window) or start - self._origin > held.end:
            held = self._samples = SampleBuffer(len(window))
            self._origin, self._counts, self._next_renewal, self._frame = start, [], 0, None
        start -= self._origin
        held.append(window[:, held.end - start :])
        held.keep_from(held.end - span)
        self._counts = [each for each in self._counts if each[0] >= held.start] + [(start, count)]
        return held

    def _renew(self, held: SampleBuffer, counts: Integer, settings: Settings) -> None:
        """Count the held samples, and judge the `counts` of the windows well inside them."""
        wide = focus_wideband(_frame_of(held.read(held.start, held.end), settings))
        have_overcounted = np.count_nonzero(counts > max(wide.clear, 1)) >= _LEAST_PROOFS
        # A room stays a room through a pause, in which nothing shows it.
        has_echoes = wide.has_ghosts or have_overcounted or self._frame is not None
        self._frame = wide if has_echoes and wide.has_delays and wide.clear else None


def _frame_of(samples: Real, settings: Settings) -> WideFrame:
    """Of (P, N) samples as they came, or of their band of interest."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    scaled = (centred / np.abs(centred).max()).astype(np.float32)
    band = Passband.of(settings, samples.shape[1])
    if band is None:
        return WideFrame.of_real(scaled)
    cut = band.cut(scaled[None].astype(np.complex64), remove_mean=False)[0]
    return WideFrame.of_band(cut, band.centre / band.length, band.decimation)
