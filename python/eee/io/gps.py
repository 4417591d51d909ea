"""Position and heading from gpsd, by its JSON protocol: the TPV reports of a ?WATCH."""

import json
import socket
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ..core.limits import number, whole_number
from .formats.recording import log

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 2947
POSITION = ("latitude", "longitude", "heading")
STALE = 2.5  # seconds; receivers give a fix a second, and one may be missed

_WATCH = b'?WATCH={"enable":true,"json":true};\n'
_LEAST_SPEED = 1.5  # m/s; empirical: below a brisk walk, the course is the fix's own jitter
_RETRY = 2.0  # seconds
_SILENCE = 10.0  # seconds after which a connection is made anew
_LONGEST_LINE = 2**16

Position = Mapping[str, float | None]
"""Degrees north, east, and clockwise from true north, by the keys `POSITION`; None if unknown."""

NO_FIX: Position = dict.fromkeys(POSITION)


class Gps:
    """Follows gpsd on a thread of its own, from `start` to `close`, and reconnects for ever.

    The heading is the course over ground. It is held while standing still, and is `heading`
    until the first move.
    """

    def __init__(
        self,
        host: str = DEFAULT_HOST,
        port: int = DEFAULT_PORT,
        heading: float | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if not isinstance(host, str):
            raise ValueError(f"host must be a name or an address, not {host!r}")
        self._address = host.strip("[] ") or DEFAULT_HOST, whole_number("port", port, 1, 65535)
        self._heading = None if heading is None else number("heading", heading) % 360
        self._clock = clock
        self._fix = NO_FIX, 0.0  # and when it came; replaced whole, for other threads
        self._report: Mapping[str, Any] = {}  # that it came in
        self._said = ""
        self._stopping, self._has_news = threading.Event(), threading.Event()
        self._socket: socket.socket | None = None

    @property
    def position(self) -> Position:
        """The latest fix, unless it is stale."""
        position, received = self._fix
        return position if self._clock() - received < STALE else NO_FIX

    def start(self) -> None:
        self._stopping = threading.Event()
        threading.Thread(target=self._run, args=(self._stopping,), daemon=True).start()

    def wait(self, seconds: float) -> None:
        """Until there is a new fix or a failure, or for so long."""
        self._has_news.wait(seconds)
        self._has_news.clear()

    def close(self) -> None:
        self._stopping.set()
        self._has_news.set()
        if (connection := self._socket) is not None:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def take(self, report: Mapping[str, Any]) -> None:
        """One of gpsd's reports. Raises ValueError if its fix is malformed."""
        if report.get("class") != "TPV":
            return
        if report.get("mode") not in (2, 3):  # 2D and 3D
            if report.get("device") == self._report.get("device"):
                self._fix = NO_FIX, 0.0
            return
        place = (
            number("lat", report.get("lat"), -90, 90),
            number("lon", report.get("lon"), -180, 180),
        )
        if number("speed", report.get("speed", 0)) >= _LEAST_SPEED and "track" in report:
            self._heading = number("track", report["track"]) % 360
        is_repeat = "time" in report and report["time"] == self._report.get("time")
        position = dict(zip(POSITION, (*place, self._heading), strict=True))
        self._fix, self._report = (position, self._fix[1] if is_repeat else self._clock()), report
        self._has_news.set()

    def _run(self, stopping: threading.Event) -> None:
        while not stopping.is_set():
            try:
                self._listen(stopping)
            except TimeoutError:
                self._say("no word from gpsd at {}:{}: is a GPS plugged in?".format(*self._address))
            except (OSError, UnicodeError) as error:
                cause = getattr(error, "strerror", None) or error
                host, port = self._address
                self._say(f"cannot read gpsd at {host}:{port} ({cause}); trying on. Is it running?")
            self._has_news.set()
            stopping.wait(_RETRY)

    def _listen(self, stopping: threading.Event) -> None:
        connection = self._socket = socket.create_connection(self._address, _SILENCE)
        with connection, connection.makefile("rb") as lines:
            connection.sendall(_WATCH)
            while not stopping.is_set():
                if not (line := lines.readline(_LONGEST_LINE)):
                    raise ConnectionError("it hung up")
                with suppress(ValueError, AttributeError):  # no report; the last one goes stale
                    report = json.loads(line)
                    self.take(report)
                    if report.get("class") == "TPV":
                        self._say(self._state())

    def _state(self) -> str:
        position = self.position
        if position["latitude"] is None:
            return "no fix: no position is logged, and no new bearing is served"
        if position["heading"] is None:
            return "a fix, but no heading before the first move: give one for a parked array"
        return "a fix"

    def _say(self, text: str) -> None:
        if text != self._said and not self._stopping.is_set():
            self._said = text
            log.warning(f"GPS: {text}")
