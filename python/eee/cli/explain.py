"""Say why one window has its count: what each step found, and what it then counted."""

import argparse
import json
from pathlib import Path

import numpy as np

from ..core.limits import number
from ..pictures.explanation import explain_next
from ..pictures.style import save_figure
from ..stream.counter import StreamCounter
from ..stream.windows import Windows
from .inputs import Input, add_input
from .options import UsageError, add_counting, add_overwrite, as_usage, check_plot, counting_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add = parser.add_argument
    add("--at", type=float, metavar="SECONDS", help="this moment's window, from any --start (0)")
    add_counting(parser, limit=False)
    add("--json", action="store_true", help="print one object, and no more")
    add("--plot", type=Path, metavar="FILE", help="draw tiles and steps: .png, .pdf, .svg or .jpg")
    add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    counting_options(arguments)
    with as_usage():
        number("--at", arguments.at or 0, 0)
    if arguments.plot:
        check_plot(arguments)
    with Input(arguments, arguments.plot, may_be_real=True) as source:
        if arguments.at and not source.sample_rate:
            raise UsageError(f"{source.name} states no sample rate: --at needs --sample-rate")
        counter = source.counter()
        window = _window_at(source, counter, arguments.at or 0, arguments.start)

    rate, told = counter.windower.sample_rate, explain_next(counter, window)
    start = told.estimate.offset + told.estimate.lost
    title = f"{Path(source.name).name} at " + (f"{start / rate:.6g} s" if rate else "its start")
    if arguments.start:
        title += " after --start"
    print(json.dumps(told.to_dict()) if arguments.json else f"{title}: {told}", flush=True)
    if arguments.plot:
        save_figure(told.plot(title=title), arguments.plot)


def _window_at(
    source: Input, counter: StreamCounter, seconds: float, start: float | None
) -> Windows:
    """Of the windows that `gr-eee count` takes, the first to end after so many seconds.

    Those before it are counted, so that the counter knows what it knew then.
    """
    rate, end = source.sample_rate or 1, 0
    for windows in source.estimates(counter.windows):
        ends = windows.offsets + windows.lost + counter.timing.window
        end, before = ends[-1], int(np.count_nonzero(ends <= round(seconds * rate)))
        if before:
            list(counter.counted(windows.select(slice(before))))
        if before < len(ends):
            return windows.select(slice(before, before + 1))
    if not end or source.failure:
        raise source.nothing_counted()
    when = f"{end / rate:g} s after --start" if start else f"at {end / rate:g} s"
    raise ValueError(f"the last window of {source.name} ends {when}: lower --at")
