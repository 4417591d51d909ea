"""One connection to a data port, in either protocol."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ....core.numeric import Complex
from . import heimdall, suite
from .frames import Frame
from .suite_offsets import without_offsets
from .suite_timing import Numbering, Settling, held_back

POLL = 0.1  # seconds between looks at whether to stop
_CONNECT_TIMEOUT = 3.0
_UNKNOWN_PERIOD = 5.0  # until a data frame has shown it; heavy decimation takes this long
_DRAIN_MARGIN = 2.0  # seconds on top of two frame periods
_QUIET = 1.0  # seconds of silence that end a frame whose size is unknown
_PROGRESS = 2**20  # bytes that show as well as a whole frame that the server is at work
_SHORT_WRITE = (
    "the suite hung up in mid-packet, as it does when its socket cannot take a packet in one "
    "write: over most networks, or if the client is slow. Run gr-eee on the receiver's computer; "
    "or tunnel to it (ssh -L 8091:127.0.0.1:8091 -L 8092:127.0.0.1:8092 HOST, then "
    "kraken://127.0.0.1); or enlarge its send buffer there "
    "(sudo sysctl -w net.ipv4.tcp_wmem='4096 4194304 16777216') and restart the suite"
)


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
    refusal_causes: str
    silence_causes: str

    def __init__(self, host: str, port: int, stopping: threading.Event) -> None:
        self._socket = connect(host, port)
        self._stopping = stopping
        self.opened = self.last_progress = time.monotonic()
        self.bytes_in_frame = 0  # that have come of the present one
        self.patience = 2 * _UNKNOWN_PERIOD + _DRAIN_MARGIN  # the longest that a frame may take

    def frames(self) -> Iterator[tuple[Frame, Complex]]:
        raise NotImplementedError

    def close(self) -> None:
        self._socket.close()

    def _begin_frame(self) -> None:
        self.last_progress, self.bytes_in_frame = time.monotonic(), 0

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
        if self.bytes_in_frame % _PROGRESS + received >= _PROGRESS:
            self.last_progress = time.monotonic()
        self.bytes_in_frame += received
        return received


class SuiteLink(Link):
    """Takes what the server pushes."""

    refusal_causes = (
        "Check that the suite's server is running. For the Heimdall DAQ, with "
        "out_data_iface_type = eth and its direction-finding program stopped, use heimdall://"
    )
    silence_causes = "if it runs the Heimdall DAQ, use heimdall://"

    def frames(self) -> Iterator[tuple[Frame, Complex]]:
        return without_offsets(held_back(self._packets()))

    def _packets(self) -> Iterator[tuple[Frame, Complex]]:
        settling, numbering = Settling(), Numbering()
        while True:
            self._begin_frame()
            try:
                prefix = self._receive(suite.PREFIX.size)
                tuners, payload = [self._receive(size) for size in suite.sizes(prefix)]
            except ConnectionError:
                if self.bytes_in_frame:
                    raise ConnectionError(_SHORT_WRITE) from None
                raise
            frame, samples = suite.parse(prefix, tuners, payload, time.time())
            yield settling.judge(numbering.number(frame, time.monotonic())), samples


class HeimdallLink(Link):
    """Asks for one frame at a time. Hanging up on an unanswered request kills the server."""

    stale_frames = heimdall.STALE_FRAMES
    can_pause = True
    refusal_causes = (
        "Check that the DAQ is running with out_data_iface_type = eth in daq_chain_config.ini, "
        "and that the vendor's direction-finding program (krakensdr_doa) is not still running. "
        "For the newer suite use kraken://"
    )
    silence_causes = "is another client connected?"
    _deadline: float | None = None

    def frames(self) -> Iterator[tuple[Frame, Complex]]:
        request = heimdall.FIRST_REQUEST
        while not self._stopping.is_set():
            self._socket.sendall(request)
            self._begin_frame()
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
        if not self._stopping.is_set():
            return False
        # A frame that is still arriving over a slow network gets as long again.
        now = time.monotonic()
        self._deadline = self._deadline or now + 2 * self.patience
        return now > min(self._deadline, self.last_progress + self.patience)

    def _discard_rest(self) -> None:
        last_byte = time.monotonic()
        give_up, waste = last_byte + self.patience, memoryview(bytearray(2**20))
        with suppress(OSError):
            while time.monotonic() < min(give_up, last_byte + _QUIET):
                if self._receive_some(waste):
                    last_byte = time.monotonic()
