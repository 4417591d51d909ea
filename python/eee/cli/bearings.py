"""Find the bearing of each source in a recording or from a receiver."""

import argparse
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..bearings.result import Bearings
from ..core.estimate import count_words
from ..core.text import check_writable
from ..evaluate.pictures import picture_format
from ..io.outputs.kinds import BEARINGS
from ..io.outputs.log_file import LogFile
from .array_options import add_array, array_calibrations, array_of, check_array
from .bearing_summary import BearingSummary, bearing_words
from .inputs import Input, add_input
from .options import add_counting, add_overwrite, counting_options, given
from .serving import Serving, add_serving
from .summary import Summary

if TYPE_CHECKING:
    from ..bearings.finder import BearingFinder

_LINE_INTERVAL = 0.5  # seconds between the lines of a live run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser)
    add_array(parser)
    add = parser.add_argument
    add("--json", action="store_true", help="print one object a window, and no more")
    add("--log", metavar="FILE", help="write JSON Lines, or CSV if FILE ends in .csv")
    add("--plot", type=Path, metavar="FILE", help="draw the bearings: .png, .pdf, .svg or .jpg")
    add_overwrite(parser)
    add_serving(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..io.outputs.mapping import sightings_of_window

    counting_options(arguments)
    check_array(arguments)
    log = LogFile(arguments.log, arguments.overwrite, BEARINGS) if arguments.log else None
    if arguments.plot:
        from ..evaluate.bearing_plot import BearingPlot  # matplotlib is slow to import

        check_writable(arguments.plot, arguments.overwrite)
        picture_format(arguments.plot)

    with Input(arguments, arguments.log, arguments.plot) as source:
        finder = _finder(arguments, source)
        serving = source.enter_context(Serving(arguments, source))
        if log:
            source.enter_context(closing(log))
        plot = BearingPlot(source.sample_rate) if arguments.plot else None
        counts, bearings = Summary(source.sample_rate), BearingSummary()
        is_live, next_line = source.length is None or arguments.serve is not None, 0.0
        with suppress(KeyboardInterrupt):
            for found in source.estimates(finder.each_window, progress=not is_live):
                record = finder.record(found)
                if plot:
                    plot.add(found)
                counts.add(found.estimate)
                bearings.add(found)
                if serving.server:
                    serving.publish(sightings_of_window(record))
                logged = {key: record[key] for key in BEARINGS.columns if key in record}
                if log:
                    log.write(logged)
                if arguments.json:
                    print(BEARINGS.json_line(logged), flush=is_live)
                elif is_live and time.monotonic() >= next_line:
                    next_line = time.monotonic() + _LINE_INTERVAL
                    print(_line(found), flush=True)

        if not counts.windows:
            raise source.nothing_counted()
        title = f"{Path(source.name).name}: {source.channels} channels"
        if plot:
            plot.save(arguments.plot, title)
        if not arguments.json:
            print(f"{title}, windows of {arguments.window} samples", counts, bearings, sep="\n")
        if not counts.has_a_count:
            raise source.failure or ValueError(
                f"no window of {source.name} could be counted: try gr-eee check"
            )
        serving.linger()


def _finder(arguments: argparse.Namespace, source: Input) -> "BearingFinder":
    from ..bearings.finder import BearingFinder

    options = {
        **counting_options(arguments),
        **given(arguments, ("window", "hop", "hold")),
        **array_calibrations(arguments),
        "array": array_of(arguments, source),
    }
    return BearingFinder(source.channels, **options)


def _line(found: Bearings) -> str:
    each = zip(found.angles, found.errors, found.snr_db, found.bearing_flags, strict=True)
    words = [bearing_words(*levels) + "".join(f" ({f})" for f in flags) for *levels, flags in each]
    return (
        f"sample {found.estimate.offset}: {'; '.join(words) or count_words(found.estimate.count)}"
    )
