"""Write each transmission as a small SigMF recording, with the other transmitters nulled."""

import argparse
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ..bearings.solver import bearing_solver_of
from ..core.chunk import Chunk
from ..core.process import signals_deferred
from ..counting.settings import Settings
from ..io.outputs.kinds import TRANSMISSIONS
from .array_options import add_array, array_of, check_array
from .inputs import Input, add_input
from .options import UsageError, as_usage, given
from .outputs import Outputs, add_live
from .survey import add_survey, survey_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="it is made if need be, and only added to")
    add_live(parser)
    add_array(parser)
    add_survey(parser)
    add("--calibration", metavar="FILE", help="from gr-eee calibrate: hides the receiver's spurs")
    add("--band-offset", type=float, metavar="HZ", help="the centre of the only band to keep (0)")
    add("--bandwidth", type=float, metavar="HZ", help="its width (the whole band)")
    add("--json", action="store_true", help="print one object a recording, and no more")
    parser.set_defaults(log=None, append=False)


def run(arguments: argparse.Namespace) -> None:
    from ..io.extraction import Extractor  # scipy.signal is slow to import
    from ..separation.stream import check_band

    folder = arguments.folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file: name the FOLDER after all the inputs")
    check_array(arguments)
    with as_usage():
        band = Settings.of(**given(arguments, ("band_offset", "bandwidth")))
    with Outputs(arguments, TRANSMISSIONS) as out, Input(arguments) as source:
        if source.sample_rate is None:
            raise UsageError(f"{source.name} states no sample rate: give --sample-rate")
        with as_usage():
            check_band(replace(band, sample_rate=source.sample_rate))
        survey = survey_of(arguments, source)
        array = array_of(arguments, source, required=False)
        solver = bearing_solver_of(
            array, source.channels, arguments.array_calibration, arguments.phase_calibration
        )
        settings = replace(band, **given(arguments, ("sample_rate", "calibration")))
        extractor = Extractor(survey, folder, settings, solver)

        def push(chunk: Chunk | None) -> list[bool]:
            with signals_deferred() as caught:
                for each, path in extractor.push(chunk):
                    out.record({**vars(each), "path": str(path)})
                    times = f"{each.start:.3f} to {each.stop:.3f} s"
                    out.say(
                        f"{path.name}: {times}, {each.snr_db:.0f} dB{', collided' * each.collided}"
                    )
            return [bool(caught)]

        with closing(extractor):
            any(source.estimates(push, progress=False))
            push(None)
        if not survey.heard:
            raise source.failure or ValueError(
                f"nothing of {source.name} could be surveyed: it is too short, or fewer than two "
                "channels work. Try gr-eee check"
            )
        out.say(f"{extractor.written} recording{'s' * (extractor.written != 1)} in {folder}")
