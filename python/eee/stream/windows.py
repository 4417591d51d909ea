"""Cutting a stream of chunks into windows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.chunk import Chunk
from ..core.continuity import Continuity
from ..core.estimate import Estimates
from ..core.limits import BATCH_SAMPLES, check_window, whole_number
from ..core.numeric import Complex, Integer, Mask


class Windows(NamedTuple):
    """A batch of windows from one unbroken stretch of a stream."""

    samples: Complex  # (windows, channels, window): a view, in which windows may overlap
    offsets: Integer
    times: Any  # an array, or None
    frequency: float | None
    clipped: Mask
    after_gap: bool  # the first of them is the first since a gap
    lost: int = 0  # samples known to be missing before them

    def place(self, i: int) -> dict[str, Any]:
        """Where and when window `i` was."""
        time = None if self.times is None else self.times[i]
        return {
            "offset": self.offsets[i],
            "time": time,
            "frequency": self.frequency,
            "lost": self.lost,
        }

    def stamp(self, estimate: Estimates) -> Estimates:
        """Their estimate, with where and when each was."""
        return replace(
            estimate, offset=self.offsets, time=self.times, frequency=self.frequency, lost=self.lost
        )


class Windower:
    """Gives the same windows however the stream is cut, and none that spans a gap."""

    def __init__(self, channels: int, window: int, hop: int | None = None) -> None:
        self.channels = channels
        self._sizes = {"window": window, "hop": hop}
        self.resize()
        self._stream = Continuity()
        self._next = 0  # the first sample of the next window
        self._held: list[Complex] = []  # the samples from `_next` on
        self._clips: list[tuple[int, int]] = []
        self._after_gap = False

    def resize(self, **sizes: Any) -> None:
        """Change `window` or `hop`, from the next window on. A hop of None follows the window."""
        sizes = {**self._sizes, **sizes}
        window = check_window(self.channels, sizes["window"])
        hop = window if sizes["hop"] is None else whole_number("hop", sizes["hop"], 1)
        self.window, self.hop, self._sizes = window, hop, sizes

    @property
    def received(self) -> int:
        return self._stream.received

    @property
    def lost(self) -> int:
        return self._stream.lost

    @property
    def sample_rate(self) -> float | None:
        return self._stream.sample_rate

    @property
    def undecided(self) -> int:
        """The first sample that a later window may still hold."""
        return min(self._next, self.received)

    def best_length(self, available: int) -> int:
        """How many of `available` samples to push: ending on a window saves copying the next."""
        beyond = self.received + available - self._next - self.window
        spare = beyond % self.hop
        # After the window has shrunk, the last one may end among the samples already held.
        return available - spare if beyond >= 0 and spare < available else available

    def push(self, chunk: Chunk, sample_rate: float | None = None) -> Iterator[Windows]:
        """The windows that `chunk` completes. `sample_rate` overrides the stream's own."""
        if chunk.samples.ndim != 2 or len(chunk.samples) != self.channels:
            raise ValueError(
                f"expected samples shaped ({self.channels}, snapshots), got {chunk.samples.shape}"
            )
        start = self.received
        if self._stream.follow(chunk, sample_rate).gap:
            self._held, self._next, self._after_gap = [], start, start > 0
        if chunk.clipped:
            self._clips.append((start, self.received))
        fresh = chunk.samples[:, max(0, self._next - start) :]
        if self.received - self._next < self.window:
            self._held += [fresh.copy()] * bool(fresh.size)
            self._clips = [clip for clip in self._clips if clip[1] > self._next]
            return iter(())
        return self._cut(np.concatenate([*self._held, fresh], axis=1) if self._held else fresh)

    def _cut(self, samples: Complex) -> Iterator[Windows]:
        views = sliding_window_view(samples, self.window, axis=1)[:, :: self.hop].swapaxes(0, 1)
        offsets = self._next + self.hop * np.arange(len(views))
        clipped = np.zeros(len(views), bool)
        for start, stop in self._clips:
            clipped |= (offsets < stop) & (offsets + self.window > start)
        times, frequency, first = (
            self._stream.time_of(offsets),
            self._stream.frequency,
            self._after_gap,
        )

        rest = samples[:, self.hop * len(views) :]
        self._held = [rest.copy()] * bool(rest.size)
        self._next = int(offsets[-1]) + self.hop
        self._clips = [clip for clip in self._clips if clip[1] > self._next]
        self._after_gap = False
        lost = self.lost
        step = max(1, BATCH_SAMPLES // (self.channels * self.window))
        return (
            Windows(
                views[i : i + step],
                offsets[i : i + step],
                None if times is None else times[i : i + step],
                frequency,
                clipped[i : i + step],
                first and i == 0,
                lost,
            )
            for i in range(0, len(views), step)
        )
