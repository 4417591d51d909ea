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
from .address import Address
from .frames import Frame, FrameGate
from .links import LINKS, POLL, Link, StoppedError
from .tuner import Tuner

_QUEUE_BYTES = 2**26  # beyond one frame; most of a second of the default stream
_RETRY = 0.5  # seconds; Heimdall rebuilds its listener after each client
_LOSS_REPORT = 2.0  # seconds between reports; the suite could lose 140 packets in one
_FIRST_CONTACT = 3.0  # seconds of refusals after which `chunks` gives up

_REFUSAL_CAUSES = {
    "heimdall": "Check that the DAQ is running with out_data_iface_type = eth in "
    "daq_chain_config.ini, and that the vendor's direction-finding program (krakensdr_doa) "
    "is not still running. For the newer suite use kraken://",
    "kraken": "Check that the suite's server is running. For the Heimdall DAQ, with "
    "out_data_iface_type = eth and its direction-finding program stopped, use heimdall://",
}
_SILENCE_CAUSES = {
    "heimdall": "is another client connected?",
    "kraken": "if it runs the Heimdall DAQ, use heimdall://",
}
_UNPLUG = ". On a KerberosSDR, unplug the antennas until it has finished"


class Status(NamedTuple):
    state: str  # connecting, calibrating, streaming, frames_lost or warning
    text: str
    frames_lost: int  # since the start


def log_status(status: Status) -> None:
    """Logged as a warning, the least level that Python shows unasked."""
    log.warning(f"receiver: {status.text}")


class Receiver:
    """Connects, reconnects, and queues calibrated antenna data in bounded memory."""

    def __init__(
        self, address: Address, report: Callable[[Status], None], channels: int | None = None
    ) -> None:
        self.address = address
        self.tuner = Tuner(address, lambda text: self._say("warning", text))
        self._report = report
        self._channels = channels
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
        self._last_frame: float | None = None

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

    def chunks(self) -> Iterator[Chunk]:
        """Run until closed. Unlike a flowgraph, this gives up on a receiver that stays away."""
        self.start()
        began = time.monotonic()
        try:
            while self._queue or self._fatal or not self._stopping.is_set():
                if (chunk := self.take()) is not None:
                    yield chunk
                    began = time.monotonic()
                    continue
                link, now = self._link, time.monotonic()
                if link and now - max(began, link.last_heard) > link.patience + _FIRST_CONTACT:
                    raise ConnectionError(
                        f"{self.address} is silent: {_SILENCE_CAUSES[self.address.protocol]}"
                    )
                allowed = _FIRST_CONTACT * (1 if self._last_frame is None else 5)
                if not link and now - max(began, self._last_frame or 0) > allowed:
                    raise ConnectionError(self._status.text)
        finally:
            self.close()

    def _run(self, earlier: threading.Thread | None, stopping: threading.Event) -> None:
        if earlier is not None:
            earlier.join()  # the server takes one client at a time
        self._say("connecting", f"connecting to {self.address}")
        while not stopping.is_set():
            try:
                self._link = LINKS[self.address.protocol](self.address, stopping)
            except OSError as error:
                causes = _REFUSAL_CAUSES[self.address.protocol]
                cause = error.strerror or error
                self._say("connecting", f"cannot connect to {self.address} ({cause}). {causes}")
            else:
                self._read(self._link, stopping)
            stopping.wait(_RETRY)

    def _read(self, link: Link, stopping: threading.Event) -> None:
        self._gate.interrupt()
        self.tuner.reconnected()
        try:
            for number, (frame, samples) in enumerate(link.frames()):
                self._last_frame = time.monotonic()
                if number >= link.stale_frames:
                    self._handle(frame, samples, link, stopping)
        except StoppedError:
            pass
        except (OSError, ValueError, MemoryError) as error:
            self._say("connecting", f"lost {self.address}: {error}")
        finally:
            link.close()
            self._link = None

    def _handle(
        self, frame: Frame, samples: Complex, link: Link, stopping: threading.Event
    ) -> None:
        if frame.channels < 2 or self._channels not in (None, frame.channels):
            self._fatal = ValueError(
                f"{self.address} sends {frame.channels} channels, not "
                f"{self._channels or '2 or more'}: set channels to match the receiver"
            )
            stopping.set()
            return
        self._channels = frame.channels
        usable, settled = self._gate.admits(frame), self.tuner.is_settled(frame)
        if not (usable and settled):
            self._gate.interrupt()
            text = "the receiver is calibrating" + _UNPLUG * (frame.channels == 4)
            self._say("calibrating", "the receiver is being tuned" if usable else text)
        elif not self._has_room(link, stopping):
            self._gate.miss()
        else:
            self._report_losses()
            self._announce(frame)
            with self._changed:
                self._queue.append(self._gate.chunk(frame, samples))
                self._queued_bytes += samples.nbytes
                self._changed.notify_all()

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
            self._say("frames_lost", f"{frames} lost: the link or the consumer is slow")

    def _announce(self, frame: Frame) -> None:
        if self._status.state == "frames_lost" and time.monotonic() < self._next_loss_report:
            return
        text = (
            f"streaming {frame.channels} channels at {frame.frequency / 1e6:g} MHz, "
            f"{frame.sample_rate / 1e6:g} MS/s, gain {frame.gains[0]:g} dB"
        )
        if not any(frame.gains):
            text += ". Warning: at the default gain of 0 rounding hides weak signals: set a gain"
        self._say("streaming", text)

    def _say(self, state: str, text: str) -> None:
        if state == "frames_lost" or (state, text) != self._status[:2]:
            self._status = Status(state, text, self._gate.frames_lost)
            self._report(self._status)
