"""Measure each channel's gain, phase and delay on a known transmitter, or through a splitter."""

import argparse
from pathlib import Path

from ..core.limits import MAX_WINDOW
from ..core.text import check_writable
from .array_options import add_array, array_of, check_array
from .inputs import Input, add_input, check_output_given
from .options import add_overwrite, counting_options, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("output", type=Path, metavar="OUTPUT", help="the file to write, as JSON")
    add_array(parser, calibration=False)
    group = parser.add_argument_group("transmitter")
    add, either = group.add_argument, group.add_mutually_exclusive_group(required=True).add_argument
    either("--angle", type=float, metavar="DEGREES", help="its bearing from the array")
    either("--splitter", action="store_true", help="it feeds every channel in phase, by cable")
    add("--band-offset", type=float, metavar="HZ", help="its band's centre, if others are on (0)")
    add("--bandwidth", type=float, metavar="HZ", help="its width; a fraction if no rate is known")
    add("--calibration", metavar="FILE", help="of the noise, from gr-eee calibrate")
    add("--samples", type=whole(256, MAX_WINDOW), metavar="N", help="use up to so many (2^18)")
    add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..bearings.array_calibration import ARRAY_CALIBRATION_SAMPLES, calibrate_array

    check_output_given(arguments.output, (".json",))
    check_array(arguments)
    options = counting_options(arguments)
    check_writable(arguments.output, arguments.overwrite)
    with Input(arguments, arguments.output) as source:
        array = None if arguments.splitter else array_of(arguments, source)
        options.update(array=array, sample_rate=source.sample_rate, splitter=arguments.splitter)
        samples = source.read(arguments.samples or ARRAY_CALIBRATION_SAMPLES).samples
    measured = calibrate_array(
        samples, angle=arguments.angle, frequency=source.frequency, **options
    )
    measured.save(arguments.output, arguments.overwrite)
    print(f"{arguments.output}: {source.channels} channels, from {samples.shape[1]} samples")
    print("channel  gain (dB)  phase (°)  delay (samples)")
    for row in zip(
        range(source.channels), measured.gains_db, measured.phases, measured.delays, strict=True
    ):
        print("{:7}  {:9.2f}  {:9.1f}  {:15.3f}".format(*row))
