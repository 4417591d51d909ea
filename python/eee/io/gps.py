"""Position and heading from gpsd, by its JSON protocol: the reports of a ?WATCH.

A TPV report holds a fix and the course over ground. An ATT report holds the true heading, from a
compass or a receiver with two antennas. Each names its device, and several devices' alternate.
"""

import json
import math
import socket
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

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


class _Followed(NamedTuple):
    """A report that is in use."""

    report: Mapping[str, Any]
    moment: float  # by our own clock


_NOTHING = _Followed({}, -math.inf)


class Gps:
    """Follows gpsd on a thread of its own, from `start` to `close`, and reconnects for ever.

    The heading is the true one while a device gives that, and else the course over ground. It is
    held while standing still, and is `heading` until the first move. Two devices differ by metres
    and degrees, so each kind of report is taken from one, until that goes stale.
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
        self._fix = self._attitude = _NOTHING  # each is replaced whole, for other threads
        self._said = ""
        self._stopping, self._has_news = threading.Event(), threading.Event()
        self._socket: socket.socket | None = None

    @property
    def position(self) -> Position:
        """The latest fix, unless it is stale."""
        fix = self._fix
        if not self._is_fresh(fix):
            return NO_FIX
        return {
            "latitude": float(fix.report["lat"]),
            "longitude": float(fix.report["lon"]),
            "heading": self._heading,
        }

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
        """One of gpsd's reports. Raises ValueError if it is malformed."""
        if report.get("class") == "TPV" and self._may_follow(report, self._fix):
            self._take_fix(report)
        elif report.get("class") == "ATT" and self._may_follow(report, self._attitude):
            self._take_attitude(report)

    def _take_fix(self, report: Mapping[str, Any]) -> None:
        if report.get("mode") not in (2, 3):  # 2D and 3D
            if report.get("device") == self._fix.report.get("device"):
                self._fix = _NOTHING
            return
        number("lat", report.get("lat"), -90, 90)
        number("lon", report.get("lon"), -180, 180)
        is_moving = number("speed", report.get("speed", 0)) >= _LEAST_SPEED
        if is_moving and "track" in report and not self._is_fresh(self._attitude):
            self._heading = number("track", report["track"]) % 360
        # A receiver that hangs repeats its last fix, which must still go stale.
        is_repeat = "time" in report and all(
            report.get(key) == self._fix.report.get(key) for key in ("time", "device")
        )
        self._fix = _Followed(report, self._fix.moment if is_repeat else self._clock())
        self._has_news.set()

    def _take_attitude(self, report: Mapping[str, Any]) -> None:
        if "heading" in report:  # some sensors give only tilt, or a magnetic heading
            self._heading = number("heading", report["heading"]) % 360
            self._attitude = _Followed(report, self._clock())
            if self._is_fresh(self._fix):
                self._has_news.set()

    def _may_follow(self, report: Mapping[str, Any], in_use: _Followed) -> bool:
        return report.get("device") == in_use.report.get("device") or not self._is_fresh(in_use)

    def _is_fresh(self, received: _Followed) -> bool:
        return self._clock() - received.moment < STALE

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
