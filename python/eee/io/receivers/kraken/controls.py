"""A control port, in either protocol: which settings it takes, and how they are sent."""

import json
import socket
import time
from typing import IO, Any

from ....core.limits import check_names, number
from . import heimdall, suite
from .frames import Frame
from .links import connect

_REPLY_TIMEOUT = 60.0  # Heimdall answers a gain only once it has finished calibrating
_GAIN_ERROR = 0.05  # dB; headers give tenths


class Control:
    """A setting's `name` is "frequency", in Hz, or "gain", in dB."""

    _frequencies: tuple[float, float]

    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port

    def __str__(self) -> str:
        return f"{self._host}:{self._port}"

    def check(self, name: str, value: Any) -> float:
        """The value, if the receiver can take it."""
        check_names([name], ("frequency", "gain"))
        if name == "gain":
            return self._check_gain(value)
        return number("frequency, in Hz,", value, *self._frequencies)

    def tells(self, frame: Frame, name: str) -> bool:
        """Whether this frame's header has the setting that antenna data would have."""
        raise NotImplementedError

    def shows(self, frame: Frame, name: str, value: float) -> bool:
        """Whether this frame has the setting, as nearly as the server keeps it."""
        raise NotImplementedError

    def send(self, name: str, value: float, channels: int) -> None:
        """Wait for the answer. Raises OSError, or ValueError for a refusal."""
        with connect(self._host, self._port) as connection:
            connection.settimeout(_REPLY_TIMEOUT)
            with connection.makefile("rb") as replies:
                self._exchange(connection, replies, (name, value, channels))

    def _check_gain(self, gain: Any) -> float:
        raise NotImplementedError

    def _exchange(self, connection: socket.socket, replies: IO[bytes], setting: Any) -> None:
        raise NotImplementedError


class HeimdallControl(Control):
    _frequencies = heimdall.FREQUENCIES

    def tells(self, frame: Frame, name: str) -> bool:
        # Calibration frames have a gain of their own, and dummies the old frequency.
        return frame.usable or (name == "frequency" and frame.length > 0)

    def shows(self, frame: Frame, name: str, value: float) -> bool:
        if name == "frequency":
            return abs(frame.frequency - value) <= 0.5
        return all(abs(gain - value) < _GAIN_ERROR for gain in frame.gains)

    def _check_gain(self, gain: Any) -> float:
        return heimdall.check_gain(gain)

    def _exchange(self, connection: socket.socket, replies: IO[bytes], setting: Any) -> None:
        connection.sendall(heimdall.command(*setting))
        if replies.read(heimdall.COMMAND_BYTES) != heimdall.ACKNOWLEDGEMENT:
            raise ValueError("the command was not acknowledged")
        connection.sendall(b"EXIT".ljust(heimdall.COMMAND_BYTES, b"\0"))


class SuiteControl(Control):
    _frequencies = suite.FREQUENCIES

    def tells(self, frame: Frame, name: str) -> bool:
        # A gain that waited for calibrated data would spoil a KerberosSDR's calibration.
        return frame.length > 0 and (name == "frequency" or not frame.noise_source)

    def shows(self, frame: Frame, name: str, value: float) -> bool:
        if name == "frequency":
            return abs(frame.frequency - value) <= 2**-23 * value  # it comes as a float32
        lowest = suite.truncated(value) - _GAIN_ERROR
        return all(lowest < gain < value + _GAIN_ERROR for gain in frame.gains)

    def _check_gain(self, gain: Any) -> float:
        return suite.check_gain(gain)

    def _exchange(self, connection: socket.socket, replies: IO[bytes], setting: Any) -> None:
        connection.sendall(suite.command(*setting[:2]))
        deadline = time.monotonic() + _REPLY_TIMEOUT
        while time.monotonic() < deadline and (line := replies.readline(2**20)):
            reply = json.loads(line)
            # Status lines arrive unasked, between the replies.
            if isinstance(reply, dict) and "status" in reply and "settings" not in reply:
                if reply["status"] != "success":
                    raise ValueError(f"the server answered {line.decode(errors='replace').strip()}")
                return
        raise ValueError("the command was not answered")
