"""Show the eigenvalues and the count, the bearings, or a survey of a recording or a receiver."""

import argparse
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from itertools import takewhile
from typing import Any

from ..core.estimate import Estimate
from ..core.limits import DEFAULT_WINDOW
from ..counting.settings import OPTIONS
from ..estimators import DEFAULT_METHOD
from ..io.outputs.kinds import BEARINGS, ESTIMATES, TRANSMISSIONS
from ..io.receivers.kraken.receiver import Status, log_status
from ..qt import DEFAULT_HISTORY, DEFAULT_THEME, THEMES
from ..stream.base import ReceiverWords
from .array_options import add_array, check_array, finder_of
from .inputs import Input, add_input
from .options import UsageError, add_counting, counting_options, given
from .outputs import Outputs, add_live, add_log, keeps_up
from .screen import application, has_screen, show_until_closed
from .serving import add_serving
from .survey import Watch, add_survey

_WIDGETS = {
    "eigenvalues": ("EigenvalueWidget", ESTIMATES),
    "bearings": ("BearingWidget", BEARINGS),
    "survey": ("SurveyWidget", TRANSMISSIONS),
}
_SHARED = {"array", "calibration", "sample_rate", "false_alarm"}
_COUNTING = {"window", "windows", "hop", "hold", *OPTIONS} - _SHARED
_UNTYPED = {"window": DEFAULT_WINDOW, "method": DEFAULT_METHOD, "forward_backward": False}
_ONLY_FOR = {
    "hang": ("survey",),
    "spurs": ("survey",),
    "raster": ("survey",),
    "serve": ("bearings", "survey"),
    "array_calibration": ("bearings", "survey"),
    "phase_calibration": ("bearings", "survey"),
    **dict.fromkeys(sorted(_COUNTING), ("eigenvalues", "bearings")),
}

# A recording plays at its own rate, but for long enough to be seen.
_SLOWEST_STEP = 0.25  # seconds a window
_LEAST_DURATION = 10.0
_LAST_ROWS = 20.0  # seconds that the log's last rows are waited for; a pipe may never end


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser)
    add_array(parser)
    add_survey(parser)
    add_live(parser)
    add_log(parser)
    add_serving(parser, survey=True)
    parser.add_argument("--display", choices=_WIDGETS, help="(eigenvalues; with --serve, bearings)")
    parser.add_argument("--theme", choices=THEMES, default=DEFAULT_THEME, help="(%(default)s)")


def run(arguments: argparse.Namespace) -> None:
    kind = arguments.display = arguments.display or (
        "bearings" if arguments.serve else "eigenvalues"
    )
    counting_options(arguments)
    check_array(arguments)
    for name, value in given(arguments, _ONLY_FOR).items():
        if kind not in _ONLY_FOR[name] and value != _UNTYPED.get(name):
            displays = " or ".join(_ONLY_FOR[name])
            raise UsageError(f"--{name.replace('_', '-')} is for --display {displays}")
    if not has_screen():
        command = "count" if kind == "eigenvalues" else kind
        raise OSError(
            f"there is no screen, or no PyQt and pyqtgraph: try gr-eee {command} --plot FILE.png"
        )
    app = application()
    name, logged = _WIDGETS[kind]
    widget_class = getattr(import_module(f"..qt.{kind}", __package__), name)
    widget = widget_class("", arguments.theme, DEFAULT_HISTORY)
    with Outputs(arguments, logged) as out:
        player = _Player(arguments, widget, out)
        player.start()
        show_until_closed(widget, f"gr-eee: {arguments.input[0]}", lambda: player.error is None)
        player.finish()
    del app


class _Player(threading.Thread):
    """Feeds the widget and the other outputs, and touches nothing of Qt's."""

    def __init__(self, arguments: argparse.Namespace, widget: Any, out: Outputs) -> None:
        super().__init__(daemon=True)
        self.error: Exception | None = None
        self._arguments, self._widget, self._out = arguments, widget, out
        self._source = Input(arguments, *out.files, report=self._report)
        self._closed = threading.Event()

    def run(self) -> None:
        try:
            is_survey = self._arguments.display == "survey"
            watch = Watch(self._arguments, self._out) if is_survey else None
            with self._source as source:
                self._out.serving.follow(source, paced=False)
                source.chunks = takewhile(lambda _: not self._closed.is_set(), source.chunks)
                if not self._play(self._reports(watch) if watch else self._windows()):
                    raise source.nothing_counted()
        except Exception as error:  # raised in the main thread by `finish`
            self.error = error
        self._widget.feed.ended = True

    def finish(self) -> None:
        error = self.error
        self._closed.set()
        if self._source.receiver:
            self._source.receiver.close()
        self.join(_LAST_ROWS if self._arguments.log else 1)
        if error:
            raise error

    def _report(self, status: Status) -> None:
        log_status(status)
        self._widget.status.put(status)

    def _play(self, items: Iterator[tuple[Any, float]]) -> bool:
        """Each item comes with the seconds that it lasts. Returns whether there was one."""
        source, due = self._source, None
        if source.length and source.sample_rate:  # a short recording fills the time axis
            self._widget.history = min(DEFAULT_HISTORY, source.length / source.sample_rate)
        for item, seconds in items:
            self._widget.feed.put(item)
            due = (due or time.monotonic()) + seconds * (source.receiver is None)
            self._closed.wait(max(0, due - time.monotonic()))
        return due is not None

    def _windows(self) -> Iterator[tuple[Any, float]]:
        source, rate = self._source, self._source.sample_rate
        finder = (
            finder_of(self._arguments, source) if self._arguments.display == "bearings" else None
        )
        counter = finder or source.counter()
        counter.change(keep_up=keeps_up(self._arguments))
        hop = counter.windower.hop
        stretched = (
            min(_SLOWEST_STEP, _LEAST_DURATION * hop / source.length) if source.length else 0
        )
        step = max(stretched, hop / rate if rate else 0)

        def timed(estimate: Estimate) -> Estimate:
            """So that the display keeps the input's time, and not the player's."""
            if estimate.time is not None or not rate:
                return estimate
            return replace(estimate, time=(estimate.offset + estimate.lost) / rate)

        def until_closed(push: Any) -> Iterator[Any]:
            windows = source.estimates(push, progress=False)
            describe_receiver = ReceiverWords(counter)
            for each in takewhile(lambda _: not self._closed.is_set(), windows):
                self._widget.receiver = describe_receiver()
                yield each

        if finder is None:
            for estimate in until_closed(counter.each):
                self._out.record(vars(estimate))
                yield timed(estimate), step
        else:
            for found in until_closed(finder.each_window):
                record = finder.record(found)
                self._out.serving.serve_window(record)
                self._out.record(BEARINGS.fields(record))
                yield {**record, "time": timed(found.estimate).time}, step

    def _reports(self, watch: Watch) -> Iterator[tuple[Any, float]]:
        source = self._source
        watch.begin(source)
        for report in source.estimates(watch.reports, progress=False):
            yield report, (report.stop - report.start) * bool(source.sample_rate)
        yield from ((report, 0) for report in watch.reports(None))
        watch.finish()
