"""Cutting a stream of chunks into windows."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..conditioning.aligned_stream import AlignedStream
from ..conditioning.delay_tracker import Alignment
from ..core.chunk import Chunk
from ..core.continuity import Continuity
from ..core.estimate import Estimate, Estimates, with_flag
from ..core.limits import BATCH_SAMPLES, check_window, whole_number
from ..core.numeric import Complex, Integer, Mask, constant


class Place(NamedTuple):
    """Where and when one window was, and what the stream said of it."""

    offset: int
    time: float | None = None
    frequency: float | None = None
    lost: int = 0
    clipped: bool = False
    after_gap: bool = False
    skipped: int = 0

    @classmethod
    def of(cls, estimate: Estimate) -> Place:
        return cls.told(vars(estimate), estimate.flags)

    @classmethod
    def told(cls, message: Mapping[str, Any], flags: Container[str]) -> Place:
        """As far as a clock needs it. Release 1 sends neither `lost` nor `skipped`."""
        return cls(
            message["offset"],
            message["time"],
            lost=message.get("lost", 0),
            after_gap="after_gap" in flags,
            skipped=message.get("skipped", 0),
        )

    def continues(self, earlier: Place) -> bool:
        """Whether the two can share a batch."""
        alike = (self.frequency, self.lost) == (earlier.frequency, earlier.lost)
        return alike and not self.after_gap and (self.time is None) == (earlier.time is None)


class Windows(NamedTuple):
    """A batch of windows from one unbroken stretch of a stream."""

    samples: Complex  # (windows, channels, window): a view, in which windows may overlap
    offsets: Integer
    times: Any  # an array, or None
    frequency: float | None
    clipped: Mask
    after_gap: bool  # the first of them is the first since a gap
    lost: int = 0  # samples known to be missing before them
    skipped: Integer | None = None  # samples that `keep_up` has passed over before each
    alignment: Alignment | None = None  # the delays that were taken out; None if none are sought
    in_step: Mask | None = None  # for each: delays are sought, and no channel is in doubt

    @classmethod
    def at(cls, samples: Complex, places: Sequence[Place]) -> Windows:
        """Windows that were cut elsewhere. Each place continues the one before."""
        first = places[0]
        return cls(
            samples,
            np.array([each.offset for each in places]),
            None if first.time is None else np.array([each.time for each in places]),
            first.frequency,
            np.array([each.clipped for each in places]),
            first.after_gap,
            first.lost,
        )

    def place(self, i: int) -> Place:
        time = None if self.times is None else float(self.times[i])
        flags = bool(self.clipped[i]), self.after_gap and i == 0
        return Place(int(self.offsets[i]), time, self.frequency, self.lost, *flags)

    def split(self, size: int) -> Iterator[Windows]:
        """Batches of at most `size` windows."""
        if len(self.samples) <= size:
            return iter([self])
        return (self.select(slice(i, i + size)) for i in range(0, len(self.samples), size))

    def select(self, rows: slice | Mask) -> Windows:
        return self._replace(
            samples=self.samples[rows],
            offsets=self.offsets[rows],
            times=None if self.times is None else self.times[rows],
            clipped=self.clipped[rows],
            after_gap=self.after_gap and self.offsets[0] in self.offsets[rows],
            skipped=None if self.skipped is None else self.skipped[rows],
            in_step=None if self.in_step is None else self.in_step[rows],
        )

    def stamp(self, batch: Estimates) -> Estimates:
        """Their estimates, the same number for each window, with places and flags."""
        count = len(batch)
        rows = (
            np.s_[:]
            if count == len(self.samples)
            else np.arange(count) * len(self.samples) // count
        )
        offsets = self.offsets[rows]
        marked = {"clipped": self.clipped[rows]} if np.count_nonzero(self.clipped) else {}
        if self.after_gap:
            marked["after_gap"] = offsets == offsets[0]
        for name, are_marked in marked.items():
            for row in np.flatnonzero(are_marked):
                batch.flags[row] = with_flag(batch.flags[row], name)
        place = {
            "offset": offsets,
            "time": None if self.times is None else self.times[rows],
            "frequency": self.frequency,
            "lost": constant(count, self.lost),
            "skipped": np.zeros(count, int) if self.skipped is None else self.skipped[rows],
        }
        return batch.changed(place)


class Windower:
    """Gives the same windows however the stream is cut, and none that spans a gap.

    Set `samples.aligns` to have the channels aligned.
    """

    def __init__(self, channels: int, window: int, hop: int | None = None) -> None:
        self.channels = channels
        self._sizes = {"window": window, "hop": hop}
        self.resize()
        self._stream = Continuity()
        self.samples = AlignedStream(channels, align=False)
        self._next = 0  # the first sample of the next window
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
    def changes(self) -> int:
        return self._stream.changes

    @property
    def sample_rate(self) -> float | None:
        return self._stream.sample_rate

    @property
    def undecided(self) -> int:
        """The first sample that a later window may still hold."""
        return min(self._next, self.received)

    @property
    def batch_windows(self) -> int:
        """How many windows are counted at once."""
        return max(1, BATCH_SAMPLES // (self.channels * self.window))

    def length_of(self, windows: int) -> int:
        """How many more samples complete this many more windows; at least 1."""
        return max(1, self._next + self.window + (windows - 1) * self.hop - self.received)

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
        start, changes = self.received, self.changes
        if self._stream.follow(chunk, sample_rate).gap:
            self.samples.interrupt(has_changed=self.changes != changes)
            self._next, self._after_gap = start, start > 0
        if chunk.clipped:
            self._clips.append((start, self.received))
        self.samples.append(chunk.samples, self.sample_rate)
        batches = []
        while (end := self._next + self.window) <= self.received:
            last_end = int(min(self.received, self.samples.next_change(end) - 1))
            batches.append(self._cut((last_end - end) // self.hop + 1))
        self.samples.keep_from(self._next)
        self._clips = [clip for clip in self._clips if clip[1] > self._next]
        return (part for batch in batches for part in batch.split(self.batch_windows))

    def _cut(self, count: int) -> Windows:
        """The next so many windows, of whose delays the same is known."""
        offsets = self._next + self.hop * np.arange(count)
        stop = self._next + self.hop * (count - 1) + self.window
        samples = self.samples.read(self._next, stop)
        views = samples[None]
        if count > 1:
            strides = (self.hop * samples.strides[1], *samples.strides)
            shape = count, self.channels, self.window
            views = as_strided(samples, shape, strides, writeable=False)
        clipped = np.zeros(count, bool)
        for first, end in self._clips:
            clipped |= (offsets < end) & (offsets + self.window > first)
        windows = Windows(
            samples=views,
            offsets=offsets,
            times=self._stream.time_of(offsets),
            frequency=self._stream.frequency,
            clipped=clipped,
            after_gap=self._after_gap,
            lost=self.lost,
            alignment=self.samples.alignment_at(stop) if self.samples.aligns else None,
            in_step=self.samples.are_in_step(offsets + self.window),
        )
        self._next, self._after_gap = self._next + self.hop * count, False
        return windows
