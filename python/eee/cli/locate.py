"""Find where each transmitter is, from a drive or from fixed stations.

Each INPUT is one drive or one station: a recording with positions, a log of survey or bearings,
or a receiver with --gps.
"""

import argparse
import json
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, nullcontext, suppress
from pathlib import Path

from ..core.chunk import Chunk
from ..core.geometry import as_array
from ..core.process import signals_deferred
from ..io.formats.table import FILE_OPTIONS
from ..io.gps import POSITION
from ..io.outputs.guard import check_distinct
from ..io.outputs.kinds import TRANSMISSIONS
from ..io.outputs.log_reader import LogReader
from ..locating.inputs import add_log, add_surveyed, check_located, distinct, log_at, start_of
from ..locating.live import LiveMap
from ..locating.locator import Locator
from ..locating.map_files import check_map_name, save_map
from ..locating.results import Location, TransmitterMap
from ..locating.words import advice, frequency_words, gps_words, place_words, radius_words
from ..pictures.shown import plural
from .array_options import add_array, array_of, check_array
from .inputs import Input, add_input, is_receiver
from .options import UsageError, as_usage, given
from .outputs import Outputs, add_live, add_reports
from .serving import add_position
from .survey import Watch, add_survey
from .survey_tables import table_lines

_NEWS_INTERVAL = 10.0  # seconds between the tables, and the saved maps, of a live run
_FOR_SAMPLES = (
    *FILE_OPTIONS,
    *("array_calibration", "phase_calibration", "calibration", "false_alarm", "hang", "spurs"),
    *("align", "duration", "gain", "wait"),
)

log = logging.getLogger("eee")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_array(parser)
    add_survey(parser)
    add = parser.add_argument
    add("--calibration", metavar="FILE", help="from gr-eee calibrate: hides the receiver's spurs")
    add("--false-alarm", type=float, metavar="P", help="as for gr-eee survey")
    add_live(parser)
    add_reports(parser, "the route and the places", "transmitter")
    add_map(parser)
    add_position(parser.add_argument_group("position"))
    parser.set_defaults(locates=True)


def add_map(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--map", type=Path, metavar="FILE", help="write the places and the route: .geojson or .kml"
    )


def run(arguments: argparse.Namespace) -> None:
    check_array(arguments)
    check_map(arguments)
    logs = logs_among(arguments)
    names = list(logs)
    # The rows that --log takes are the survey's, but --json prints only the locations.
    with Outputs(_changed(arguments, json=False), TRANSMISSIONS, arguments.map) as out:
        check_distinct(out.files, names)
        locator = Locator()
        failure = None
        try:
            for name, reader in logs.items():
                if reader is None:
                    _add_samples(locator, _changed(arguments, input=[name]), out)
                else:
                    add_logged(locator, reader, arguments)
        except KeyboardInterrupt:
            pass
        except (OSError, ValueError) as error:
            if not (locator.used and len(names) == 1):
                raise
            failure = error  # such as a receiver that died: what it heard is still mapped
        _report(locator, arguments, out, _title(names))
        if failure:
            raise failure


def check_map(arguments: argparse.Namespace) -> None:
    if arguments.map:
        with as_usage():
            check_map_name(arguments.map)
    has_place = arguments.gps or len(given(arguments, POSITION)) == len(POSITION)
    if is_receiver(arguments) and not has_place:
        raise UsageError(
            "a receiver does not know its position: give --gps, or for a fixed station "
            "--latitude, --longitude and --heading"
        )


def locating(
    locator: Locator, watch: Watch, source: Input, out: Outputs, progress: bool = True
) -> Iterator[float]:
    """Survey the input into the locator. Yields the seconds that each report covers.

    It ends with the input, or at Ctrl-C.
    """
    locator.next_input(is_line=watch.survey.array_shape == "line")

    def push(chunk: Chunk) -> Iterator[float]:
        with signals_deferred() as caught:  # or a row could reach the log and not the map
            position = out.serving.position
            reports = watch.reports(chunk)
            seconds = start_of(chunk, watch.survey.duration, source.sample_rate)
            add_surveyed(locator, reports, position, seconds)
        if caught:
            raise KeyboardInterrupt
        yield from (report.stop - report.start for report in reports)

    yield from source.estimates(push, progress)
    add_surveyed(locator, watch.reports(None))
    watch.finish()


def logs_among(arguments: argparse.Namespace) -> dict[str, LogReader | None]:
    """Each INPUT, with its reader if it is a log."""
    names = arguments.input if is_receiver(arguments) else distinct(arguments.input)
    logs = {name: log_at(Path(name).expanduser()) for name in names}
    recordings = [name for name in names if logs[name] is None]
    _check_inputs(arguments, recordings)
    if not recordings:
        _warn_of_unused_flags(arguments)
    return logs


