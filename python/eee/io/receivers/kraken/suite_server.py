"""The emulator's KrakenSDR suite, with the habits of the real one that its flags do not show."""

import json
import select
import socket
from typing import Any, NamedTuple

import numpy as np

from ....core.limits import number
from ....core.numeric import Complex
from . import suite
from .suite import CONVERGED, COOLING_DOWN, MANUAL, PACKET_SAMPLES, STALE
from .virtual import Pace, Server

_BACKLOG = 150  # packets, about a second, after which a slow client is dropped
_ETHERNET_WRITE = 78192  # bytes that a new connection over Ethernet takes in one call


class SuiteStep(NamedTuple):
    state: int
    noise_flag: bool = False
    is_antennas: bool = True  # whether the samples are the antennas', as the header has them tuned


_RUNNING = SuiteStep(CONVERGED)
_LATE = [SuiteStep(CONVERGED, is_antennas=False)] * 7  # 48 ms of samples from before their header
_CALIBRATING = [
    SuiteStep(state, True, False) for state in range(CONVERGED) for _ in range(5)
] + _LATE
_COOLING = [SuiteStep(COOLING_DOWN)] * 20  # quicker than the real three seconds


class SuiteServer(Server[SuiteStep]):
    """With `kerberos` it calibrates only when told to. With `short_writes` no packet fits."""

    def __init__(self, *receiver: Any, kerberos: bool, short_writes: bool) -> None:
        super().__init__(*receiver)
        self._kerberos, self._short_writes = kerberos, short_writes
        self._idle = SuiteStep(0)
        if not kerberos:
            self.recalibrate()

    def recalibrate(self) -> None:
        with self._lock:
            unflagged = _LATE[:2] * (self._idle == _RUNNING and not self._script)
            self._idle = _RUNNING
            self._run(unflagged + _CALIBRATING)

    def serve(self, client: socket.socket) -> None:
        pace = Pace(self.stopping, _BACKLOG, self._real_time)
        period = PACKET_SAMPLES / self._sample_rate
        while not self.stopping.is_set():
            packet = self._packet()
            pace.wait(period)
            # If it is this computer that is behind, packets are only skipped.
            is_slow = pace.missed(period) and not select.select([], [client], [], 0)[1]
            if self._short_writes or is_slow:
                client.sendall(packet[: min(_ETHERNET_WRITE, len(packet) // 2)])
                return
            client.sendall(packet)

    def _packet(self) -> bytes:
        with self._lock:
            step, frequency, gain = self._next(self._idle)
        if step.is_antennas:
            samples = self._antennas.signal(PACKET_SAMPLES)
        else:
            samples = self._antennas.noise_source(PACKET_SAMPLES, aligned=step.state > 0)
        flags = step.state | MANUAL * self._kerberos, step.noise_flag, 0, 0, 0
        return (
            suite.PREFIX.pack(suite.MAGIC, len(samples), PACKET_SAMPLES, *flags)
            + suite.TUNER.pack(frequency, gain) * len(samples)
            + _rounded_twice(samples)
        )

    def obey(self, client: socket.socket) -> None:
        client.sendall(b'{"settings": {}}\n')
        with client.makefile("rb") as lines:
            for line in lines:
                try:
                    self._set(json.loads(line))
                    status = "success"
                    # The header shows the new value before the reply comes.
                    self.stopping.wait(len(_LATE) * PACKET_SAMPLES / suite.SAMPLE_RATE)
                except (KeyError, TypeError, ValueError):
                    status = "error"
                client.sendall(json.dumps({"status": status}).encode() + b"\n")

    def _set(self, request: Any) -> None:
        with self._lock:
            if request["command"] == "set_frequency":
                self._frequency = number("frequency", request["frequency"], *suite.FREQUENCIES)
            elif request["command"] == "set_gain":
                gain = number("gain", request["gain"], most=suite.MOST_GAIN)
                self._gain = suite.truncated(gain) if gain >= 0 else -1.0
            else:
                raise KeyError(request["command"])
            late = _LATE * (self._idle == _RUNNING and not self._script)
            if self._kerberos:
                self._idle = SuiteStep(self._idle.state | STALE)
            self._run(late if self._kerberos else late + _COOLING + _CALIBRATING)


_SECOND_ROUNDING = (
    np.floor(127 * (np.arange(256) - 127.5) / 127.5 + 128.5).astype(np.uint8).tobytes()
)


def _rounded_twice(samples: Complex) -> bytes:
    """By the converter, then by the server: codes 127 and 128 merge, and the lowest is 1."""
    codes = samples.view(np.float32) * np.float32(127.5)
    codes += np.float32(128)
    np.minimum(np.maximum(codes, 0, out=codes), 255, out=codes)
    with np.errstate(invalid="ignore"):  # a recording's NaN becomes some code
        return codes.astype(np.uint8).tobytes().translate(_SECOND_ROUNDING)
