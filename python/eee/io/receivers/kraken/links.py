"""One connection to a data port, in either protocol."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ....core.numeric import Complex
from . import heimdall, suite
from .address import Address
from .frames import Frame

POLL = 0.1  # seconds between looks at whether to stop
_CONNECT_TIMEOUT = 3.0
_UNKNOWN_PERIOD = 5.0  # until a data frame has shown it; heavy decimation takes this long
_DRAIN_MARGIN = 2.0  # seconds on top of two frame periods
_QUIET = 1.0  # seconds of silence that end a frame whose size is unknown


class StoppedError(Exception):
    """The link was told to stop while it waited."""


def connect(host: str, port: int) -> socket.socket:
    connection = socket.create_connection((host, port), _CONNECT_TIMEOUT)
    connection.settimeout(POLL)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Silence is no reason to hang up, but a host that has lost power must be noticed.
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in (("TCP_KEEPIDLE", 5), ("TCP_KEEPINTVL", 2), ("TCP_KEEPCNT", 3)):
        if hasattr(socket, option):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
    return connection


class Link:
    """Yields frames with their samples until told to stop.

    Raises OSError when the connection fails, and ValueError for bytes that are no frame.
    """

    stale_frames = 0
    can_pause = False  # whether the server waits for a client that is not ready

    def __init__(self, address: Address, stopping: threading.Event) -> None:
        self._socket = connect(address.host, address.port)
        self._stopping = stopping
        self.last_heard = time.monotonic()
        self.patience = 2 * _UNKNOWN_PERIOD + _DRAIN_MARGIN  # the longest that a frame may take

    def frames(self) -> Iterator[tuple[Frame, Complex]]:
        raise NotImplementedError

    def close(self) -> None:
        self._socket.close()

    def _may_give_up(self) -> bool:
        return self._stopping.is_set()

    def _receive(self, size: int) -> memoryview:
        buffer = np.empty(size, np.uint8).data
        filled = 0
        while filled < size:
            if self._may_give_up():
                raise StoppedError
            filled += self._receive_some(buffer[filled:])
        return buffer

    def _receive_some(self, buffer: memoryview) -> int:
        try:
            received = self._socket.recv_into(buffer)
        except TimeoutError as error:
            if error.errno is None:  # our own polling, not a dead host
                return 0
            raise
        if not received:
            raise ConnectionError("the server closed the connection")
        self.last_heard = time.monotonic()
        return received


class SuiteLink(Link):
    def frames(self) -> Iterator[tuple[Frame, Complex]]:
        while True:
            prefix = self._receive(suite.PREFIX.size)
            tuners, payload = [self._receive(size) for size in suite.sizes(prefix)]
            yield suite.parse(prefix, tuners, payload, time.time())


class HeimdallLink(Link):
    """Asks for one frame at a time. Hanging up on an unanswered request kills the server."""

    stale_frames = heimdall.STALE_FRAMES
    can_pause = True
    _deadline: float | None = None

    def frames(self) -> Iterator[tuple[Frame, Complex]]:
        request = heimdall.FIRST_REQUEST
        while not self._stopping.is_set():
            self._socket.sendall(request)
            self.last_heard = time.monotonic()
            request = heimdall.NEXT_REQUEST
            try:
                header = heimdall.parse(self._receive(heimdall.HEADER_BYTES))
            except ValueError:
                self._discard_rest()
                raise
            if header.frame.length and not header.frame.noise_source:
                self.patience = 2 * min(header.frame.duration, 300) + _DRAIN_MARGIN
            yield header.frame, header.samples(self._receive(header.payload_bytes))

    def close(self) -> None:
        with suppress(OSError):
            self._socket.sendall(heimdall.GOODBYE)
        super().close()

    def _may_give_up(self) -> bool:
        if self._deadline is None and self._stopping.is_set():
            self._deadline = time.monotonic() + self.patience
        # A frame that is still arriving over a slow network gets as long again.
        now = time.monotonic()
        return self._deadline is not None and (
            now > self._deadline + (self.patience if now - self.last_heard < _QUIET else 0)
        )

    def _discard_rest(self) -> None:
        give_up = time.monotonic() + self.patience
        waste = memoryview(bytearray(2**20))
        with suppress(OSError):
            while time.monotonic() < min(give_up, self.last_heard + _QUIET):
                self._receive_some(waste)


LINKS = {"heimdall": HeimdallLink, "kraken": SuiteLink}
