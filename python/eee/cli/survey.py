"""List every transmitter in the band, with its channel, its times and its bearing."""

from __future__ import annotations

import argparse
import os
from contextlib import ExitStack, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.chunk import Chunk
from ..core.dates import is_date, span_words
from ..core.limits import number
from ..core.process import signals_deferred
from ..counting.settings import Settings
from ..io.formats.sigmf_reader import META, base_name
from ..io.outputs.kinds import TRANSMISSIONS
from ..io.outputs.log_reader import LogReader, Record
from ..io.outputs.survey_annotations import Annotations
from ..pictures.clock import counted_words, heard_words
from ..survey.results import DEFAULT_HANG, Report
from .array_options import add_array, array_calibrations, array_of, check_array
from .inputs import Input, add_input
from .options import UsageError, as_usage, given
from .outputs import Outputs, add_live, add_reports, keeps_up
from .serving import add_serving
from .survey_tables import LiveTable, emitter_table

if TYPE_CHECKING:
    from ..survey.stream import Survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_array(parser)
    add_survey(parser)
    add = parser.add_argument
    add("--calibration", metavar="FILE", help="from gr-eee calibrate: hides the receiver's spurs")
    words = f"the chance that noise is taken for a signal ({Settings.false_alarm})"
    add("--false-alarm", type=float, metavar="P", help=words)
    add_live(parser)
    add_reports(parser, "them over the spectrogram", "transmission")
    add(
        "--annotations",
        type=Path,
        metavar="FILE",
        help=f"write them as SigMF, in a new {META} file",
    )
    add(
        "--annotate-input", action="store_true", help="write them into a SigMF input's own metadata"
    )
    add_serving(parser, survey=True)


