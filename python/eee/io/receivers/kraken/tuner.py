"""Setting frequency and gain through the control port, and seeing that it was done."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from .controls import Control
from .frames import Frame

_GRACE = 5.0  # seconds, beyond three frames, for an acknowledged change to show


class Tuner:
    """Sends a command only when a frame shows that the receiver differs from what is wanted."""

    def __init__(self, control: Control, warn: Callable[[str], None]) -> None:
        self._control = control
        self._warn = warn
        self._wanted: dict[str, float] = {}
        # When its answer came or is due; None if unsent.
        self._pending: dict[str, float | None] = {}
        self._commanded: dict[str, float] = {}  # sent, and not yet seen in a frame
        self._lock = threading.Lock()
        self._one_client = threading.Lock()

    def want(self, **settings: Any) -> None:
        """Ask for a `frequency` in Hz or a `gain` in dB. None leaves the receiver's."""
        check = self._control.check
        given = {name: check(name, value) for name, value in settings.items() if value is not None}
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
                if not self._control.tells(frame, name):
                    continue
                # A frame from before an earlier command proves nothing.
                undisturbed = self._commanded.get(name, self._wanted[name]) == self._wanted[name]
                if undisturbed and self._control.shows(frame, name, self._wanted[name]):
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

    def _send(self, name: str, value: float, channels: int) -> None:
        with self._one_client:
            with self._lock:
                if self._wanted.get(name) != value:  # a slider has moved on
                    return
                self._commanded[name] = value
            try:
                self._control.send(name, value, channels)
                answered = time.monotonic()
            except (OSError, ValueError) as error:
                self._warn(
                    f"cannot set the {name} through the control port {self._control}: {error}"
                )
                answered = -math.inf
        with self._lock:
            if name in self._pending and self._wanted[name] == value:
                self._pending[name] = answered
