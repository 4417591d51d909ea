"""The flags that describe the array, for the commands that take bearings."""

import argparse
from typing import Any

from ..bearings.finder import BearingFinder
from ..core.geometry import Array, as_array, names_file
from .inputs import Input
from .options import UsageError, as_usage, counting_options, given


def add_array(parser: argparse.ArgumentParser, calibration: bool = True) -> None:
    """Call it after `add_counting`, whose --array it replaces."""
    add = parser.add_argument_group("array", conflict_handler="resolve").add_argument
    add(
        "--array",
        help="circle:radius=0.2m, line:0.15m, 'X,Y;X,Y;... m', a .csv file of positions or the "
        "KrakenSDR software's settings.json; without a unit, in wavelengths (the recording's own)",
    )
    if calibration:
        add("--array-calibration", metavar="FILE", help="from gr-eee calibrate-array")
        add(
            "--phase-calibration",
            type=float,
            nargs="+",
            metavar="DEGREES",
            help="the phase that each channel adds",
        )


def check_array(arguments: argparse.Namespace) -> None:
    """Refuse a mistyped --array before the input is opened, and a receiver retuned."""
    if arguments.array is None:
        return
    if names_file(arguments.array):
        as_array(arguments.array)  # a bad file is bad input, not wrong usage
        return
    with as_usage():
        as_array(arguments.array)


def array_of(arguments: argparse.Namespace, source: Input, required: bool = True) -> Array | None:
    """That of --array, or else the recording's own."""
    description = source.array if arguments.array is None else arguments.array
    if description is None:
        if required:
            raise UsageError(
                f"{source.name} does not say where its antennas are: give --array, such as "
                "circle:radius=0.2m"
            )
        return None
    array = as_array(description, source.channels)
    if array.in_metres and source.frequency is None:
        raise ValueError(
            f"the array is in metres, but {source.name} states no frequency: give --frequency"
        )
    return array


def array_calibrations(arguments: argparse.Namespace) -> dict[str, Any]:
    return given(arguments, ("array_calibration", "phase_calibration"))


def finder_of(arguments: argparse.Namespace, source: Input) -> BearingFinder:
    """As `add_input`, `add_counting` and `add_array` describe it."""
    options = {
        **counting_options(arguments),
        **given(arguments, ("window", "hop", "hold")),
        **array_calibrations(arguments),
        "array": array_of(arguments, source),
    }
    return BearingFinder(source.channels, **options, **source.aligning)
