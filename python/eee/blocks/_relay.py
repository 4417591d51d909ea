"""The base of the blocks that hold samples back and pass them on."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ..core.chunk import Chunk
from ._base import Block, Settable, streams
from ._lifetime import keep_alive
from ._tags import Inlet, Outlet

_POLL = 0.05  # seconds


class Relay(Block):
    """Lets go of what it holds when its input ends."""

    def __init__(self, channels: int, name: str, outputs: int | None = None) -> None:
        self.outputs = outputs or int(channels)
        super().__init__(streams(channels), [np.complex64] * self.outputs, name)
        self._inlet, self._outlet = Inlet(self), Outlet(self)
        self.lookout = _Lookout(channels)

    def _take(self, chunk: Chunk) -> None:
        raise NotImplementedError

    def _flush(self) -> None:
        raise NotImplementedError

    def _is_holding(self) -> bool:
        raise NotImplementedError

    def _has_work_in_hand(self) -> bool:
        return bool(self._outlet) or self._is_holding()

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        if not self._outlet:
            with self._lock:
                chunks = self._inlet.read(inputs)
                for chunk in chunks:
                    self._take(chunk)
                if (
                    self.lookout.ended_at is not None
                    and self.nitems_read(0) >= self.lookout.ended_at
                ):
                    self._flush()
            if not chunks and not self._outlet:
                self.lookout.news.wait(_POLL)
                self.lookout.news.clear()
        return self._outlet.write(outputs)


class _Lookout(Block):
    """Reads the same streams, only to see them end: the scheduler tells a block that too late."""

    def __init__(self, channels: int) -> None:
        super().__init__(streams(channels), name="lookout")
        self.news = threading.Event()
        self.ended_at: int | None = None

    def _started(self) -> None:
        self.ended_at = None

    def _stopped(self) -> None:
        self.ended_at = self.nitems_read(0)
        self.news.set()

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        self.consume_each(min(map(len, inputs)))
        self.news.set()
        return 0


class RelayBlock(Settable, gr.hier_block2):
    """A `Relay` and its lookout, as one block."""

    _keeps_its_blocks = True

    def __init__(self, relay: Relay, channels: int, *message_ports: str) -> None:
        sides = (
            gr.io_signature(n, n, gr.sizeof_gr_complex) for n in (int(channels), relay.outputs)
        )
        gr.hier_block2.__init__(self, relay.name(), *sides)
        self._relay = relay
        for port in range(int(channels)):
            self.connect((self, port), (relay, port))
            self.connect((self, port), (relay.lookout, port))
        for port in range(relay.outputs):
            self.connect((relay, port), (self, port))
        for name in message_ports:
            self.message_port_register_hier_out(name)
            self.msg_connect(relay, name, self, name)

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return self._impl.to_basic_block()

    @property
    def error(self) -> Exception | None:
        """The error that ended this block, if one did."""
        return self._relay.error

    def raise_if_failed(self) -> None:
        """Raise that error. Call it after the run."""
        self._relay.raise_if_failed()

    def _change(self, **options: Any) -> None:
        self._relay._change(**options)
