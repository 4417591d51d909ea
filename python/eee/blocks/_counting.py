"""What the blocks that count streams have in common."""

from collections import deque
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from ..core.chunk import Chunk
from ..core.estimate import Estimate
from ..counting.method import Method
from ..counting.settings import OPTIONS
from ..estimators import DEFAULT_METHOD, STREAMING_METHODS
from ..stream.base import BaseCounter, ReceiverWords, SampleCounter, Timing
from ..stream.counter import StreamCounter
from ..stream.windows import Windower
from ._base import Block, streams
from ._messages import Publisher
from ._tags import Inlet

_SETTABLE = [name for name in OPTIONS if name != "real"]  # which is the type of the ports
COUNTER_OPTIONS = (*Timing._fields, "publish", "max_rate", *_SETTABLE)
_MOST_WINDOWS = 1024

AnyCounter = TypeVar("AnyCounter", bound=BaseCounter)


def check_method(options: dict[str, Any]) -> None:
    method = options.get("method", DEFAULT_METHOD)
    if not isinstance(method, Method) and method not in STREAMING_METHODS:
        raise ValueError(
            f"method must be one of {', '.join(STREAMING_METHODS)} or an eee.Method, not {method!r}"
        )


def block_counter(kind: type[AnyCounter], channels: int, /, **options: Any) -> AnyCounter:
    """A counter fit for a flowgraph: its method keeps up, and no window stops it."""
    check_method(options)
    counter = kind(channels, **options)
    counter.survives_failures = True
    return counter


class StreamBlock(Block):
    """Takes streams, and may give one vector a window."""

    _windower: Windower

    def __init__(self, channels: int, outputs: Any = None, real: bool = False) -> None:
        super().__init__(streams(channels, real), outputs)
        self._inlet = Inlet(self)
        self._vectors: deque[Any] = deque()
        self._connected = 0  # outputs

    def _take(self, chunk: Chunk) -> None:
        raise NotImplementedError

    def _write(self, outputs: Sequence[Any], row: int, vector: Any) -> None:
        outputs[0][row] = vector

    def _has_work_in_hand(self) -> bool:
        return bool(self._vectors)

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        with self._lock:
            self._connected = len(outputs)
            if not self._vectors:
                # A small hop makes many windows of few samples, and a call must stay short:
                # the flowgraph can stop only between two.
                windows = min(self._windower.batch_windows, _MOST_WINDOWS, *map(len, outputs))
                # One batch at a time leaves half the buffer for upstream to fill meanwhile.
                available = min(self._windower.length_of(windows), self._batch, *map(len, inputs))
                for chunk in self._inlet.read(inputs, self._windower.best_length(available)):
                    self._take(chunk)
            produced = min(len(self._vectors), *map(len, outputs)) if outputs else 0
            for row in range(produced):
                self._write(outputs, row, self._vectors.popleft())
            if not outputs:
                self._vectors.clear()
            return produced


class Counting(Generic[AnyCounter]):
    """A counter and its two message ports, for a block to own."""

    def __init__(
        self,
        block: Block,
        channels: int,
        kind: type[AnyCounter] = StreamCounter,  # type: ignore[assignment]
        /,
        **options: Any,
    ) -> None:
        rule = {key: options.pop(key) for key in ("publish", "max_rate") if key in options}
        self.publisher = Publisher(block, **rule)
        self.counter = block_counter(kind, channels, **options)
        if isinstance(self.counter, SampleCounter):
            self.publisher.describe_receiver = ReceiverWords(self.counter)

    def change(self, **options: Any) -> None:
        check_method(options)
        rule = self.publisher.take_rule(options)
        self.counter.change(**options)
        self.publisher.rule = rule


class Counts:
    """For a block that owns a `Counting`."""

    _counting: Counting[Any]
    _lock: Any

    @property
    def last_estimate(self) -> Estimate | None:
        """That of the latest window, published or not."""
        return self._counting.publisher.latest

    def _change(self, **options: Any) -> None:
        with self._lock:
            self._counting.change(**options)


class CountingBlock(Counts, StreamBlock):
    _OPTIONS = COUNTER_OPTIONS

    def __init__(self, channels: int, outputs: Any = None, **options: Any) -> None:
        super().__init__(channels, outputs, bool(options.get("real")))
        self._counting: Counting[StreamCounter] = Counting(self, channels, StreamCounter, **options)
        self._windower = self._counting.counter.windower
