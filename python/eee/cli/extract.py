"""Write each transmission as a small SigMF recording, with the other transmitters nulled."""

from __future__ import annotations

import argparse
import math
import re
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..bearings.solver import bearing_solver_of
from ..core.chunk import Chunk
from ..core.process import signals_deferred
from ..counting.settings import Settings
from ..io.outputs.kinds import TRANSMISSIONS
from ..pictures.shown import partner_words, plural
from .array_options import add_array, array_of, check_array
from .inputs import Input, add_input
from .options import UsageError, as_usage, given
from .outputs import Outputs, add_live, add_log
from .serving import add_gps
from .survey import Watch, add_survey

if TYPE_CHECKING:
    from ..io.extraction import Extractor, Kept

_SIZE = re.compile(r"\s*([\d.]+(?:e\+?\d+)?)\s*([kmgt]?)(i?)b?\s*", re.IGNORECASE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="it is made if need be, and only added to")
    add_live(parser)
    add_array(parser)
    add_survey(parser)
    add("--calibration", metavar="FILE", help="from gr-eee calibrate: hides the receiver's spurs")
    keep = parser.add_argument_group("what is kept; a log holds every transmission").add_argument
    keep(
        "--band-offset",
        type=float,
        metavar="HZ",
        help="of the only band to keep, from the tuning (0)",
    )
    keep("--bandwidth", type=float, metavar="HZ", help="its width (the whole band)")
    keep("--only-collided", action="store_true", help="only the transmissions that collided")
    keep(
        "--max-size",
        type=_size,
        default=math.inf,
        metavar="BYTES",
        help="no more once the folder holds so much, such as 500M or 2G",
    )
    add("--json", action="store_true", help="print one object a recording, and no more")
    add_log(parser)
    add_gps(parser)


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file: name the FOLDER after all the inputs")
    check_array(arguments)
    with as_usage():
        band = Settings.of(**given(arguments, ("band_offset", "bandwidth")))
    if arguments.log and Path(arguments.log).expanduser().parent.resolve() == folder.resolve():
        folder.mkdir(parents=True, exist_ok=True)
    with Outputs(arguments, TRANSMISSIONS) as out, ExitStack() as stack:
        watch = Watch(arguments, out, prints_rows=False)
        source = stack.enter_context(Input(arguments, *out.files))
        out.serving.follow(source)
        extractor = stack.enter_context(closing(_extractor(arguments, source, watch, band)))
        watch.say_array()

        def push(chunk: Chunk | None) -> list[bool]:
            """Whether Ctrl-C was pressed meanwhile."""
            with signals_deferred() as caught:
                for kept in extractor.push(chunk, watch.reports(chunk)):
                    out.record({**vars(kept.transmission), "path": str(kept.path)}, logs=False)
                    out.say(_line(kept))
            return [bool(caught)]

        with suppress(KeyboardInterrupt):
            any(source.estimates(push, progress=False))
        push(None)
        watch.finish()
        if extractor.left_for_room:
            out.say(f"no room for all of {plural(extractor.left_for_room, 'transmission')}")
        out.say(f"{plural(extractor.written, 'recording')} in {folder}")


def _extractor(
    arguments: argparse.Namespace, source: Input, watch: Watch, band: Settings
) -> Extractor:
    """Begin the watch, and make what keeps its transmissions."""
    from ..io.extraction import Extractor  # scipy is slow to import
    from ..separation.stream import check_band

    if source.sample_rate is None:
        raise UsageError(f"{source.name} states no sample rate: give --sample-rate")
    with as_usage():
        check_band(replace(band, sample_rate=source.sample_rate))
    watch.begin(source, may_skip=False)
    array = array_of(arguments, source, required=False)
    solver = bearing_solver_of(
        array, source.channels, arguments.array_calibration, arguments.phase_calibration
    )
    return Extractor(
        watch.survey,
        arguments.folder.expanduser(),
        replace(band, **given(arguments, ("sample_rate", "calibration"))),
        solver,
        only_collided=arguments.only_collided,
        max_size=arguments.max_size,
    )


def _line(kept: Kept) -> str:
    heard = kept.transmission
    words = f"{kept.path.name}: {heard.start:.3f} to {heard.stop:.3f} s, {heard.snr_db:.0f} dB"
    if heard.collided:
        words += f", collided with {partner_words(heard.collided_with)}"
    return words


def _size(text: str) -> float:
    """Bytes, as 2000000, 2e6, 2M or 2 MB. 2MiB counts in powers of 1024."""
    with suppress(ValueError):
        if parts := _SIZE.fullmatch(text):
            digits, prefix, is_binary = parts.groups()
            exponent = " kmgt".index(prefix.lower() or " ")
            return float(float(digits) * (1024 if is_binary else 1000) ** exponent)
    raise argparse.ArgumentTypeError(f"expected a number of bytes, such as 500M or 2G: {text!r}")
