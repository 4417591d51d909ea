"""What the blocks that count streams have in common."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from ..core.chunk import Chunk
from ..core.estimate import Estimate
from ..counting.method import Method
from ..counting.settings import OPTIONS
from ..estimators import DEFAULT_METHOD, STREAMING_METHODS
from ..stream.counter import StreamCounter
from ..stream.windows import Windower
from ._base import Block, streams
from ._messages import Publisher
from ._tags import Inlet

COUNTER_OPTIONS = ("window", "hop", "hold", "publish", "max_rate", *OPTIONS)


def check_method(options: dict[str, Any]) -> None:
    if (
        not isinstance(method := options.get("method", DEFAULT_METHOD), Method)
        and method not in STREAMING_METHODS
    ):
        raise ValueError(
            f"method must be one of {', '.join(STREAMING_METHODS)}, not {options['method']!r}"
        )


class StreamBlock(Block):
    """Takes streams, and may give one vector a window."""

    _windower: Windower

    def __init__(self, channels: int, outputs: Any = None) -> None:
        super().__init__(streams(channels), outputs)
        self._inlet = Inlet(self)
        self._vectors: deque[Any] = deque()

    def _take(self, chunk: Chunk) -> None:
        raise NotImplementedError

    def _has_work_in_hand(self) -> bool:
        return bool(self._vectors)

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        with self._lock:
            if not self._vectors:
                # A small hop makes many windows of few samples; a call must stay short.
                windows = min(len(outputs[0]), 1024) if outputs else 1024
                # One batch at a time leaves half the buffer for upstream to fill meanwhile.
                available = min(windows * self._windower.hop, self._batch, *map(len, inputs))
                for chunk in self._inlet.read(inputs, self._windower.best_length(available)):
                    self._take(chunk)
            produced = min(len(self._vectors), len(outputs[0])) if outputs else 0
            for i in range(produced):
                outputs[0][i] = self._vectors.popleft()
            if not outputs:
                self._vectors.clear()
            return produced


class Counting:
    """A counter and its two message ports, for a block to own."""

    def __init__(self, block: Block, channels: int, **options: Any) -> None:
        check_method(options)
        rule = {key: options.pop(key) for key in ("publish", "max_rate") if key in options}
        self.publisher = Publisher(block, **rule)
        self.counter = StreamCounter(channels, **options)

    def change(self, **options: Any) -> None:
        check_method(options)
        rule = self.publisher.take_rule(options)
        self.counter.change(**options)
        self.publisher.rule = rule


class CountingBlock(StreamBlock):
    _OPTIONS = COUNTER_OPTIONS

    def __init__(self, channels: int, outputs: Any = None, **options: Any) -> None:
        super().__init__(channels, outputs)
        self._counting = Counting(self, channels, **options)
        self._windower = self._counting.counter.windower

    @property
    def last_estimate(self) -> Estimate | None:
        """That of the latest window, published or not."""
        return self._counting.publisher.latest

    def _change(self, **options: Any) -> None:
        with self._lock:
            self._counting.change(**options)
