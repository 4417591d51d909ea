"""The base of every block, which closes the traps of GNU Radio's Python gateway."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pmt
from gnuradio import gr

from ..core.limits import BATCH_SAMPLES, MAX_STREAMS, check_names, whole_number
from ..core.process import prepare_for_streaming
from ..kernels import warm_up
from ._lifetime import keep_alive
from ._publishers import Publishers, announce_start

WORK_DONE = -1

log = logging.getLogger("eee")


def streams(channels: int, real: bool = False) -> list[Any]:
    """The signature of one stream a channel: complex, or floats if `real`."""
    return [np.float32 if real else np.complex64] * whole_number(
        "channels", channels, 2, MAX_STREAMS
    )


class Settable:
    """Run-time options: `set(**options)`, and a `set_<option>(value)` for each."""

    _OPTIONS: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        for option in cls._OPTIONS:
            setattr(cls, f"set_{option}", _setter(option))

    def set(self, **options: Any) -> None:
        """Change options, from any thread. On a ValueError nothing has changed."""
        check_names(options, self._OPTIONS)
        self._change(**options)

    def try_set(self, **options: Any) -> None:
        """`set` for GRC's callbacks, which log a refusal: an exception there aborts Qt."""
        try:
            self.set(**options)
        except ValueError as error:
            log.error(f"{type(self).__name__} keeps its settings: {error}")

    def _change(self, **options: Any) -> None:
        raise NotImplementedError


def _setter(option: str) -> Callable[[Settable, Any], None]:
    def set_option(self: Settable, value: Any) -> None:
        self.set(**{option: value})

    set_option.__doc__ = f"Change `{option}`, from any thread."
    return set_option


class Block(Settable, gr.basic_block):
    """A failure is logged, kept in `error`, and ends the stream, where it would have hung it."""

    def __init__(self, inputs: Any = None, outputs: Any = None, name: str | None = None) -> None:
        warm_up()  # not in `start`: by then a live source is running, and would lose frames
        gr.basic_block.__init__(self, f"eee_{name or type(self).__name__}", inputs, outputs)
        self.error: Exception | None = None
        self._lock = threading.RLock()
        self._batch = BATCH_SAMPLES // len(inputs) if inputs else 1
        if inputs and np.dtype(inputs[0]).shape:
            self._batch = 1
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._ask_for_large_buffers()
        self._handlers: dict[str, Callable[[Any], None]] = {}  # by input port
        self._has_streams = bool(inputs or outputs)
        self._publishers: Publishers | None = None
        self._finished = threading.Event()
        if not self._has_streams:
            self.set_msg_handler(pmt.intern("system"), self._handle_system)

    def to_basic_block(self) -> Any:
        keep_alive(self)
        return super().to_basic_block()

    def raise_if_failed(self) -> None:
        """Raise the error that ended this block, if one did. Call it after the run."""
        if self.error is not None:
            raise self.error

    def start(self) -> bool:
        self.set_relative_rate(1.0)
        self.error = None
        self._finished = announce_start(self)
        if self._handlers and not self._has_streams:
            self._publishers = self._guarded(Publishers, self)
        self._guarded(prepare_for_streaming)
        self._guarded(self._started)
        return True

    def stop(self) -> bool:
        self._guarded(self._take_last_messages)
        self._guarded(self._stopped)
        self._finished.set()
        self._ask_for_large_buffers()
        return True

    def forecast(self, _noutput_items: int, ninputs: int) -> list[int]:
        # Blocks gather their own windows, so one sample will do, and no tail is left unread.
        return [0 if self._has_work_in_hand() else 1] * ninputs

    def general_work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        produced = None if self.error else self._guarded(self._work, inputs, outputs)
        return WORK_DONE if produced is None else produced

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        return WORK_DONE

    def _started(self) -> None:
        pass

    def _stopped(self) -> None:
        pass

    def _has_work_in_hand(self) -> bool:
        return False

    def _handle_system(self, message: Any) -> None:
        if self._publishers is None or self._publishers.ends_block(message):
            self.system_handler(message)

    def _take_last_messages(self) -> None:
        """The scheduler leaves behind those that arrive just before the end."""
        if self._publishers is None:
            return
        self._publishers.wait()
        for name, handle in self._handlers.items():
            port = pmt.intern(name)
            for _ in range(self.nmsgs(port)):
                handle(self.delete_head_nowait(port))

    def _guarded(self, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except Exception as error:
            self.error = self.error or error
            expected = isinstance(error, ValueError | OSError)
            log.error(f"{self.name()} has stopped: {error}", exc_info=not expected)
            return None

    def _ask_for_large_buffers(self) -> None:
        # Upstream buffers are sized by our decimation before `start`. Claiming one until then
        # lets a block that falls behind catch up in batches, which cost far less a window.
        self.set_relative_rate(1.0 / self._batch)

    def _add_outputs(self, *ports: str) -> None:
        for port in ports:
            self.message_port_register_out(pmt.intern(port))

    def _add_input(self, port: str, handler: Callable[[Any], None]) -> None:
        def handle(message: Any) -> None:
            try:
                handler(message)
            except Exception as error:  # it would end the block, and lose all later messages
                log.error(f"{self.name()} ignores a message on {port}: {error}")

        # The gateway looks a handler up by its name, on the block.
        handle.__name__ = f"_handle_{port}"
        setattr(self, handle.__name__, handle)
        self._handlers[port] = handle
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handle)
