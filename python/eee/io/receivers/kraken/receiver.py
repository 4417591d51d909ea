"""A live receiver as a stream of chunks, read by a thread of its own."""

import atexit
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ....core.chunk import Chunk
from ....core.numeric import Complex
from ...formats.recording import log
from ...wiring import Wiring
from .address import Address
from .frames import Frame, FrameGate
from .links import POLL, Link, StoppedError
from .tuner import Tuner

_QUEUE_BYTES = 2**26  # beyond one frame; most of a second of the default stream
_RETRY = 0.5  # seconds; Heimdall rebuilds its listener after each client
_SLOW_RETRY = 2.0  # the same, once a receiver that is waited for has proved to be away
_LOSS_REPORT = 2.0  # seconds for which a loss or a warning stands; the suite may lose 140 a second
_FIRST_CONTACT = 3.0  # seconds without a first frame after which `chunks` stops reconnecting
_ABSENCE = 15.0  # the same, once there has been one
_STEADY = 2.0  # seconds that a connection must last to count as the receiver's return

_UNPLUG = ". On a KerberosSDR, unplug the antennas until it has finished"


class Status(NamedTuple):
    state: str  # connecting, calibrating, streaming, frames_lost or warning
    text: str
    frames_lost: int  # since the start


def log_status(status: Status) -> None:
    """Logged as a warning, the least level that Python shows unasked."""
    log.warning(f"receiver: {status.text}")


