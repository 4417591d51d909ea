"""Servers on loopback that speak both protocols, for trying flowgraphs without hardware."""

import json
import select
import socket
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ....core.limits import number, positive, whole_number
from ....core.numeric import Complex
from ...formats.recording import log
from . import heimdall, suite
from .frames import MAX_FRAME_SAMPLES, check_size
from .links import POLL
from .virtual import TRACKING, Pace, Tick, VirtualReceiver

HOST = "127.0.0.1"
DEFAULT_FRAME = 2**18
_CALIBRATION_SAMPLES = 65536
_SETUP_PERIOD = 0.02  # seconds a frame while it calibrates: quicker than hardware
_SEND_TIMEOUT = 30.0
_SUITE_BACKLOG = 150  # packets, about a second, after which the suite drops a slow client
_FRAME_TYPES = {"data": heimdall.DATA, "dummy": heimdall.DUMMY, "noise": heimdall.CALIBRATION}


class Emulator:
    """Serves samples as one protocol's receiver would, to one client at a time.

    `read` gives the next so many samples, shaped (channels, samples). With `port` 0 a free
    pair of ports is chosen.
    """

    def __init__(
        self,
        read: Callable[[int], Complex],
        channels: int,
        protocol: str,
        port: int = 0,
        frame: int = DEFAULT_FRAME,
        sample_rate: float = suite.SAMPLE_RATE,
        frequency: float | None = None,
        real_time: bool = True,
    ) -> None:
        is_heimdall = protocol == "heimdall"
        self._frame = whole_number("frame", frame, 1, MAX_FRAME_SAMPLES)
        check_size(channels, 32 if is_heimdall else suite.MOST_CHANNELS, self._frame, 8)
        self._channels, self._real_time = channels, real_time
        self._sample_rate = positive("sample_rate", sample_rate)
        self._receiver = VirtualReceiver(read, frequency)
        self._stopping = threading.Event()
        self._listeners = _listen_on_pair(whole_number("port", port, 0, 65534))
        self.url = f"{protocol}://{HOST}:{self._listeners[0].getsockname()[1]}"
        self.abandoned_requests = 0
        serve = self._serve_heimdall if is_heimdall else self._serve_suite
        obey = self._obey_heimdall if is_heimdall else self._obey_suite
        self._threads = [
            threading.Thread(target=self._accept, args=each, daemon=True, name="eee emulator")
            for each in zip(self._listeners, (serve, obey), strict=True)
        ]
        self._clients: set[socket.socket] = set()

    def __enter__(self) -> "Emulator":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self.disconnect()
        for thread, listener in zip(self._threads, self._listeners, strict=True):
            thread.join()
            listener.close()

    def disconnect(self) -> None:
        """Cut off the clients, wherever they are in a frame."""
        for client in list(self._clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _accept(self, listener: socket.socket, serve: Callable[[socket.socket], None]) -> None:
        while self._is_readable(listener):
            with suppress(OSError), listener.accept()[0] as client:
                client.settimeout(_SEND_TIMEOUT)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._clients.add(client)
                try:
                    serve(client)
                finally:
                    self._clients.discard(client)

    def _is_readable(self, connection: socket.socket) -> bool:
        while not self._stopping.is_set():
            if select.select([connection], [], [], POLL)[0]:
                return True
        return False

    def _period(self, tick: Tick, length: int) -> float:
        if not self._real_time:
            return 0.0
        return (
            length / self._sample_rate
            if tick.step.state >= 5 and tick.step.kind == "data"
            else _SETUP_PERIOD
        )

    def _serve_heimdall(self, client: socket.socket) -> None:
        pace = Pace(self._stopping, heimdall.STALE_FRAMES)
        expected, sent = heimdall.FIRST_REQUEST, 0
        while self._is_readable(client) and client.recv(1024) == expected:
            stale = sent < heimdall.STALE_FRAMES
            dropped = pace.missed(self._frame / self._sample_rate) if self._real_time else 0
            tick = self._receiver.tick(dropped)
            length = {"data": self._frame, "noise": _CALIBRATION_SAMPLES}.get(tick.step.kind, 0)
            samples = self._receiver.samples(tick.step, self._channels, length)
            pace.wait(0 if stale else self._period(tick, length))
            try:
                if select.select([client], [], [], 0)[0]:  # a hang-up, or a second request
                    raise ConnectionError
                client.sendall(self._heimdall_header(tick, samples))
                client.sendall(samples.reshape(-1).view(np.uint8).data)
            except OSError:
                self.abandoned_requests += 1
                log.info("a client left with a request unanswered: a real Heimdall dies of that")
                return
            expected, sent = heimdall.NEXT_REQUEST, sent + 1

    def _heimdall_header(self, tick: Tick, samples: Complex) -> bytes:
        parts = samples.view(np.float32)
        clipping = np.flatnonzero(parts.max(axis=1, initial=0) >= 1)
        return heimdall.Fields(
            frame_type=_FRAME_TYPES[tick.step.kind],
            active_ant_chs=self._channels,
            rf_center_freq=round(tick.frequency),
            adc_sampling_freq=round(self._sample_rate),
            sampling_freq=round(self._sample_rate),
            cpi_length=samples.shape[1],
            time_stamp=round(time.time() * 1000),
            daq_block_index=tick.number,
            cpi_index=tick.number,
            adc_overdrive_flags=sum(1 << channel for channel in clipping.tolist()),
            if_gains=struct.pack("<I", round(tick.gain * 10)) * self._channels,
            delay_sync_flag=tick.step.delay_sync,
            iq_sync_flag=tick.step.iq_sync,
            sync_state=tick.step.state,
            noise_source_state=tick.step.kind == "noise",
        ).pack()

    def _obey_heimdall(self, client: socket.socket) -> None:
        while self._is_readable(client):
            message = client.recv(heimdall.COMMAND_BYTES)
            if len(message) < heimdall.COMMAND_BYTES or message.startswith(b"EXIT"):
                return
            if message.startswith(b"FREQ"):
                self._receiver.tune(struct.unpack_from("<Q", message, 4)[0])
            elif message.startswith(b"GAIN"):
                (tenths,) = struct.unpack_from("<I", message, 4)
                if tenths in heimdall.GAINS:
                    self._receiver.set_gain(tenths / 10)
            client.sendall(heimdall.ACKNOWLEDGEMENT)

    def _serve_suite(self, client: socket.socket) -> None:
        pace = Pace(self._stopping, _SUITE_BACKLOG)
        length = suite.PACKET_SAMPLES
        while not self._stopping.is_set():
            if self._real_time and pace.missed(length / self._sample_rate):
                return
            tick = self._receiver.tick()
            step = tick.step
            state = (
                suite.COOLING_DOWN if step.kind == "dummy" else step.delay_sync + 2 * step.iq_sync
            )
            state = suite.CONVERGED if step[:3] == TRACKING[:3] else state
            parts = np.nan_to_num(
                self._receiver.samples(step, self._channels, length).view(np.float32)
            )
            flags = state, step.kind == "noise", self._receiver.retunes, 0, 0
            pace.wait(self._period(tick, length))
            client.sendall(
                suite.PREFIX.pack(suite.MAGIC, self._channels, length, *flags)
                + suite.TUNER.pack(tick.frequency, tick.gain) * self._channels
                + np.clip(parts * 127 + 128.5, 0, 255).astype(np.uint8).tobytes()
            )

    def _obey_suite(self, client: socket.socket) -> None:
        setters: dict[str, Any] = {
            "frequency": self._receiver.tune,
            "gain": self._receiver.set_gain,
        }
        client.sendall(b'{"settings": {}}\n')
        with client.makefile("rb") as lines:
            for line in lines:
                try:
                    request = json.loads(line)
                    name = request["command"].removeprefix("set_")
                    setters[name](number(name, request[name], 0, 2**32))
                    status = "success"
                except (AttributeError, KeyError, TypeError, ValueError):
                    status = "error"
                client.sendall(json.dumps({"status": status}).encode() + b"\n")


def _listen_on_pair(port: int) -> list[socket.socket]:
    """The data port, and the control port after it."""
    for _ in range(1 if port else 50):
        listeners: list[socket.socket] = []
        try:
            listeners.append(socket.create_server((HOST, port)))
            listeners.append(socket.create_server((HOST, listeners[0].getsockname()[1] + 1)))
        except (OSError, OverflowError):
            for listener in listeners:
                listener.close()
        else:
            return listeners
    raise OSError(f"port {port} or {port + 1} is in use: choose another")
