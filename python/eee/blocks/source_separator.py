from collections import deque
from collections.abc import Sequence
from typing import Any

from ..bearings.solver import bearing_solver_of
from ..core.chunk import Chunk
from ..core.limits import DEFAULT_CHANNELS, MAX_STREAMS, positive, whole_number
from ..counting.settings import Settings
from ..separation.outputs import Edge, OutputBank, Separated
from ._messages import count_message, dictionary, encode, symbol
from ._relay import Relay, RelayBlock


class source_separator(RelayBlock):
    """Gives each transmitter in a band an output of its own, with the others nulled.

    Output sample m stands for input sample m times `decimation`, and comes out at most 0.14 s of
    stream later, or 2600 / `bandwidth` if that is more.

    A `start` and a `stop` tag, whose value is the source's number, mark when it is on. About nine
    times a second of stream, two ports send:

    `sources`
        A dictionary of `count`, `offset` (the first output sample that it describes) and `time`,
        and for each output its `sources` (0 if it is unused), `sinr_db` and `bearings` (NaN if
        its source is off, or they are unknown).
    `count`
        The pair ("count" . n).

    Parameters
    ----------
    outputs
        How many streams come out. Further sources are still nulled.
    decimation
        The outputs' rate is the input's over this.
    array, frequency, array_calibration, phase_calibration, align, **options
        As for `eee.separate`. The band is moved to 0 Hz, and can be set as it runs.
    """

    _OPTIONS = ("band_offset", "bandwidth")

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        outputs: int = 2,
        *,
        decimation: int = 1,
        array: Any = None,
        frequency: float | None = None,
        array_calibration: Any = None,
        phase_calibration: Any = None,
        align: bool = True,
        **options: Any,
    ) -> None:
        channels = whole_number("channels", channels, 2, MAX_STREAMS)
        outputs = whole_number("outputs", outputs, 1, MAX_STREAMS)
        decimation = whole_number("decimation", decimation, 1)
        frequency = None if frequency is None else positive("frequency", frequency)
        settings = Settings.of(array=array, **options)
        settings.check(channels, MAX_STREAMS + 1)
        solver = bearing_solver_of(array, channels, array_calibration, phase_calibration)
        separating = OutputBank(channels, outputs, settings, decimation, solver, frequency, align)
        relay = _SeparatorRelay(channels, outputs, separating)
        super().__init__(relay, channels, "sources", "count")


class _SeparatorRelay(Relay):
    def __init__(self, channels: int, outputs: int, separating: OutputBank) -> None:
        super().__init__(channels, "source_separator", outputs)
        self._add_outputs("sources", "count")
        self._separating = separating
        self._edges: deque[Edge] = deque()  # their positions count all the output so far
        self._queued = self._sent = 0

    def _change(self, **options: Any) -> None:
        with self._lock:
            self._put(self._separating.change(**options))

    def _take(self, chunk: Chunk) -> None:
        self._put(self._separating.push(chunk))

    def _flush(self) -> None:
        self._put(self._separating.flush())

    def _is_holding(self) -> bool:
        return self._separating.is_holding

    def _put(self, done: list[Separated]) -> None:
        for chunk, edges, report in done:
            self._edges.extend(e._replace(position=self._queued + e.position) for e in edges)
            self._outlet.put(chunk)
            self.message_port_pub(symbol("sources"), dictionary({**report, "offset": self._queued}))
            if report["count"] >= 0:
                self.message_port_pub(symbol("count"), count_message(report["count"]))
            self._queued += chunk.samples.shape[1]

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        produced = super()._work(inputs, outputs)
        while self._edges and self._edges[0].position < self._sent + produced:
            position, port, kind, source = self._edges.popleft()
            offset = self.nitems_written(port) + position - self._sent
            self.add_item_tag(port, offset, symbol(kind), encode(source))
        self._sent += produced
        return produced
