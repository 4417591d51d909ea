"""Count simulated transmitters that come and go under impulsive noise, in a real flowgraph."""

import argparse
import math
from statistics import mode
from typing import Any

from ..core.limits import DEFAULT_WINDOW, number
from ..estimators import TABLE
from ..simulate.scene import Source, is_on
from .options import as_usage
from .screen import application, has_screen, show_until_closed

_RATE = 204_800  # 50 windows a second
_CYCLE = 8  # seconds; the true count changes on the second
_METHODS = ("robust", "eee", "mdl")
_SCENE: dict[str, Any] = {
    "array": "kraken",
    "sources": [
        Source(40, 25, "fm", start=1, stop=6, period=_CYCLE),
        Source(150, 8, "qpsk", start=2, stop=7, period=_CYCLE),
        Source(265, 14, start=3, stop=5, period=_CYCLE),
        Source(320, 10, "tone", start=4, stop=5, period=_CYCLE),
    ],
    "epsilon": 0.01,
    "eta": 100,
    "gain_spread_db": 1,
    "sample_rate": _RATE,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--no-display", action="store_true", help="only print, and end by itself")
    parser.add_argument(
        "--duration", type=float, metavar="SECONDS", help="stop after so much of the stream"
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.duration is not None:
        with as_usage():
            number("--duration", arguments.duration, DEFAULT_WINDOW / _RATE)
    from .. import blocks  # GNU Radio is needed here alone
    from ..blocks._collector import Collector

    from gnuradio import gr  # isort: skip

    on_screen = not arguments.no_display and has_screen()
    flowgraph = gr.top_block()
    seconds = arguments.duration or (None if on_screen else _CYCLE)
    length = None if seconds is None else round(seconds * _RATE)
    source = blocks.array_source(length=length, real_time=on_screen, **_SCENE)
    counters = [blocks.source_counter(method=method, sample_rate=_RATE) for method in _METHODS]
    collectors = [Collector() for _ in counters]
    for counter, collector in zip(counters, collectors, strict=True):
        flowgraph.msg_connect(counter, "estimate", collector, "estimate")
        for channel in range(5):
            flowgraph.connect((source, channel), (counter, channel))
    table = _Scoreboard(collectors, length)
    if on_screen:
        app = application()
        display = blocks.eigenvalue_display("Simulated KrakenSDR")
        flowgraph.msg_connect(counters[0], "estimate", display, "estimate")
    flowgraph.start()
    try:
        if on_screen:
            show_until_closed(display.widget, "gr-eee demo", table.print_rows)
            del app
        else:
            flowgraph.wait()
    finally:
        flowgraph.stop()
        flowgraph.wait()
    for block in (source, *counters):
        block.raise_if_failed()
    table.print_rows()


class _Scoreboard:
    """A row a second: each method's commonest count, and in how many windows it was right."""

    def __init__(self, collectors: list[Any], length: int | None) -> None:
        self._left = math.inf if length is None else length // DEFAULT_WINDOW
        self._queues = [collector.estimates for collector in collectors]
        print("Simulated KrakenSDR, with gains 1 dB apart and 1% of the noise in impulses.")
        print("second  true count" + "".join(f"{TABLE[m].label:>18}" for m in _METHODS), flush=True)

    def print_rows(self) -> bool:
        """Those that are complete. Returns whether more will come."""
        while 0 < (windows := int(min(_RATE // DEFAULT_WINDOW, self._left))) <= self._ready():
            self._left -= windows
            rows = [[queue.popleft() for _ in range(windows)] for queue in self._queues]
            start = rows[0][0].offset
            truth = sum(is_on(source, start, 1, _RATE)[0] for source in _SCENE["sources"])
            counts = [[estimate.count for estimate in row] for row in rows]
            cells = [f"{mode(each)} ({each.count(truth) / windows:4.0%} right)" for each in counts]
            print(
                f"{start // _RATE:6}{truth:12}" + "".join(f"{cell:>18}" for cell in cells),
                flush=True,
            )
        return self._left > 0

    def _ready(self) -> int:
        return min(map(len, self._queues))