class LiveReceiver:
    """Connects, reconnects, and queues calibrated antenna data in bounded memory."""

    def __init__(
        self,
        address: Address,
        report: Callable[[Status], None],
        channels: int | None = None,
        wiring: Wiring | None = None,
    ) -> None:
        """`channels` is how many it must send, or how many of them `wiring` uses."""
        self.address = address
        control = address.scheme.control(address.host, address.control_port)
        self.tuner = Tuner(control, lambda text: self._say("warning", text))
        self._report = report
        self._channels, self._wiring = channels, wiring or Wiring()
        self._gate = FrameGate()
        self._queue: deque[Chunk] = deque()
        self._queued_bytes = 0
        self._changed = threading.Condition()
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._link: Link | None = None
        self._status = Status("", "", 0)
        self._reported_lost, self._next_loss_report = 0, 0.0
        self._fatal: Exception | None = None
        self._is_away = False
        self._has_answered, self._failure = False, ""
        self._last_steady = self._stands_until = 0.0

    def start(self) -> None:
        self._stopping = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(self._thread, self._stopping), daemon=True, name="eee receiver"
        )
        self._thread.start()
        atexit.unregister(self.close)
        atexit.register(self.close)

    def stop(self) -> None:
        """Returns at once; a frame that was asked for is drained in the background."""
        self._stopping.set()

    def close(self) -> None:
        """Stop, and wait for that frame."""
        self.stop()
        atexit.unregister(self.close)
        if self._thread is not None:
            self._thread.join(5 * POLL)
            if self._thread.is_alive() and (link := self._link):
                log.warning(
                    f"waiting up to {link.patience:.0f} s for the last frame from {self.address}: "
                    "hanging up before it comes would kill the server"
                )
                self._thread.join()

    def take(self, seconds: float = POLL) -> Chunk | None:
        """The next chunk, or None if none comes in that time."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._queue or self._fatal, seconds):
                return None
            if self._fatal and not self._queue:
                raise self._fatal
            self._queued_bytes -= self._queue[0].samples.nbytes
            self._changed.notify_all()
            return self._queue.popleft()

    def chunks(self, wait: bool = False) -> Iterator[Chunk]:
        """Run until closed. Without `wait`, a receiver that stays away is a ConnectionError."""
        self.start()
        self._last_steady = waiting_since = time.monotonic()
        try:
            while self._queue or self._fatal or not self._stopping.is_set():
                if (chunk := self.take()) is not None:
                    self._is_away = False
                    yield chunk
                    waiting_since = time.monotonic()
                elif not self._is_away and (cause := self._absence(waiting_since)):
                    if not wait:
                        raise ConnectionError(cause)
                    self._is_away = True
                    known = "" if cause == self._failure else f". {cause}"
                    log.warning(f"receiver: waiting, and trying every {_SLOW_RETRY:g} s{known}")
        finally:
            self.close()

    def _absence(self, waiting_since: float) -> str | None:
        """Why the receiver counts as away, which it does despite a trickle or brief connections."""
        link, now = self._link, time.monotonic()
        if link is None:
            if now - self._last_steady > (_ABSENCE if self._has_answered else _FIRST_CONTACT):
                return self._failure or self._refusal("no answer")
        elif now - max(waiting_since, link.last_progress) > link.patience + _FIRST_CONTACT:
            if link.bytes_in_frame:
                return (
                    f"{self.address} is too slow: it has stalled {link.bytes_in_frame} bytes "
                    "into a frame. Check the network and the server"
                )
            return f"{self.address} is silent: {link.silence_causes}"
        return None

    def _run(self, earlier: threading.Thread | None, stopping: threading.Event) -> None:
        if earlier is not None:
            earlier.join()  # the server takes one client at a time
        self._say("connecting", f"connecting to {self.address}")
        kind = self.address.scheme.link
        while not stopping.is_set():
            try:
                self._link = kind(self.address.host, self.address.port, stopping)
            except OSError as error:
                self._fail(self._refusal(error.strerror or error))
            else:
                self._read(self._link, stopping)
            stopping.wait(_SLOW_RETRY if self._is_away else _RETRY)

    def _read(self, link: Link, stopping: threading.Event) -> None:
        self._gate.interrupt()
        self.tuner.reconnected()
        is_fresh = False
        try:
            for number, (frame, samples) in enumerate(link.frames()):
                if number >= link.stale_frames:
                    self._has_answered = is_fresh = True
                    self._handle(frame, samples, link, stopping)
        except StoppedError:
            pass
        except (OSError, ValueError, MemoryError) as error:
            self._fail(f"lost {self.address}: {error}")
        finally:
            if is_fresh and link.last_progress - link.opened > _STEADY:
                self._last_steady = link.last_progress
            link.close()
            self._link = None

    def _handle(
        self, frame: Frame, samples: Complex, link: Link, stopping: threading.Event
    ) -> None:
        try:
            self._check_channels(frame.channels)
        except ValueError as error:
            self._fatal = error
            stopping.set()
            return
        usable, settled = self._gate.admits(frame), self.tuner.is_settled(frame)
        if not (usable and settled):
            self._gate.interrupt()
            text = frame.note or "the receiver is calibrating" + _UNPLUG * (frame.channels == 4)
            self._say("calibrating", "the receiver is being tuned" if usable else text)
        elif not self._has_room(link, stopping):
            self._gate.miss()
        else:
            self._report_losses()
            self._announce(frame)
            samples = self._wiring.samples(samples)
            with self._changed:
                self._queue.append(self._gate.chunk(frame, samples))
                self._queued_bytes += samples.nbytes
                self._changed.notify_all()

    def _check_channels(self, sent: int) -> None:
        if sent < 2 or self._channels not in (None, sent, len(self._wiring.use_channels)):
            raise ValueError(
                f"{self.address} sends {sent} channels, not "
                f"{self._channels or '2 or more'}: set channels to match the receiver"
            )
        self._wiring.channels(sent, self.address)
        self._channels = sent

    def _has_room(self, link: Link, stopping: threading.Event) -> bool:
        with self._changed:
            while self._queued_bytes >= _QUEUE_BYTES and link.can_pause and not stopping.is_set():
                self._changed.wait(POLL)
            return self._queued_bytes < _QUEUE_BYTES

    def _report_losses(self) -> None:
        missed = self._gate.frames_lost - self._reported_lost
        if missed and time.monotonic() >= self._next_loss_report:
            self._reported_lost += missed
            self._next_loss_report = time.monotonic() + _LOSS_REPORT
            frames = f"{missed} frame{'s' * (missed > 1)}"
            self._say("frames_lost", f"{frames} lost: the server, the link or the consumer is slow")

    def _announce(self, frame: Frame) -> None:
        if time.monotonic() < self._stands_until:
            return
        text = (
            f"streaming {frame.channels} channels at {frame.frequency / 1e6:g} MHz, "
            f"{frame.sample_rate / 1e6:g} MS/s, gain {frame.gains[0]:g} dB"
        )
        if not any(frame.gains):
            text += ". Warning: at the default gain of 0 rounding hides weak signals: set a gain"
        self._say("streaming", text + f". Warning: {frame.note}" * bool(frame.note))

    def _refusal(self, cause: object) -> str:
        advice = self.address.scheme.link.refusal_causes
        return f"cannot connect to {self.address} ({cause}). {advice}"

    def _fail(self, text: str) -> None:
        self._failure = text
        self._say("connecting", text)

    def _say(self, state: str, text: str) -> None:
        if state == "frames_lost" or (state, text) != self._status[:2]:
            self._status = Status(state, text, self._gate.frames_lost)
            stands = state in ("frames_lost", "warning")
            self._stands_until = time.monotonic() + _LOSS_REPORT * stands
            self._report(self._status)
