"""What the emulator's two servers share: a virtual receiver's settings, samples and pace."""

import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import numpy as np

from ....core.numeric import Complex, power
from .links import POLL

_LEVEL = 0.15  # RMS, of full scale: well above 8-bit rounding, and clear of clipping
_OWN_NOISE = 0.05  # of the noise source's amplitude; without it the channels would be duplicates
_DEFAULT_FREQUENCY = 700e6

Step = TypeVar("Step")


class Antennas:
    """A stream of samples, scaled as a well-set gain would scale it.

    The gain suits the first samples, or `mean_power` if louder ones are to come.
    """

    def __init__(self, read: Callable[[int], Complex], channels: int, mean_power: float) -> None:
        self._read, self.channels, self._mean_power = read, channels, mean_power
        self._scale: float | None = None
        self._rng = np.random.default_rng(0)

    def signal(self, length: int) -> Complex:
        samples = self._read(length)
        if self._scale is None:
            heard = power(samples[np.isfinite(samples)]).sum() / samples.size
            loudest = max(heard, self._mean_power)
            self._scale = float(_LEVEL / np.sqrt(loudest)) if loudest else None
        parts = np.ascontiguousarray(samples).view(samples.real.dtype) * (self._scale or 1)
        return parts.astype(np.float32, copy=False).view(np.complex64)

    def noise_source(self, length: int, aligned: bool) -> Complex:
        """What a client that passed the wrong frames would count: one source, or many."""
        draws = self._rng.random((1 + self.channels, 2 * length), np.float32) - np.float32(0.5)
        common, *own = draws.view(np.complex64)
        heard = [np.roll(common, 0 if aligned else 7 * i) for i in range(self.channels)]
        return np.stack(heard) + np.float32(_OWN_NOISE) * np.stack(own)


class Server(Generic[Step]):
    """One protocol's two ports. A script of steps runs after the start and each command."""

    def __init__(
        self, antennas: Antennas, sample_rate: float, frequency: float | None, real_time: bool
    ) -> None:
        self.stopping = threading.Event()
        self.abandoned_requests = 0
        self._antennas, self._sample_rate, self._real_time = antennas, sample_rate, real_time
        self._frequency, self._gain = frequency or _DEFAULT_FREQUENCY, 0.0
        self._script: deque[Step] = deque()
        self._lock = threading.RLock()  # commands come from another thread

    def serve(self, client: socket.socket) -> None:
        """Stream to a client of the data port."""
        raise NotImplementedError

    def obey(self, client: socket.socket) -> None:
        """Answer a client of the control port."""
        raise NotImplementedError

    def recalibrate(self) -> None:
        raise NotImplementedError

    def is_readable(self, connection: socket.socket) -> bool:
        """Waits; False once the server is stopping."""
        while not self.stopping.is_set():
            if select.select([connection], [], [], POLL)[0]:
                return True
        return False

    def _run(self, steps: Iterable[Step]) -> None:
        with self._lock:
            self._script = deque(steps)

    def _next(self, idle: Step) -> tuple[Step, float, float]:
        """The next step, with the frequency and the gain that its header shows."""
        with self._lock:
            return self._script.popleft() if self._script else idle, self._frequency, self._gain


class Pace:
    """Holds frames to the sample rate, and says how many a slow client has missed."""

    def __init__(self, stopping: threading.Event, waiting_frames: int, real_time: bool) -> None:
        self._stopping, self._waiting_frames, self._real_time = stopping, waiting_frames, real_time
        self._due = time.monotonic()

    def missed(self, period: float) -> int:
        if not self._real_time:
            return 0
        frames = max(0, int((time.monotonic() - self._due) / period) - self._waiting_frames)
        self._due += frames * period
        return frames

    def wait(self, period: float) -> None:
        if self._real_time:
            self._due += period
            self._stopping.wait(max(0, self._due - time.monotonic()))
