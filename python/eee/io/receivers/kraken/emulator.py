"""Servers on loopback that speak both protocols, for trying flowgraphs without hardware."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ....core.limits import positive, whole_number
from ....core.numeric import Complex
from . import heimdall, suite
from .frames import MAX_FRAME_SAMPLES, check_size
from .heimdall_server import HeimdallServer
from .suite_server import SuiteServer
from .virtual import Antennas, Server

HOST = "127.0.0.1"
DEFAULT_FRAME = 2**18
_SEND_TIMEOUT = 30.0


class Emulator:
    """Serves samples as one protocol's receiver would, to one client at a time.

    `read` gives the next so many samples, shaped (channels, samples). With `port` 0 a free
    pair of ports is chosen. `mean_power` is the most that the samples will have, if the first
    do not show it. `kerberos` and `short_writes` are the suite's: see `SuiteServer`.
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
        *,
        mean_power: float = 0.0,
        kerberos: bool = False,
        short_writes: bool = False,
    ) -> None:
        frame = whole_number("frame", frame, 1, MAX_FRAME_SAMPLES)
        antennas = Antennas(read, channels, mean_power)
        receiver = antennas, positive("sample_rate", sample_rate), frequency, real_time
        self._server: Server[Any]
        if protocol == "heimdall":
            check_size(channels, heimdall.MOST_CHANNELS, frame, 8)
            self._server = HeimdallServer(*receiver, frame=frame)
        else:
            check_size(channels, suite.MOST_CHANNELS, suite.PACKET_SAMPLES, 2)
            self._server = SuiteServer(*receiver, kerberos=kerberos, short_writes=short_writes)
        self._listeners = _listen_on_pair(whole_number("port", port, 0, 65534))
        self.url = f"{protocol}://{HOST}:{self._listeners[0].getsockname()[1]}"
        self._threads = [
            threading.Thread(target=self._accept, args=each, daemon=True, name="eee emulator")
            for each in zip(self._listeners, (self._server.serve, self._server.obey), strict=True)
        ]
        self._clients: set[socket.socket] = set()

    def __enter__(self) -> "Emulator":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.stopping.set()
        self.disconnect()
        for thread, listener in zip(self._threads, self._listeners, strict=True):
            thread.join()
            listener.close()

    @property
    def abandoned_requests(self) -> int:
        """How often a client has hung up in a way that would have killed a real Heimdall."""
        return self._server.abandoned_requests

    def recalibrate(self) -> None:
        """As the suite's Recalibrate button does."""
        self._server.recalibrate()

    def disconnect(self) -> None:
        """Cut off the clients, wherever they are in a frame."""
        for client in list(self._clients):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _accept(self, listener: socket.socket, serve: Callable[[socket.socket], None]) -> None:
        while self._server.is_readable(listener):
            with suppress(OSError), listener.accept()[0] as client:
                client.settimeout(_SEND_TIMEOUT)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._clients.add(client)
                try:
                    serve(client)
                finally:
                    self._clients.discard(client)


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
