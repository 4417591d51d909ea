"""List every transmitter in the band, with its channel, its times and its bearing."""

from __future__ import annotations

import argparse
import math
import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.chunk import Chunk, split
from ..core.limits import number, positive
from ..core.process import stop_signals
from ..core.text import check_writable
from ..io.formats.sigmf_reader import META, base_name
from ..io.outputs.log_file import LogFile
from ..io.outputs.survey_annotations import Annotations
from ..io.outputs.survey_log import TRANSMISSIONS
from ..pictures.clock import heard_words
from ..pictures.style import picture_format
from ..survey.results import DEFAULT_HANG, Report
from .array_options import add_array, array_calibrations, array_of, check_array
from .inputs import Input, add_input
from .options import UsageError, add_overwrite, as_usage, given
from .serving import Serving, add_serving
from .survey_tables import LiveTable, emitter_table

if TYPE_CHECKING:
    from ..survey.stream import Survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_array(parser)
    add_survey(parser)
    add = parser.add_argument
    add("--calibration", metavar="FILE", help="from gr-eee calibrate: hides the receiver's spurs")
    add("--duration", type=float, metavar="SECONDS", help="stop after so long")
    add("--json", action="store_true", help="print one object a transmission, and no more")
    add("--log", metavar="FILE", help="write JSON Lines, or CSV if FILE ends in .csv")
    add(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw them over the spectrogram: .png, .pdf, .svg or .jpg",
    )
    add(
        "--annotations",
        type=Path,
        metavar="FILE",
        help=f"write them as SigMF, in a new {META} file",
    )
    add(
        "--annotate-input", action="store_true", help="write them into a SigMF input's own metadata"
    )
    add_overwrite(parser)
    add_serving(parser)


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


def survey_of(arguments: argparse.Namespace, source: Input) -> Survey:
    """As `add_input`, `add_array`, `add_survey` and --calibration describe it."""
    from ..survey.stream import Survey  # scipy.signal is slow to import

    return Survey(
        source.channels,
        sample_rate=arguments.sample_rate,
        frequency=source.frequency,
        array=array_of(arguments, source, required=getattr(arguments, "serve", None) is not None),
        **array_calibrations(arguments),
        **given(arguments, ("calibration", "spurs", "hang")),
    )


def run(arguments: argparse.Namespace) -> None:
    from ..io.outputs.mapping import sightings_of_report
    from ..kernels import warm_up
    from ..survey.blocks import LEAST_SAMPLES  # brings the survey's kernels

    _check(arguments)
    original = _input_metadata(arguments)
    targets = [arguments.annotations] * bool(arguments.annotations) + [
        original
    ] * arguments.annotate_input
    log = LogFile(arguments.log, arguments.overwrite, TRANSMISSIONS) if arguments.log else None
    annotations, plot, table = Annotations(), None, LiveTable()
    if arguments.plot:
        from ..pictures.survey_plot import SurveyPlot  # matplotlib is slow to import

        plot = SurveyPlot()
    warm_up()  # before a receiver starts to send
    outputs = arguments.log, arguments.plot, arguments.annotations
    with Input(arguments, *outputs) as source, Serving(arguments, source) as serving:
        survey = survey_of(arguments, source)
        is_live = not arguments.json and (source.length is None or serving.server is not None)
        if log:
            source.enter_context(closing(log))

        def take(report: Report) -> None:
            for each in report.ended:
                if log:
                    log.write(vars(each))
                if arguments.json:
                    print(TRANSMISSIONS.json_line(vars(each)), flush=True)
            if plot:
                plot.add(report)
            if targets:
                annotations.add(report)
            if serving.server is not None:
                serving.publish(sightings_of_report(report, survey.array_shape))
            if is_live and len(report.waterfall):
                table.show(report)

        _survey_all(survey, source, arguments.duration, take, progress=not is_live)
        table.erase()
        if not survey.heard:
            raise source.failure or ValueError(
                f"nothing of {source.name} could be surveyed: that needs {LEAST_SAMPLES} unbroken, "
                "finite samples on two working channels. Try gr-eee check"
            )
        if log:
            log.write_lines([])
        title = f"{Path(source.name).name}: {source.channels} channels"
        for path in targets:
            annotations.save(path, original, source.channels, source.sample_rate)
        if plot:
            plot.save(arguments.plot, title)
        if not arguments.json:
            has_rate = source.sample_rate is not None
            missed = round(survey.duration - survey.heard, 6)
            heard = heard_words(survey.duration, missed, survey.gaps, has_rate)
            print(f"{title}\n{emitter_table(survey.emitters, has_rate)}; {heard}")
        serving.linger()


def _survey_all(
    survey: Survey,
    source: Input,
    duration: float | None,
    take: Callable[[Report], None],
    progress: bool,
) -> None:
    """Until the input ends or fails, `duration` has passed, or Ctrl-C is pressed."""
    most = duration or math.inf
    if duration and source.sample_rate is None:
        raise UsageError(f"{source.name} states no sample rate: --duration needs --sample-rate")

    def push(chunk: Chunk) -> list[bool]:
        wanted = (most - survey.duration) * (source.sample_rate or 1)
        is_last = wanted <= chunk.samples.shape[1]
        with _signals_deferred() as caught:
            for report in survey.reports(split(chunk, round(wanted))[0] if is_last else chunk):
                take(report)
        return [is_last or bool(caught) or survey.duration >= most]

    any(source.estimates(push, progress))
    for report in survey.reports(None):
        take(report)


@contextmanager
def _signals_deferred() -> Iterator[list[int]]:
    """Ctrl-C in the middle of a block would lose the transmissions that it was ending."""
    caught: list[int] = []
    handlers = {n: signal.signal(n, lambda n, _: caught.append(n)) for n in stop_signals()}
    try:
        yield caught
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler)


def _check(arguments: argparse.Namespace) -> None:
    """Refuse what can be refused before a long run."""
    check_array(arguments)
    with as_usage():
        if arguments.hang is not None:
            number("--hang", arguments.hang, 0)
        if arguments.duration is not None:
            positive("--duration", arguments.duration)
    if arguments.annotations and not arguments.annotations.name.endswith(META):
        raise UsageError(f"--annotations must end in {META}, unlike {arguments.annotations}")
    for path in filter(None, (arguments.plot, arguments.annotations)):
        check_writable(path, arguments.overwrite)
    if arguments.plot:
        picture_format(arguments.plot)


def _input_metadata(arguments: argparse.Namespace) -> Path | None:
    """The input's own, if it is one SigMF pair."""
    bases = {base_name(Path(name).expanduser()) for name in arguments.input}
    path = Path(min(bases) + META)
    if len(bases) == 1 and path.is_file():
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
