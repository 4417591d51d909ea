"""The loops over an input's windows that `count`, `bearings` and `view` share.

Each logs and serves a window before it yields it.
"""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..bearings.finder import BearingFinder
from ..bearings.result import Bearings
from ..core.estimate import Estimate
from ..io.outputs.kinds import BEARINGS
from ..stream.counter import StreamCounter
from .inputs import Input
from .outputs import Outputs, keeps_up


class BearingWindow(NamedTuple):
    """One window's bearings, and the same as the record that messages and logs hold."""

    found: Bearings
    record: dict[str, Any]
    heading: float | None  # the array's, at that moment


def each_estimate(
    counter: StreamCounter,
    arguments: argparse.Namespace,
    source: Input,
    out: Outputs,
    progress: bool = True,
) -> Iterator[Estimate]:
    counter.change(keep_up=keeps_up(arguments))
    for estimate in source.estimates(counter.each, progress):
        out.record(vars(estimate))
        yield estimate


def each_bearing_window(
    finder: BearingFinder,
    arguments: argparse.Namespace,
    source: Input,
    out: Outputs,
    progress: bool = True,
) -> Iterator[BearingWindow]:
    finder.change(keep_up=keeps_up(arguments))
    for found in source.estimates(finder.each_window, progress):
        record = finder.record(found)
        out.serving.serve_window(record)
        out.record(BEARINGS.fields(record))
        yield BearingWindow(found, record, out.serving.position.get("heading"))
