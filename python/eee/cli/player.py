"""Plays an input into the widget of `view`, on a thread of its own that touches nothing of Qt's."""

import argparse
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import takewhile
from typing import Any

from ..core.estimate import Estimate
from ..io.outputs.guard import check_distinct
from ..io.receivers.kraken.receiver import Status, log_status
from ..locating.inputs import check_located
from ..locating.live import LiveMap
from ..locating.locator import Locator
from ..locating.map_files import save_map
from ..qt import DEFAULT_HISTORY
from ..stream.base import ReceiverWords, SampleCounter
from .array_options import array_of, finder_of
from .inputs import Input
from .locate import add_logged, keep_map, locating, logs_among
from .loops import each_bearing_window, each_estimate
from .options import UsageError
from .outputs import Outputs
from .survey import Watch

# A recording plays at its own rate, but for long enough to be seen.
_SLOWEST_STEP = 0.25  # seconds a window
_LEAST_DURATION = 10.0
_LAST_ROWS = 20.0  # seconds that the files' last rows are waited for; a pipe may never end


class Player(threading.Thread):
    """Feeds the widget, and the other outputs. `error` is what has ended it, if anything has."""

    def __init__(self, arguments: argparse.Namespace, widget: Any, out: Outputs) -> None:
        super().__init__(daemon=True)
        self.error: Exception | None = None
        self._arguments, self._widget, self._out = arguments, widget, out
        only_counts = arguments.display == "eigenvalues"
        self._source = Input(arguments, *out.files, report=self._report, may_be_real=only_counts)
        self._closed = threading.Event()
        self._due: float | None = None  # when the next item is to be shown

    def run(self) -> None:
        plays = {
            "eigenvalues": self._play_estimates,
            "bearings": self._play_bearings,
            "survey": self._play_survey,
            "map": self._play_map,
        }
        try:
            plays[self._arguments.display]()
        except Exception as error:  # raised in the main thread by `finish`
            self.error = error
        self._widget.feed.ended = True

    def finish(self) -> None:
        error = self.error
        self._closed.set()
        if self._source.receiver:
            self._source.receiver.close()
        self.join(_LAST_ROWS if self._out.files else 1)
        if error:
            raise error

    def _play_estimates(self) -> None:
        with self._source as source:
            self._begin()
            counter = source.counter()
            estimates = each_estimate(counter, self._arguments, source, self._out, progress=False)
            shown = map(self._timed, self._telling_of_receiver(counter, estimates))
            self._show_windows(shown, counter.windower.hop)

    def _play_bearings(self) -> None:
        with self._source as source:
            self._begin()
            finder = finder_of(self._arguments, source)
            windows = each_bearing_window(
                finder, self._arguments, source, self._out, progress=False
            )
            records = (
                {**record, "time": self._timed(found.estimate).time, "heading": heading}
                for found, record, heading in windows
            )
            self._show_windows(self._telling_of_receiver(finder, records), finder.windower.hop)

    def _play_survey(self) -> None:
        watch = Watch(self._arguments, self._out)
        with self._source as source:
            self._begin()
            watch.begin(source)
            for report in source.estimates(watch.reports, progress=False):
                self._widget.feed.put(report)
                self._pace(report.stop - report.start if source.sample_rate else 0)
            for report in watch.reports(None):
                self._widget.feed.put(report)
            watch.finish()

    def _play_map(self) -> None:
        arguments, locator = self._arguments, Locator()
        logs = logs_among(arguments)
        readers = [reader for reader in logs.values() if reader is not None]
        if len(readers) < len(logs) > 1:
            raise UsageError("the map shows one recording, or logs: gr-eee locate takes any mix")
        check_distinct(self._out.files, logs)
        for reader in readers:
            add_logged(locator, reader, arguments)
        if not readers:
            self._drive(locator)
        if not self._closed.is_set():
            check_located(locator, arguments.input[0])
        found = locator.map()
        self._widget.feed.put(found)
        if arguments.map and found.origin:
            self._out.attempt(save_map, found, arguments.map)

    def _drive(self, locator: Locator) -> None:
        def show(found: Any) -> None:
            self._widget.feed.put(found)
            keep_map(found, self._arguments.map, self._out)

        watch = Watch(self._arguments, self._out)
        with self._source as source, closing(LiveMap(locator, show).start()):
            self._begin()
            array_of(self._arguments, source)  # without an array there are no bearings
            watch.begin(source)
            for seconds in locating(locator, watch, source, self._out, progress=False):
                self._pace(seconds if source.sample_rate else 0)

    def _telling_of_receiver(self, counter: SampleCounter, items: Iterable[Any]) -> Iterator[Any]:
        """Passes the items on, and keeps the widget up to date with what the counter has learnt."""
        words = ReceiverWords(counter)
        for item in items:
            self._widget.receiver = words()
            yield item

    def _begin(self) -> None:
        """Call it once the input is open."""
        source = self._source
        self._out.serving.follow(source, paced=False)
        source.chunks = self._until_closed(source.chunks)
        if source.length and source.sample_rate:  # a short recording fills the time axis
            self._widget.history = min(DEFAULT_HISTORY, source.length / source.sample_rate)

    def _show_windows(self, items: Iterable[Any], hop: int) -> None:
        length, rate = self._source.length, self._source.sample_rate
        stretched = min(_SLOWEST_STEP, _LEAST_DURATION * hop / length) if length else 0
        for item in self._until_closed(items):
            self._widget.feed.put(item)
            self._pace(max(stretched, hop / rate if rate else 0))
        if self._due is None:
            raise self._source.nothing_counted()

    def _pace(self, seconds: float) -> None:
        """Wait until what was just shown has lasted so long. A receiver sets its own pace."""
        self._due = (self._due or time.monotonic()) + seconds * (self._source.receiver is None)
        self._closed.wait(max(0, self._due - time.monotonic()))

    def _until_closed(self, items: Iterable[Any]) -> Iterator[Any]:
        return takewhile(lambda _: not self._closed.is_set(), items)

    def _timed(self, estimate: Estimate) -> Estimate:
        """So that the display keeps the input's time, and not the player's."""
        rate = self._source.sample_rate
        if estimate.time is not None or not rate:
            return estimate
        return replace(estimate, time=(estimate.offset + estimate.lost) / rate)

    def _report(self, status: Status) -> None:
        log_status(status)
        self._widget.status.put(status)
