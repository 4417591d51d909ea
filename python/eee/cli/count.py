"""Count the sources in a recording or from a receiver."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import zip_longest
from pathlib import Path

from ..core.chunk import Chunk
from ..core.estimate import Estimate, Estimates, count_words
from ..io.outputs.kinds import ESTIMATES
from ..pictures.shown import method_label
from ..stream.counter import StreamCounter
from ..stream.overlap import Overlapped
from .inputs import Input, add_input
from .options import add_counting, counting_options
from .outputs import Outputs, add_live, add_reports, keeps_up, place_words
from .summary import Summary, side_by_side


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_counting(parser, several=True)
    add_live(parser)
    add_reports(parser, "eigenvalues and count")


def run(arguments: argparse.Namespace) -> None:
    counting_options(arguments)
    methods = arguments.methods
    if arguments.plot:
        from ..pictures.timeline import Timeline, save_methods  # matplotlib is slow to import

    with (
        Outputs(arguments, ESTIMATES) as out,
        Input(arguments, *out.files, may_be_real=True) as source,
    ):
        counters = [source.counter(method) for method in methods]
        for counter in counters:
            counter.change(keep_up=keeps_up(arguments))
        summaries = {method: Summary(source.sample_rate) for method in methods}
        timelines = {method: Timeline(source.sample_rate) for method in methods if arguments.plot}
        last_counts: dict[str, int] = {}
        with suppress(KeyboardInterrupt):
            for estimates in out.while_wanted(_windows(source, counters), source):
                for estimate in estimates:
                    method = estimate.method
                    summaries[method].add(estimate)
                    if timelines:
                        timelines[method].add(estimate)
                    out.record(vars(estimate))
                    if source.receiver and estimate.count != last_counts.get(method):
                        by = f" by {method_label(method)}" * (len(methods) > 1)
                        out.say(f"{place_words(estimate)}: {count_words(estimate.count)}{by}")
                    last_counts[method] = estimate.count

        if not all(summary.windows for summary in summaries.values()):
            raise source.nothing_counted()
        for summary, counter in zip(summaries.values(), counters, strict=True):
            summary.receiver = counter.receiver.notes
        first = methods[0]
        title = f"{Path(source.name).name}: {source.channels}{' real' * source.real} channels"
        if len(methods) == 1:
            title = f"{title}, {method_label(first)}"
            out.say(f"{title}, windows of {arguments.window} samples", summaries[first])
        else:
            out.say(f"{title}, windows of {arguments.window} samples", side_by_side(summaries))
        if timelines:
            out.attempt(save_methods, timelines, arguments.plot, title)
    if not any(summary.has_a_count for summary in summaries.values()):
        raise ValueError(f"no window of {source.name} could be counted: try gr-eee check")


def _windows(source: Input, counters: Sequence[StreamCounter]) -> Iterator[list[Estimate]]:
    """Every counter's estimate of each window. A plain recording is counted on two cores."""
    # Reading ahead would give a window the position of a later one.
    can_read_ahead = source.length and not source.station and not counters[0].timing.keep_up
    if len(counters) > 1 or not can_read_ahead:
        return source.estimates(partial(_by_window, counters))
    ahead = Overlapped(counters[0])
    return source.estimates(
        lambda chunk: _singly(ahead.push(chunk)), rest=lambda: _singly(ahead.rest())
    )


def _singly(batches: Iterator[Estimates]) -> Iterator[list[Estimate]]:
    return ([estimate] for batch in batches for estimate in batch)


def _by_window(counters: Sequence[StreamCounter], chunk: Chunk) -> Iterator[list[Estimate]]:
    """Every counter's estimate of each window in turn. One that skips windows has fewer."""
    for estimates in zip_longest(*(counter.each(chunk) for counter in counters)):
        yield [estimate for estimate in estimates if estimate is not None]
