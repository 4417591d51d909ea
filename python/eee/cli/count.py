"""Count the sources in a recording or from a receiver."""

import argparse
from contextlib import closing, suppress
from pathlib import Path

from ..core.estimate import count_words
from ..core.text import check_writable
from ..estimators import TABLE
from ..io.outputs.count_log import CountLog, json_line
from .inputs import Input, add_input
from .options import add_counting, add_overwrite, counting_options
from .summary import Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser)
    parser.add_argument(
        "--json", action="store_true", help="print one object a window, and no more"
    )
    parser.add_argument(
        "--log", metavar="FILE", help="write JSON Lines, or CSV if FILE ends in .csv"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw eigenvalues and count")
    add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    counting_options(arguments)
    log = CountLog(arguments.log, arguments.overwrite) if arguments.log else None
    timeline = None
    if arguments.plot:
        from ..evaluate.plots import Timeline  # matplotlib is slow to import

        check_writable(arguments.plot, arguments.overwrite)
        timeline = Timeline()

    summary, last_count = Summary(), None
    with Input(arguments, arguments.log, arguments.plot) as source, suppress(KeyboardInterrupt):
        counter = source.counter()
        if log:
            source.enter_context(closing(log))
        for estimate in source.estimates(counter.each):
            summary.add(estimate)
            if log:
                log.write(estimate.to_dict())
            if timeline:
                timeline.add(estimate)
            if arguments.json:
                print(json_line(estimate.to_dict()), flush=source.receiver is not None)
            elif source.receiver and estimate.count != last_count:
                print(f"sample {estimate.offset}: {count_words(estimate.count)}", flush=True)
            last_count = estimate.count

    if not summary.windows:
        raise source.nothing_counted()
    title = f"{Path(source.name).name}: {source.channels} channels, {TABLE[arguments.method].label}"
    if not arguments.json:
        print(f"{title}, windows of {arguments.window} samples\n{summary}")
    if timeline:
        timeline.plot(arguments.plot, title, source.sample_rate)
    if not summary.has_a_count:
        raise ValueError(f"no window of {source.name} could be counted: try gr-eee check")
