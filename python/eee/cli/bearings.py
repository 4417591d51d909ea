"""Find the bearing of each source in a recording or from a receiver."""

import argparse
import time
from contextlib import closing, suppress
from pathlib import Path

from ..bearings.result import Bearings
from ..core.estimate import count_words
from ..io.outputs.kinds import BEARINGS
from ..io.outputs.log_file import LogFile
from .array_options import add_array, check_array, finder_of
from .bearing_summary import BearingSummary, array_words, source_words
from .inputs import Input, add_input
from .options import add_counting, add_reports, check_plot, counting_options
from .serving import Serving, add_serving
from .summary import Summary

_LINE_INTERVAL = 0.5  # seconds between the lines of a live run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser)
    add_array(parser)
    add_reports(parser, "the bearings")
    add_serving(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..io.outputs.mapping import sightings_of_window

    counting_options(arguments)
    check_array(arguments)
    log = LogFile(arguments.log, arguments.overwrite, BEARINGS) if arguments.log else None
    if arguments.plot:
        from ..pictures.bearing_plot import BearingPlot  # matplotlib is slow to import

        check_plot(arguments)

    with Input(arguments, arguments.log, arguments.plot) as source:
        finder = finder_of(arguments, source)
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
            print(f"{title}, windows of {arguments.window} samples")
            print(array_words(finder.locator, source.frequency), counts, bearings, sep="\n")
        if not counts.has_a_count:
            raise source.failure or ValueError(
                f"no window of {source.name} could be counted: try gr-eee check"
            )
        serving.linger()


def _line(found: Bearings) -> str:
    each = zip(found.angles, found.errors, found.snr_db, found.bearing_flags, strict=True)
    words = [source_words(*levels) + "".join(f" ({f})" for f in flags) for *levels, flags in each]
    return (
        f"sample {found.estimate.offset}: {'; '.join(words) or count_words(found.estimate.count)}"
    )
