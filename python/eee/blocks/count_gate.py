from typing import Any

from gnuradio import gr

from ..core.chunk import Chunk
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW, check_names, whole_number
from ..core.numeric import Complex
from ..counting.method import Method
from ..estimators import DEFAULT_METHOD
from ..stream.counter import StreamCounter
from ..stream.gate import Gate
from ._counting import COUNTER_OPTIONS, Counting
from ._relay import Relay, RelayBlock


class count_gate(RelayBlock):
    """Passes its streams through, with a `count` tag on the first sample of each window.

    Samples that fill no window, before a gap or at the end, are tagged -1. It has `estimate`
    and `count` ports too.

    Parameters
    ----------
    channels, window, method, **options
        As for `source_counter`, without `hop` and `keep_up`.
    min_sources
        Windows with fewer, or with no count, come out as zeros. 0 mutes nothing.
    """

    _OPTIONS = ("min_sources", *(o for o in COUNTER_OPTIONS if o not in ("hop", "keep_up")))

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str | Method = DEFAULT_METHOD,
        *,
        min_sources: int = 0,
        **options: Any,
    ) -> None:
        check_names(options, self._OPTIONS)
        relay = _GateRelay(channels, min_sources, window=window, method=method, **options)
        super().__init__(relay, channels, "estimate", "count")


class _GateRelay(Relay):
    def __init__(self, channels: int, min_sources: int, **options: Any) -> None:
        super().__init__(channels, "count_gate")
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._counting = Counting(self, channels, StreamCounter, **options)
        self._gate = Gate(self._counting.counter, whole_number("min_sources", min_sources, 0))

    def _change(self, **options: Any) -> None:
        with self._lock:
            least = whole_number(
                "min_sources", options.pop("min_sources", self._gate.min_sources), 0
            )
            self._counting.change(**options)
            self._gate.min_sources = least

    def _take(self, chunk: Chunk) -> None:
        stretches, estimates = self._gate.push(chunk)
        self._counting.publisher.send(estimates)
        self._pass(stretches)

    def _flush(self) -> None:
        self._pass(self._gate.flush())

    def _is_holding(self) -> bool:
        return self._gate.is_holding

    def _pass(self, stretches: list[tuple[Complex, int]]) -> None:
        for samples, count in stretches:
            self._outlet.put(Chunk(samples), count=count)
