"""A virtual receiver: the frames that a real one sends as it starts, retunes and runs."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....core.numeric import Complex, power

_LEVEL = 0.15  # RMS, of full scale: well above 8-bit rounding, and clear of clipping
_DEFAULT_FREQUENCY = 700e6


class Step(NamedTuple):
    """One frame of a sequence, in Heimdall's terms."""

    kind: str  # data, dummy or noise
    delay_sync: int = 0
    iq_sync: int = 0
    state: int = 0


_DUMMIES = [Step("dummy")] * 5
_FLAGS = ((0, 0, 1), (1, 0, 2), (0, 0, 3), (1, 0, 4), (1, 1, 4), (1, 1, 5))
_CALIBRATION = [*_DUMMIES, *(Step("noise", *f) for f in _FLAGS), *_DUMMIES, Step("data", 1, 1, 5)]
_START = [Step("data", 0, 0, 1)] * 3 + _CALIBRATION
_RETUNE = [*_DUMMIES, Step("data", 0, 0, 6), Step("data", 0, 0, 1), *_CALIBRATION]
TRACKING = Step("data", 1, 1, 6)


class Tick(NamedTuple):
    step: Step
    number: int
    frequency: float
    gain: float


class VirtualReceiver:
    """Its settings, and what it does next. Commands come from other threads."""

    def __init__(self, read: Callable[[int], Complex], frequency: float | None) -> None:
        self._read = read
        self._scale: float | None = None
        self._frequency = frequency or _DEFAULT_FREQUENCY
        self._gain = 0.0
        self._script = deque(_START)
        self._index = -1
        self._lock = threading.Lock()
        self.retunes = 0

    def tune(self, frequency: float) -> None:
        with self._lock:
            self._frequency, self._script = frequency, deque(_RETUNE)
            self.retunes += 1

    def set_gain(self, gain: float) -> None:
        with self._lock:
            self._gain = gain
            self._script = self._script or deque(_DUMMIES)

    def tick(self, dropped: int = 0) -> Tick:
        """The next frame, after `dropped` that nobody fetched."""
        with self._lock:
            self._index = (self._index + 1 + dropped) % 2**32
            step = self._script.popleft() if self._script else TRACKING
            return Tick(step, self._index, self._frequency, self._gain)

    def samples(self, step: Step, channels: int, length: int) -> Complex:
        """What a client that ignored the flags would wrongly count is in the other frames."""
        if step.kind == "data" and step.delay_sync and step.iq_sync:
            samples = self._read(length)
            if self._scale is None:
                mean_power = power(samples[np.isfinite(samples)]).sum() / samples.size
                self._scale = float(_LEVEL / np.sqrt(mean_power)) if mean_power else None
            with np.errstate(invalid="ignore"):
                return (samples * (self._scale or 1)).astype(np.complex64, copy=False)
        rng = np.random.default_rng(self._index)
        common = (rng.random(2 * length, np.float32) - np.float32(0.5)).view(np.complex64)
        return np.stack([np.roll(common, 0 if step.delay_sync else 7 * i) for i in range(channels)])


class Pace:
    """Holds frames to the sample rate, and says how many a slow client has missed."""

    def __init__(self, stopping: threading.Event, waiting_frames: int) -> None:
        self._stopping = stopping
        self._waiting_frames = waiting_frames
        self._due = time.monotonic()

    def missed(self, period: float) -> int:
        frames = max(0, int((time.monotonic() - self._due) / period) - self._waiting_frames)
        self._due += frames * period
        return frames

    def wait(self, period: float) -> None:
        self._due += period
        self._stopping.wait(max(0, self._due - time.monotonic()))
