"""Count the sources in a recording or from a receiver."""

import argparse
from contextlib import closing, suppress
from pathlib import Path

from ..core.estimate import count_words
from ..io.outputs.kinds import ESTIMATES
from ..io.outputs.log_file import LogFile
from ..pictures.shown import method_label
from .inputs import Input, add_input
from .options import add_counting, add_reports, check_plot, counting_options
from .summary import Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser)
    add_reports(parser, "eigenvalues and count")


def run(arguments: argparse.Namespace) -> None:
    counting_options(arguments)
    log = LogFile(arguments.log, arguments.overwrite, ESTIMATES) if arguments.log else None
    if arguments.plot:
        from ..pictures.timeline import Timeline  # matplotlib is slow to import

        check_plot(arguments)

    with Input(arguments, arguments.log, arguments.plot) as source:
        timeline = Timeline(source.sample_rate) if arguments.plot else None
        if log:
            source.enter_context(closing(log))
        summary, last_count = Summary(source.sample_rate), None
        with suppress(KeyboardInterrupt):
            for estimate in source.estimates(source.counter().each):
                if timeline:
                    timeline.add(estimate)
                summary.add(estimate)
                if log:
                    log.write(estimate.to_dict())
                if arguments.json:
                    print(ESTIMATES.json_line(estimate.to_dict()), flush=source.length is None)
                elif source.receiver and estimate.count != last_count:
                    print(f"sample {estimate.offset}: {count_words(estimate.count)}", flush=True)
                last_count = estimate.count

        if not summary.windows:
            raise source.nothing_counted()
        method = method_label(arguments.method)
        title = f"{Path(source.name).name}: {source.channels} channels, {method}"
        try:
            if not arguments.json:
                print(f"{title}, windows of {arguments.window} samples\n{summary}")
        finally:  # neither a closed pipe nor a full disk costs both
            if timeline:
                timeline.save(arguments.plot, title)
    if not summary.has_a_count:
        raise ValueError(f"no window of {source.name} could be counted: try gr-eee check")
