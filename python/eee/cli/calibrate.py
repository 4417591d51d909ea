"""Learn a receiver's noise from a stretch with nothing on the air."""

import argparse
import logging
from pathlib import Path

from ..core.estimate import count_words
from ..core.limits import DEFAULT_WINDOW
from ..core.text import check_writable
from ..counting.api import count_from_covariance
from ..stream.noise_learning import CALIBRATION_SAMPLES, NoiseLearner
from ..stream.windows import Windower
from .inputs import Input, add_input, check_output_given
from .options import add_overwrite, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("output", type=Path, metavar="OUTPUT", help="the file to write, as JSON")
    parser.add_argument(
        "--samples",
        type=whole(256),
        default=CALIBRATION_SAMPLES,
        metavar="N",
        help="learn from up to so many (%(default)s)",
    )
    add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    check_output_given(arguments.output, (".json",))
    check_writable(arguments.output, arguments.overwrite)
    with Input(arguments, arguments.output) as source:
        window = min(DEFAULT_WINDOW, arguments.samples, source.length or DEFAULT_WINDOW)
        windower = Windower(source.channels, window)
        learner = NoiseLearner(source.channels, arguments.samples)
        for windows in (batch for chunk in source.chunks for batch in windower.push(chunk)):
            learner.add(windows.samples)
            if learner.is_done or windower.received > 4 * max(
                arguments.samples, CALIBRATION_SAMPLES
            ):
                break
    calibration = learner.calibration()
    calibration.save(arguments.output, arguments.overwrite)
    print(f"{arguments.output}: {source.channels} channels, from {learner.samples} samples")
    if heard := max(0, count_from_covariance(calibration.covariance, calibration.snapshots).count):
        logging.getLogger("eee").warning(
            f"this stretch holds {count_words(heard)}, which the calibration will hide. That is "
            "right for the receiver's own spurs; if a transmitter was on, calibrate again"
        )
