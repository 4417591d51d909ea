"""Show the eigenvalues and the count of a recording or a receiver."""

import argparse
import threading
import time
from contextlib import closing
from typing import Any

from ..qt import DEFAULT_HISTORY, DEFAULT_THEME, THEMES
from .inputs import Input, add_input
from .options import add_counting, counting_options
from .screen import application, has_screen, show_until_closed

# A recording plays at its own rate, but for long enough to be seen.
_SLOWEST_STEP = 0.25  # seconds a window
_LEAST_DURATION = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser)
    parser.add_argument("--theme", choices=THEMES, default=DEFAULT_THEME, help="(%(default)s)")


def run(arguments: argparse.Namespace) -> None:
    counting_options(arguments)
    if not has_screen():
        raise OSError(
            "there is no screen, or no PyQt5 and pyqtgraph: try gr-eee count --plot FILE.png"
        )
    from ..qt.eigenvalues import EigenvalueWidget

    app = application()
    widget = EigenvalueWidget("", arguments.theme, DEFAULT_HISTORY)
    player = _Player(Input(arguments), widget.feed)
    player.start()
    show_until_closed(widget, f"gr-eee: {arguments.input[0]}", lambda: player.error is None)
    player.finish()
    del app


class _Player(threading.Thread):
    def __init__(self, source: Input, feed: Any) -> None:
        super().__init__(daemon=True)
        self.error: Exception | None = None
        self._source, self._feed = source, feed
        self._closed = threading.Event()

    def run(self) -> None:
        try:
            with self._source, closing(self._paced()) as estimates:
                shown = sum(self._feed.put(estimate) is None for estimate in estimates)
            if not shown and not self._closed.is_set():
                raise self._source.nothing_counted()
        except Exception as error:  # raised in the main thread by `finish`
            self.error = error
        self._feed.ended = True

    def finish(self) -> None:
        error = self.error
        self._closed.set()
        if self._source.receiver:
            self._source.receiver.close()
        self.join(1)
        if error:
            raise error

    def _paced(self) -> Any:
        source, counter = self._source, self._source.counter()
        step = 0.0
        if source.length:
            hop = counter.windower.hop
            stretched = min(_SLOWEST_STEP, _LEAST_DURATION * hop / source.length)
            step = max(stretched, hop / source.sample_rate if source.sample_rate else 0)
        due = time.monotonic()
        for estimate in source.estimates(counter.each, progress=False):
            yield estimate
            due += step
            if self._closed.wait(max(0, due - time.monotonic())):
                return
