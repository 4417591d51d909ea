"""Setting frequency and gain through the control port, and seeing that it was done."""

import json
import math
import threading
import time
from collections.abc import Callable
from typing import Any

from ....core.limits import number
from . import heimdall, suite
from .address import Address
from .frames import Frame
from .links import connect

_REPLY_TIMEOUT = 60.0  # Heimdall answers a gain only once it has finished calibrating
_GRACE = 5.0  # seconds, beyond three frames, for an acknowledged change to show
_LOWEST, _HIGHEST = 24e6, 1766e6  # the tuner's range; Heimdall itself checks nothing


class Tuner:
    """Sends a command only when a frame shows that the receiver differs from what is wanted."""

    def __init__(self, address: Address, warn: Callable[[str], None]) -> None:
        self._address = address
        self._warn = warn
        self._is_heimdall = address.protocol == "heimdall"
        self._wanted: dict[str, float] = {}
        # When its answer came or is due; None if unsent.
        self._pending: dict[str, float | None] = {}
        self._commanded: dict[str, float] = {}  # sent, and not yet seen in a frame
        self._lock = threading.Lock()
        self._one_client = threading.Lock()

    def want(self, **settings: Any) -> None:
        """Ask for a `frequency` in Hz or a `gain` in dB. None leaves the receiver's."""
        checks: dict[str, Callable[[Any], float]] = {
            "frequency": lambda value: number("frequency, in Hz,", value, _LOWEST, _HIGHEST),
            "gain": heimdall.check_gain if self._is_heimdall else suite.check_gain,
        }
        given = {name: checks[name](value) for name, value in settings.items() if value is not None}
        with self._lock:
            for name in settings:
                self._wanted.pop(name, None)
                self._pending.pop(name, None)
            self._wanted.update(given)
            self._pending.update(dict.fromkeys(given))

    def reconnected(self) -> None:
        """The server may have restarted with its defaults."""
        with self._lock:
            self._pending = dict.fromkeys(self._wanted)

    def is_settled(self, frame: Frame) -> bool:
        """False while this frame still has a setting that was asked to change."""
        with self._lock:
            for name, answered in list(self._pending.items()):
                # Calibration frames have a gain of their own, and dummies the old frequency.
                if not (frame.usable or (name == "frequency" and frame.length)):
                    continue
                # A frame from before an earlier command proves nothing.
                undisturbed = self._commanded.get(name, self._wanted[name]) == self._wanted[name]
                if undisturbed and self._shows(frame, name):
                    self._commanded.pop(name, None)
                    del self._pending[name]
                elif answered is None:
                    self._pending[name] = time.monotonic() + _GRACE
                    arguments = name, self._wanted[name], frame.channels
                    threading.Thread(target=self._send, args=arguments, daemon=True).start()
                elif time.monotonic() > answered + _GRACE + 3 * frame.duration:
                    del self._pending[name]
                    self._warn(
                        f"the receiver has not taken the {name} {self._wanted[name]:g}: "
                        "does another client hold its control port?"
                    )
            return not self._pending

    def _shows(self, frame: Frame, name: str) -> bool:
        if name == "frequency":
            rounding = 0.5 if self._is_heimdall else 1e-7 * frame.frequency  # the suite's float32
            return abs(frame.frequency - self._wanted[name]) <= rounding
        return all(abs(gain - self._wanted[name]) < 0.05 for gain in frame.gains)

    def _send(self, name: str, value: float, channels: int) -> None:
        with self._one_client:
            with self._lock:
                if self._wanted.get(name) != value:  # a slider has moved on
                    return
                self._commanded[name] = value
            try:
                self._exchange(name, value, channels)
                answered = time.monotonic()
            except (OSError, ValueError) as error:
                port = f"{self._address.host}:{self._address.control_port}"
                self._warn(f"cannot set the {name} through the control port {port}: {error}")
                answered = -math.inf
        with self._lock:
            if name in self._pending and self._wanted[name] == value:
                self._pending[name] = answered

    def _exchange(self, name: str, value: float, channels: int) -> None:
        with connect(self._address.host, self._address.control_port) as connection:
            connection.settimeout(_REPLY_TIMEOUT)
            with connection.makefile("rb") as replies:
                if self._is_heimdall:
                    connection.sendall(heimdall.command(name, value, channels))
                    if replies.read(heimdall.COMMAND_BYTES) != heimdall.ACKNOWLEDGEMENT:
                        raise ValueError("the command was not acknowledged")
                    connection.sendall(b"EXIT".ljust(heimdall.COMMAND_BYTES, b"\0"))
                else:
                    connection.sendall(suite.command(name, value))
                    _await_success(replies)


def _await_success(replies: Any) -> None:
    deadline = time.monotonic() + _REPLY_TIMEOUT
    while time.monotonic() < deadline and (line := replies.readline(2**20)):
        reply = json.loads(line)
        # Status lines arrive unasked, between the replies.
        if isinstance(reply, dict) and "status" in reply and "settings" not in reply:
            if reply["status"] != "success":
                raise ValueError(f"the server answered {line.decode(errors='replace').strip()}")
            return
    raise ValueError("the command was not answered")
