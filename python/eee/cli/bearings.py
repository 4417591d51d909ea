"""Find the bearing of each source in a recording or from a receiver."""

import argparse
import time
from contextlib import suppress
from pathlib import Path

from ..bearings.north import from_north
from ..bearings.result import Bearings
from ..core.estimate import count_words
from ..io.outputs.kinds import BEARINGS
from .array_options import add_array, check_array, finder_of
from .bearing_summary import BearingSummary, array_words, source_words
from .inputs import Input, add_input
from .loops import each_bearing_window
from .options import add_counting, counting_options
from .outputs import Outputs, add_live, add_reports, place_words
from .serving import add_serving
from .summary import Summary

_LINE_INTERVAL = 0.5  # seconds between the lines of a live run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser)
    add_array(parser)
    add_live(parser)
    add_reports(parser, "the bearings")
    add_serving(parser)


def run(arguments: argparse.Namespace) -> None:
    counting_options(arguments)
    check_array(arguments)
    if arguments.plot:
        from ..pictures.bearing_plot import BearingPlot  # matplotlib is slow to import

    with Outputs(arguments, BEARINGS) as out, Input(arguments, *out.files) as source:
        finder = finder_of(arguments, source)
        out.serving.follow(source)
        plot = BearingPlot(source.sample_rate) if arguments.plot else None
        counts, bearings = Summary(source.sample_rate), BearingSummary()
        is_live, next_line = source.length is None or arguments.serve is not None, 0.0
        with suppress(KeyboardInterrupt):
            windows = each_bearing_window(finder, arguments, source, out, progress=not is_live)
            for found, _, heading in out.while_wanted(windows, source):
                if plot:
                    plot.add(found, heading)
                counts.add(found.estimate)
                bearings.add(found, heading)
                if is_live and time.monotonic() >= next_line:
                    next_line = time.monotonic() + _LINE_INTERVAL
                    out.say(_line(found, heading))

        if not counts.windows:
            raise source.nothing_counted()
        counts.receiver = finder.receiver.notes
        title = f"{Path(source.name).name}: {source.channels} channels"
        if plot:
            out.attempt(plot.save, arguments.plot, title)
        out.say(f"{title}, windows of {arguments.window} samples")
        out.say(array_words(finder.solver.array, source.frequency), counts, bearings)
        if not counts.has_a_count:
            raise source.failure or ValueError(
                f"no window of {source.name} could be counted: try gr-eee check"
            )
        out.serving.linger()


def _line(found: Bearings, heading: float | None) -> str:
    place = place_words(found.estimate)
    if heading is not None:
        found, place = from_north(found, heading), f"{place}, from north"
    each = zip(
        found.angles, found.errors, found.snr_db, found.elevations, found.bearing_flags, strict=True
    )
    words = [source_words(*levels) + "".join(f" ({f})" for f in flags) for *levels, flags in each]
    return f"{place}: {'; '.join(words) or count_words(found.estimate.count)}"
