"""Feeding a `Locator` from a log or from a running survey, for the library and the commands."""

import logging
from collections.abc import Iterable
from pathlib import Path

from ..bearings.result import BEARING_FLAGS
from ..core.chunk import Chunk
from ..io.formats.sigmf_reader import base_name
from ..io.gps import Position
from ..io.outputs.kinds import BEARINGS, TRANSMISSIONS
from ..io.outputs.log_reader import LogReader, Record
from ..survey.results import Report
from .locator import Locator

_LOG_SUFFIXES = (".csv", ".jsonl", ".json", ".log", ".tsv", ".txt")
_UNUSED_COLUMNS = ("count_flags", "elevations", "carrier", "signature")


def distinct(names: Iterable[str]) -> list[str]:
    """Each input once. A wildcard gives both files of a recording."""
    by_file: dict[Path, str] = {}
    for name in names:
        by_file.setdefault(Path(base_name(Path(name).expanduser())).resolve(), name)
    return list(by_file.values())


def log_at(path: Path) -> LogReader | None:
    """The log of bearings or of a survey that the file holds; None if it may be a recording."""
    is_named_as_log = path.suffix.lower() in _LOG_SUFFIXES
    if not (is_named_as_log or path.is_file()):
        return None
    try:
        reader = LogReader(path)
    except ValueError:
        if is_named_as_log:
            raise
        return None
    if reader.kind not in (BEARINGS, TRANSMISSIONS):
        raise ValueError(
            f"{path} is a log of {reader.kind.name}, which holds no bearings: make one with "
            "gr-eee survey or gr-eee bearings, and --array"
        )
    return reader


def add_log(locator: Locator, reader: LogReader, position: Position | None = None) -> None:
    """What `position` states replaces the rows' own."""
    rows = with_bearing = 0

    def add(row: Record) -> None:
        nonlocal rows, with_bearing
        locator.add({**row, **position} if position else row)
        rows += 1
        with_bearing += row.get("bearing") is not None

    reader.read(add, skip=_UNUSED_COLUMNS)
    if reader.kind is TRANSMISSIONS and rows and not with_bearing:
        raise ValueError(f"{reader.path} holds no bearings: give --array to gr-eee survey")


def start_of(chunk: Chunk, end: float, sample_rate: float | None) -> float | None:
    """On a survey's clock, whose `duration` is the `end` of the chunk that it has just taken."""
    rate = sample_rate or chunk.sample_rate
    return None if rate is None else end - chunk.samples.shape[1] / rate


def add_surveyed(
    locator: Locator,
    reports: Iterable[Report],
    position: Position | None = None,
    seconds: float | None = None,
) -> None:
    """The reports that a chunk has brought, with the chunk's position and its start."""
    if position is not None:
        locator.move(position, seconds)
    for report in reports:
        for leg in report.legs:
            locator.add(leg)


def check_located(locator: Locator, name: str) -> None:
    """Refuse an input that had bearings, but none that could be put on a map.

    Warn if most of them did not fit the array: the places are then wrong, whatever their radii.
    """
    if 2 * locator.poor_fits > locator.used:
        logging.getLogger("eee").warning(
            f"the places may be wrong, as {locator.poor_fits} of {locator.used} bearings are "
            f"flagged poor_fit: {BEARING_FLAGS['poor_fit']}"
        )
    if locator.used:
        return
    if locator.without_heading:
        raise ValueError(
            f"{name} has positions but no heading, so its bearings cannot be turned to north: a "
            "GPS gives one only while moving. For a parked array, give --heading"
        )
    if locator.without_position:
        raise ValueError(
            f"{name} has no position: record or log with --gps, and wait for a fix. For a fixed "
            "station, give --latitude, --longitude and --heading"
        )
