"""Removing whole-sample delays between the channels of a stream."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..cleaning.delays import Delays, find_delays
from ..core.chunk import Chunk, split
from ..core.continuity import Continuity
from ..core.limits import MAX_WINDOW_SAMPLES, whole_number
from ..core.numeric import Complex

DEFAULT_MAX_DELAY = 16384
_PROBE = 4  # times `max_delay`: three quarters of the signal still overlap at the longest delay
_LEAST_PROBE = 16384
_RECHECK = 8  # probes between two searches; receivers slip when they drop samples

Report = Callable[[str, str, Delays], None]  # a state, the same in words, and the delays


class Aligner:
    """Finds the delays before it passes anything on, and looks again from time to time.

    With no common signal it keeps the delays that it has, at first none, and reports so.
    """

    def __init__(self, channels: int, max_delay: int, report: Report) -> None:
        self._report = report
        self._stream = Continuity()
        self._said = ""
        self._shifts = np.zeros(channels, int)
        self._carry: Complex = np.empty((channels, 0), np.complex64)
        self._waiting: list[Chunk] = []
        self._waiting_samples = 0
        self._unchecked = 0  # samples that may still pass before the next search
        self.search_within(max_delay)

    def search_within(self, max_delay: int) -> None:
        """Look for delays of up to this many samples, starting now."""
        self._max_delay = check_max_delay(len(self._shifts), max_delay)
        self._probe_length = max(probe_length(self._max_delay), self._waiting_samples + 1)
        self._unchecked = 0

    @property
    def is_holding(self) -> bool:
        return bool(self._waiting)

    def push(self, chunk: Chunk) -> list[Chunk]:
        """The aligned chunks that are ready."""
        chunk = self._stream.follow(chunk)
        ready = self.flush() if chunk.gap else []
        while True:
            room = self._unchecked or self._probe_length - self._waiting_samples
            piece, rest = split(chunk, room)
            if self._unchecked:
                self._unchecked -= piece.samples.shape[1]
                ready.append(self._shifted(piece))
            else:
                self._waiting.append(piece)
                self._waiting_samples += piece.samples.shape[1]
                if self._waiting_samples == self._probe_length:
                    ready += self.flush()
            if rest is None:
                return ready
            chunk = rest

    def flush(self) -> list[Chunk]:
        """Search what is held, however little, and let it go."""
        waiting, self._waiting, self._waiting_samples = self._waiting, [], 0
        self._unchecked = 0
        if not waiting:
            return []
        samples = np.concatenate([chunk.samples for chunk in waiting], axis=1)
        if samples.shape[1] >= min(self._probe_length, _LEAST_PROBE // 16) and self._search(
            samples
        ):
            waiting[0] = replace(
                waiting[0], gap=True, lost=waiting[0].lost if waiting[0].gap else 0
            )
        return [self._shifted(chunk) for chunk in waiting]

    def _search(self, samples: Complex) -> bool:
        """Whether the delays have changed."""
        found = find_delays(samples, self._max_delay)
        state, text = describe(found, self._max_delay)
        shifts = (found.samples - found.samples.min()) * found.locked
        # A delay near half a sample rounds either way, and must not break the stream each time.
        moved = np.ptp((shifts - self._shifts)[found.locked]) if found.locked.any() else 0
        changed = moved > (1 if self._said == "locked" else 0)
        if changed:
            self._shifts = shifts
        if changed or state != self._said:
            self._report(state, text, found)
        self._said = state
        if state == "locked" and samples.shape[1] == self._probe_length:
            self._unchecked = _RECHECK * self._probe_length
        return bool(changed)

    def _shifted(self, chunk: Chunk) -> Chunk:
        longest = self._shifts.max()
        if not longest:
            return chunk
        before = self._carry[:, :0] if chunk.gap else self._carry
        samples = np.concatenate([before, chunk.samples], axis=1)
        length = max(0, samples.shape[1] - longest)
        self._carry = samples[:, length:].copy()
        aligned = np.stack(
            [row[i : i + length] for row, i in zip(samples, self._shifts, strict=True)]
        )
        return replace(chunk, samples=aligned)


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