def add_logged(locator: Locator, reader: LogReader, arguments: argparse.Namespace) -> None:
    locator.next_input(is_line=arguments.array is not None and as_array(arguments.array).is_line)
    add_log(locator, reader, given(arguments, POSITION))


def _check_inputs(arguments: argparse.Namespace, recordings: Sequence[str]) -> None:
    is_one_recording = len(arguments.input) == 1 and len(recordings) == 1
    if is_receiver(arguments) and not is_one_recording:
        raise UsageError("give one receiver, and nothing else, as INPUT")
    if arguments.log and len(recordings) != 1:
        raise UsageError("--log keeps the survey of one recording or receiver: give just one")
    if arguments.gps and not is_one_recording:
        raise UsageError("--gps is for a receiver: logs and recordings hold their own positions")
    if len(distinct(arguments.input)) > 1 and given(arguments, ("latitude", "longitude")):
        raise UsageError(
            "--latitude and --longitude would put every input in one spot: give each station's "
            "to the command that writes its log"
        )


def _warn_of_unused_flags(arguments: argparse.Namespace) -> None:
    """When every input is a log. Only a line's --array has a use then, for its mirror images."""
    unused = [name for name, value in given(arguments, _FOR_SAMPLES).items() if value is not False]
    if arguments.array is not None and not as_array(arguments.array).is_line:
        unused.insert(0, "array")
    if unused:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        log.warning(
            f"ignored {flags}: a log's bearings are used as they were logged. To find them anew, "
            "give the recording"
        )


def _add_samples(locator: Locator, arguments: argparse.Namespace, out: Outputs) -> None:
    watch = Watch(arguments, out)
    with Input(arguments, *out.files) as source:
        array_of(arguments, source)  # without an array there are no bearings
        watch.begin(source)
        if not arguments.json:
            watch.say_array()
        out.serving.follow(source)
        news = _News(arguments, out)
        is_live = source.length is None
        with closing(LiveMap(locator, news.show).start()) if is_live else nullcontext():
            for _ in locating(locator, watch, source, out):
                pass


class _News:
    """Tells a driver how things stand, and keeps --map up to date."""

    def __init__(self, arguments: argparse.Namespace, out: Outputs) -> None:
        self._arguments, self._out = arguments, out
        self._due = time.monotonic() + _NEWS_INTERVAL

    def show(self, found: TransmitterMap) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _NEWS_INTERVAL
        if not self._arguments.json:
            self._out.say(gps_words(found.position), *_table(found.locations), "")
        keep_map(found, self._arguments.map, self._out)


def keep_map(found: TransmitterMap, path: Path | None, out: Outputs) -> None:
    """Bring --map up to date during a run. The last attempt, after it, reports a failure."""
    if path and found.origin:
        with suppress(OSError):
            save_map(found, out.own_name(path))


def _report(locator: Locator, arguments: argparse.Namespace, out: Outputs, title: str) -> None:
    check_located(locator, title)
    _warn_of_what_is_left_out(locator)
    found = locator.map()
    if arguments.json:
        for each in found.locations:
            out.printing(print, json.dumps(vars(each), allow_nan=False))
    else:
        placed = sum(each.radius is not None for each in found.locations)
        out.say(f"{title}: {plural(locator.used, 'bearing')}", *_table(found.locations))
        out.say(f"{plural(len(found.locations), 'transmitter')}, {placed} placed")
        for line in advice(found.locations):
            out.say(line)
    if arguments.map:
        out.attempt(save_map, found, arguments.map)
    if arguments.plot:
        from ..pictures.map_plot import save_map_plot  # matplotlib is slow to import

        out.attempt(save_map_plot, found, arguments.plot, title)


def _warn_of_what_is_left_out(locator: Locator) -> None:
    left_out = {"position": locator.without_position, "heading": locator.without_heading}
    for missing, bearings in left_out.items():
        if bearings:
            log.warning(f"left out {plural(bearings, 'bearing')} with no {missing}")
    if locator.forgotten:
        log.warning(f"left out the {plural(locator.forgotten, 'channel')} that were heard least")


def _table(locations: Sequence[Location]) -> list[str]:
    rows = [
        {
            "transmitter": str(each.number),
            "frequency": frequency_words(each),
            "place": place_words(each),
            "radius": radius_words(each),
            "SNR": f"{each.snr_db:.0f} dB",
            "bearings": str(each.bearings),
            "outliers": f"{each.outlier_share:.0%}",
        }
        for each in locations
    ]
    return table_lines(rows)


def _title(names: Sequence[str]) -> str:
    return Path(names[0]).name + f" and {len(names) - 1} more" * (len(names) > 1)


def _changed(arguments: argparse.Namespace, **changes: object) -> argparse.Namespace:
    return argparse.Namespace(**{**vars(arguments), **changes})
