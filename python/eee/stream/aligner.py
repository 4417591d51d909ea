"""Passing a stream on without its whole-sample delays: the Channel Aligner, and --align.

The counter aligns by itself, and never waits. This waits for a long probe before it passes anything
on. So it reaches further, is right from the first sample, and serves programs that are not ours.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..conditioning.delay_tracker import DEFAULT_MAX_DELAY as DEFAULT_MAX_DELAY
from ..conditioning.delays import Delays, coherence, find_delays, shifted
from ..core.buffer import SampleBuffer
from ..core.chunk import Chunk, split
from ..core.continuity import Continuity
from ..core.limits import MAX_WINDOW_SAMPLES, whole_number
from ..core.numeric import Complex, Real

_PROBE = 4  # times `max_delay`: three quarters of the signal still overlap at the longest delay
_LEAST_PROBE = 16384
_RECHECK = 8  # probes between two full searches
_BLOCK = 4096  # samples watched at once for a slip, which receivers make when they drop samples
_LEAST_SEARCH = 1024
_CHANGE = 0.25  # of the largest coherence; a block that changes less is not searched
_CHANCE_CHANGE = 4.0  # over the root of the samples: what noise alone does to a coherence

Report = Callable[[str, str, Delays], None]  # a state, the same in words, and the delays


class Aligner:
    """Finds the delays before it passes anything on, and then watches every block for a slip.

    With no common signal it keeps the delays that it has, at first none, and reports so.
    """

    def __init__(self, channels: int, max_delay: int, report: Report) -> None:
        self.released = 0  # input samples that have been passed on
        self._report = report
        self._stream = Continuity()
        self._said = ""
        self._delays = Delays.unknown(channels)
        self._shifts = np.zeros(channels, int)
        self._is_moved = False  # the shifts have changed since the last chunk left
        self._passed = SampleBuffer(channels)  # what the early channels have yet to give out
        self._waiting: list[Chunk] = []
        self._unchecked = 0  # samples that may still pass before the next full search
        self._coherence: Real | None = None  # of the last block that was searched
        self._was_locked = self._delays.locked  # in that block
        self.search_within(max_delay)

    def search_within(self, max_delay: int) -> None:
        """Look for delays of up to this many samples, starting now."""
        self._max_delay = check_max_delay(len(self._shifts), max_delay)
        self._unchecked = 0

    @property
    def is_holding(self) -> bool:
        return bool(self._waiting)

    def push(self, chunk: Chunk) -> list[Chunk]:
        """The aligned chunks that are ready."""
        position = self._stream.received
        rest: Chunk | None = self._stream.follow(chunk)
        ready = self.flush() if rest and rest.gap else []
        while rest is not None:
            wanted = _BLOCK if self._unchecked > 0 else probe_length(self._max_delay)
            piece, rest = split(rest, max(1, self.released + wanted - position))
            self._waiting.append(piece)
            position += piece.samples.shape[1]
            if position >= self.released + wanted:
                ready += self._release()
        return ready

    def flush(self) -> list[Chunk]:
        """Search what is held, however little, and let it go."""
        ready = []
        while self._waiting:
            ready += self._release()
        self._unchecked = 0
        return ready

    def _release(self) -> list[Chunk]:
        waiting, self._waiting = self._waiting, []
        if self._unchecked <= 0:
            self._search(np.concatenate([chunk.samples for chunk in waiting], axis=1))
        ready: list[Chunk] = []
        blocks = _blocks(waiting)
        for block in blocks:
            is_lost = self._watch(block)
            ready += map(self._shifted, block)
            if is_lost:  # the rest waits for a full search
                self._waiting, self._unchecked = [each for rest in blocks for each in rest], 0
        return ready

    def _search(self, samples: Complex) -> None:
        if samples.shape[1] < _LEAST_SEARCH:
            return
        found = find_delays(samples, self._max_delay)
        # A delay near half a sample rounds either way, and must not break the stream each time.
        moved = np.ptp((found.samples - self._shifts)[found.locked]) if found.locked.any() else 0
        self._adopt(found, moved > (1 if self._said == "locked" else 0))
        self._coherence = None
        if found.locked.any():
            self._unchecked = samples.shape[1] + _RECHECK * probe_length(self._max_delay)

    def _watch(self, block: list[Chunk]) -> bool:
        """Search the block as it would leave, if the channels agree otherwise than they did.

        True if a channel may have slipped further than a block can show.
        """
        before = self._carried(block[0])
        samples = shifted(np.hstack([before, *(each.samples for each in block)]), self._shifts)
        if samples.shape[1] < _LEAST_SEARCH:
            return False
        now, then = coherence(samples), self._coherence
        if then is not None:
            usual = _CHANGE * max(now.max(), then.max())
            if np.abs(now - then).max() < usual + _CHANCE_CHANGE / np.sqrt(samples.shape[1]):
                return False
        slip = find_delays(samples, self._max_delay)
        lost_lock = (self._was_locked & ~slip.locked).any()
        self._coherence, self._was_locked = now, slip.locked
        total = self._delays.after(slip)
        if slip.harmful.any() and np.abs(total.samples).max() <= self._max_delay:
            self._adopt(total, True)
            self._coherence = None
            return False
        return bool(lost_lock and (slip.locked.any() or len(samples) == 2))

    def _adopt(self, found: Delays, has_moved: bool) -> None:
        state, text = describe(found, self._max_delay)
        if has_moved:
            self._delays, self._is_moved = found, True
            self._shifts = found.samples - found.samples.min()
        if has_moved or state != self._said:
            self._report(state, text, found)
        self._said = state

    def _carried(self, chunk: Chunk) -> Complex:
        """The earlier samples that the chunk continues."""
        passed = self._passed
        return passed.read(passed.end if chunk.gap or self._is_moved else passed.start, passed.end)

    def _shifted(self, chunk: Chunk) -> Chunk:
        passed, length = self._passed, chunk.samples.shape[1]
        carried = passed.end - passed.start
        if chunk.gap or self._is_moved:  # what was carried is dropped
            lost = chunk.lost if chunk.gap else 0
            lost = None if lost is None else lost + carried
            passed.keep_from(passed.end)
            chunk = replace(chunk, gap=True, lost=lost)
        elif chunk.time is not None and (rate := chunk.sample_rate or self._stream.sample_rate):
            chunk = replace(chunk, time=chunk.time - carried / rate)
        self._is_moved = False
        self.released += length
        self._unchecked -= length
        if not self._shifts.any():
            return chunk
        passed.append(chunk.samples)
        longest = int(self._shifts.max())
        first = min(passed.start + longest, passed.end)
        samples = passed.read_delayed(first, passed.end, longest - self._shifts)
        passed.keep_from(passed.end - longest)
        return replace(chunk, samples=samples)


def _blocks(chunks: list[Chunk]) -> Iterator[list[Chunk]]:
    """The chunks, cut and grouped into `_BLOCK` samples each. The last block may be short."""
    block, room = [], _BLOCK
    for chunk in chunks:
        rest: Chunk | None = chunk
        while rest is not None:
            piece, rest = split(rest, room)
            block.append(piece)
            room -= piece.samples.shape[1]
            if not room:
                yield block
                block, room = [], _BLOCK
    if block:
        yield block


def check_max_delay(channels: int, max_delay: int) -> int:
    return whole_number("max_delay", max_delay, 1, MAX_WINDOW_SAMPLES // (4 * _PROBE * channels))


def probe_length(max_delay: int) -> int:
    return max(_LEAST_PROBE, _PROBE * max_delay)


def describe(found: Delays, max_delay: int) -> tuple[str, str]:
    """The state, "locked" or "no_lock", and the same for people."""
    if not found.locked.any():
        return "no_lock", (
            "no common signal to lock on, so the delays are unknown: let every antenna hear one "
            f"wideband signal (a tone will not do), or raise max_delay from {max_delay}"
        )
    delays = ", ".join(str(d) if ok else "?" for d, ok in zip(*found[:2], strict=True))
    return "locked", f"channel delays in samples: {delays}"


def aligned(chunks: Iterable[Chunk], max_delay: int, report: Report) -> Iterator[Chunk]:
    """A stream with its channels aligned."""
    aligner = None
    for chunk in chunks:
        aligner = aligner or Aligner(len(chunk.samples), max_delay, report)
        yield from aligner.push(chunk)
    if aligner:
        yield from aligner.flush()
