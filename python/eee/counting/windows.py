"""Cutting a stream of chunks into windows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..chunk import Chunk
from ..estimate import Estimate
from ..limits import BATCH_SAMPLES, check_window, whole_number
from ..numeric import Complex, Integer, Mask

_CLOCK_ERROR = 1e-6  # seconds; a Unix time in a float is good to a quarter of this


class Windows(NamedTuple):
    """A batch of windows from one unbroken stretch of a stream."""

    samples: Complex  # (windows, channels, window): a view, in which windows may overlap
    offsets: Integer
    times: Any  # an array, or None
    frequency: float | None
    clipped: Mask
    after_gap: bool  # no earlier window came from this stretch

    def stamp(self, estimate: Estimate) -> Estimate:
        """Their estimate, with where and when each was."""
        return replace(estimate, offset=self.offsets, time=self.times, frequency=self.frequency)


class Windower:
    """Gives the same windows however the stream is cut, and none that spans a gap."""

    def __init__(self, channels: int, window: int, hop: int | None = None) -> None:
        self.channels = channels
        self._sizes = {"window": window, "hop": hop}
        self.resize()
        self.received = 0
        self.discarded = 0  # samples that a gap left short of a window
        self.sample_rate: float | None = None
        self._frequency: float | None = None
        self._clock: tuple[int, float] | None = None  # a sample, and its time
        self._next = 0  # the first sample of the next window
        self._covered = 0  # the end of the last window
        self._held: list[Complex] = []  # the samples from `_next` on
        self._clips: list[tuple[int, int]] = []
        self._after_gap = True

    def resize(self, **sizes: Any) -> None:
        """Change `window` or `hop`, from the next window on. A hop of None follows the window."""
        sizes = {**self._sizes, **sizes}
        window = check_window(self.channels, sizes["window"])
        hop = window if sizes["hop"] is None else whole_number("hop", sizes["hop"], 1)
        self.window, self.hop, self._sizes = window, hop, sizes

    @property
    def undecided(self) -> int:
        """The first sample that a later window may still hold."""
        return min(self._next, self.received)

    def best_length(self, available: int) -> int:
        """How many of `available` samples to push: ending on a window saves copying the next."""
        beyond = self.received + available - self._next - self.window
        return available - (beyond % self.hop if beyond >= 0 else 0)

    def push(self, chunk: Chunk, sample_rate: float | None = None) -> Iterator[Windows]:
        """The windows that `chunk` completes. `sample_rate` overrides the stream's own."""
        if chunk.samples.ndim != 2 or len(chunk.samples) != self.channels:
            raise ValueError(
                f"expected samples shaped ({self.channels}, snapshots), got {chunk.samples.shape}"
            )
        self._follow(chunk, sample_rate)
        start = self.received
        self.received += chunk.samples.shape[1]
        if chunk.clipped:
            self._clips.append((start, self.received))
        fresh = chunk.samples[:, max(0, self._next - start) :]
        if self.received - self._next < self.window:
            self._held += [fresh.copy()] * bool(fresh.size)
            self._clips = [clip for clip in self._clips if clip[1] > self._next]
            return iter(())
        return self._cut(np.concatenate([*self._held, fresh], axis=1) if self._held else fresh)

    def _follow(self, chunk: Chunk, sample_rate: float | None) -> None:
        rate = sample_rate or chunk.sample_rate or self.sample_rate
        retuned = chunk.frequency is not None and chunk.frequency != self._frequency
        resampled = self.sample_rate not in (None, rate)
        expected = self._time_of(self.received)
        jumped = chunk.time is not None and (
            expected is None or abs(chunk.time - expected) > max(_CLOCK_ERROR, 0.5 / (rate or 1))
        )
        if chunk.gap or retuned or resampled or jumped:
            self.discarded += max(0, self.received - max(self._next, self._covered))
            self._held, self._next, self._after_gap = [], self.received, True
        if chunk.time is not None:
            self._clock = self.received, chunk.time
        elif chunk.gap or resampled:
            lost = chunk.lost if chunk.gap else 0
            known = expected is not None and lost is not None and rate
            self._clock = (self.received, expected + lost / rate) if known else None  # type: ignore[operator]
        self.sample_rate = rate
        if chunk.frequency is not None:
            self._frequency = chunk.frequency

    def _time_of(self, samples: Any) -> Any:
        if self._clock is None or self.sample_rate is None:
            return None
        return self._clock[1] + (samples - self._clock[0]) / self.sample_rate

    def _cut(self, samples: Complex) -> Iterator[Windows]:
        views = sliding_window_view(samples, self.window, axis=1)[:, :: self.hop].swapaxes(0, 1)
        offsets = self._next + self.hop * np.arange(len(views))
        clipped = np.zeros(len(views), bool)
        for start, stop in self._clips:
            clipped |= (offsets < stop) & (offsets + self.window > start)
        times, frequency, first = self._time_of(offsets), self._frequency, self._after_gap

        rest = samples[:, self.hop * len(views) :]
        self._held = [rest.copy()] * bool(rest.size)
        self._next, self._covered = int(offsets[-1]) + self.hop, int(offsets[-1]) + self.window
        self._clips = [clip for clip in self._clips if clip[1] > self._next]
        self._after_gap = False
        step = max(1, BATCH_SAMPLES // (self.channels * self.window))
        return (
            Windows(
                views[i : i + step],
                offsets[i : i + step],
                None if times is None else times[i : i + step],
                frequency,
                clipped[i : i + step],
                first and i == 0,
            )
            for i in range(0, len(views), step)
        )
