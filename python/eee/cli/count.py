"""Count the sources in a recording or from a receiver."""

import argparse
from contextlib import suppress
from pathlib import Path

from ..core.estimate import count_words
from ..io.outputs.kinds import ESTIMATES
from ..pictures.shown import method_label
from .inputs import Input, add_input
from .options import add_counting, counting_options
from .outputs import Outputs, add_live, add_reports, keeps_up, place_words
from .summary import Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser)
    add_live(parser)
    add_reports(parser, "eigenvalues and count")


def run(arguments: argparse.Namespace) -> None:
    counting_options(arguments)
    if arguments.plot:
        from ..pictures.timeline import Timeline  # matplotlib is slow to import

    with Outputs(arguments, ESTIMATES) as out, Input(arguments, *out.files) as source:
        timeline = Timeline(source.sample_rate) if arguments.plot else None
        counter, summary, last_count = source.counter(), Summary(source.sample_rate), None
        counter.change(keep_up=keeps_up(arguments))
        with suppress(KeyboardInterrupt):
            for estimate in out.while_wanted(source.estimates(counter.each), source):
                if timeline:
                    timeline.add(estimate)
                summary.add(estimate)
                out.record(vars(estimate))
                if source.receiver and estimate.count != last_count:
                    out.say(f"{place_words(estimate)}: {count_words(estimate.count)}")
                last_count = estimate.count

        if not summary.windows:
            raise source.nothing_counted()
        summary.receiver = counter.receiver.notes
        method = method_label(arguments.method)
        title = f"{Path(source.name).name}: {source.channels} channels, {method}"
        out.say(f"{title}, windows of {arguments.window} samples", summary)
        if timeline:
            out.attempt(timeline.save, arguments.plot, title)
    if not summary.has_a_count:
        raise ValueError(f"no window of {source.name} could be counted: try gr-eee check")