def add_survey(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("survey").add_argument
    add(
        "--hang",
        type=float,
        metavar="SECONDS",
        help=f"a shorter silence ends no transmission ({DEFAULT_HANG})",
    )
    add(
        "--spurs",
        type=_frequencies,
        action="extend",
        metavar="HZ,HZ",
        help="steady lines to hide: frequencies, or offsets as in --spurs=-150e3,300e3",
    )


def survey_of(arguments: argparse.Namespace, source: Input, keep_up: bool = False) -> Survey:
    """As `add_input`, `add_array`, `add_survey` and --calibration describe it."""
    from ..survey.stream import Survey  # scipy is slow to import

    return Survey(
        source.channels,
        sample_rate=arguments.sample_rate,
        frequency=source.frequency,
        array=array_of(arguments, source, required=getattr(arguments, "serve", None) is not None),
        **array_calibrations(arguments),
        **given(arguments, ("calibration", "spurs", "hang", "false_alarm")),
        keep_up=keep_up,
        align=source.may_align,
    )


class Watch:
    """The survey that the flags describe, with its reports logged and served.

    Make it before the input is opened: what it does first is slow, and would lose frames.
    """

    survey: Survey

    def __init__(
        self, arguments: argparse.Namespace, out: Outputs, prints_rows: bool = True
    ) -> None:
        import_module("..survey.stream", __package__)
        self._arguments, self._out, self._prints_rows = arguments, out, prints_rows
        self._logged = _last_rows(Path(arguments.log).expanduser()) if arguments.append else []
        self._epoch: float | None = None

    def begin(self, source: Input, may_skip: bool = True) -> None:
        self._source = source
        self.survey = survey_of(self._arguments, source, may_skip and keeps_up(self._arguments))
        if source.length is not None:
            self.survey.remember_all()
            if self._out.serving.server is None:  # which must not lag
                self.survey.work_ahead()
        for row in self._logged:
            with suppress(ValueError, KeyError, TypeError):  # it still keeps its number to itself
                self.survey.recall(row)
        self._logged = []

    def say_array(self) -> None:
        """Print the array as it was understood, if there is one."""
        from .bearing_summary import array_words  # scipy is slow to import

        if array := array_of(self._arguments, self._source, required=False):
            self._out.say(array_words(array, self._source.frequency))

    def reports(self, chunk: Chunk | None) -> list[Report]:
        """None ends the survey."""
        if chunk is not None:
            chunk = replace(chunk, station=self._out.serving.position)
        reports = self.survey.reports(chunk)
        for report in reports:
            for row in report.rows():
                self._out.record(row, prints=self._prints_rows)
            self._out.serving.serve_report(report, self.survey.array_shape)
            if is_date(report.time):
                self._epoch = report.time - report.start
        return reports

    def finish(self) -> None:
        from ..survey.blocks import LEAST_SAMPLES

        if not self.survey.heard:
            raise self._source.failure or ValueError(
                f"nothing of {self._source.name} could be surveyed: that needs {LEAST_SAMPLES} "
                "unbroken, finite samples on two working channels. Try gr-eee check"
            )
        self._out.finish_log()

    def __str__(self) -> str:
        survey, has_rate = self.survey, self._source.sample_rate is not None
        emitters = survey.emitters
        missed = round(survey.duration - survey.heard, 6)
        heard = heard_words(survey.duration, missed, survey.gaps, has_rate)
        if survey.skipped:
            heard += f"; {counted_words(1 - survey.skipped / survey.heard)}"
        lines = [f"{emitter_table(emitters, has_rate)}; {heard}"]
        if survey.forgotten:
            lines.append(f"the {survey.forgotten} oldest emitters are left out: a log keeps all")
        if self._epoch is not None:
            lines.append(span_words(self._epoch, self._epoch + survey.duration))
        return "\n".join(lines)


def _last_rows(log: Path) -> list[Record]:
    """The last row of each emitter in a log, in the order in which they were written."""
    rows: dict[int, Record] = {}

    def take(row: Record) -> None:
        number = int(row["emitter"])
        rows.pop(number, None)
        rows[number] = row

    if log.is_file() and log.stat().st_size:
        LogReader(log).read(take)
    return list(rows.values())


def run(arguments: argparse.Namespace) -> None:
    _check(arguments)
    original = _input_metadata(arguments)
    targets = list(filter(None, [arguments.annotations, arguments.annotate_input and original]))
    annotations, plot, table = Annotations(), None, LiveTable()
    if arguments.plot:
        from ..pictures.survey_plot import SurveyPlot  # matplotlib is slow to import

        plot = SurveyPlot()
    with Outputs(arguments, TRANSMISSIONS, arguments.annotations) as out, ExitStack() as stack:
        watch = Watch(arguments, out)
        source = stack.enter_context(Input(arguments, *out.files))
        watch.begin(source)
        out.serving.follow(source)
        is_live = not arguments.json and (source.length is None or arguments.serve is not None)

        def push(chunk: Chunk | None) -> list[bool]:
            """Whether Ctrl-C was pressed meanwhile."""
            with signals_deferred() as caught:
                for report in watch.reports(chunk):
                    if plot:
                        plot.add(report)
                    if targets:
                        annotations.add(report)
                    if is_live and len(report.waterfall):
                        out.printing(table.show, report)
            return [bool(caught)]

        with suppress(KeyboardInterrupt):
            any(out.while_wanted(source.estimates(push, progress=not is_live), source))
        push(None)
        out.printing(table.erase)
        watch.finish()
        title = f"{Path(source.name).name}: {source.channels} channels"
        for path in targets:
            out.attempt(annotations.save, path, original, source.channels, source.sample_rate)
        if plot:
            out.attempt(plot.save, arguments.plot, title)
        out.say(title)
        watch.say_array()
        out.say(watch)
        out.serving.linger()


def _check(arguments: argparse.Namespace) -> None:
    """Refuse what can be refused before a long run."""
    check_array(arguments)
    with as_usage():
        Settings.of(**given(arguments, ["false_alarm"]))
        if arguments.hang is not None:
            number("--hang", arguments.hang, 0)
    if arguments.start and (arguments.annotations or arguments.annotate_input):
        raise UsageError("annotations are of a whole recording: leave out --start")
    if arguments.annotations and not arguments.annotations.name.endswith(META):
        raise UsageError(f"--annotations must end in {META}, unlike {arguments.annotations}")


def _input_metadata(arguments: argparse.Namespace) -> Path | None:
    """The input's own, if it is one SigMF pair."""
    bases = {base_name(Path(name).expanduser()) for name in arguments.input}
    path = Path(min(bases) + META)
    if len(bases) == 1 and path.is_file():
        if arguments.annotate_input and not os.access(path.resolve().parent, os.W_OK):
            raise ValueError(f"cannot write {path}: use --annotations FILE, in another folder")
        return path
    if arguments.annotate_input:
        raise UsageError(f"--annotate-input needs one {META} file as INPUT: use --annotations FILE")
    return None


def _frequencies(text: str) -> list[float]:
    try:
        return [number("a frequency", float(part)) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected numbers with commas between, not {text!r}"
        ) from None
