"""The groups of flags that several subcommands share."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import Any

from ..core.array_text import FORMS
from ..core.limits import DEFAULT_WINDOW, MAX_WINDOW, whole_number
from ..core.text import check_writable
from ..counting.settings import DEFAULT_TOLERANCE_DB, OPTIONS, Settings
from ..estimators import DEFAULT_METHOD, TABLE
from ..pictures.style import picture_format
from ..simulate.named_scenes import NAMED_SCENES
from ..simulate.scene import FIELDS, WAVEFORMS, Scene
from ..simulate.terrain import TERRAINS

_LOWEST_TUNING = 9e3  # physical: Hz, where the allocated radio spectrum begins


class UsageError(ValueError):
    """The command line is wrong, whatever the input."""


@contextmanager
def as_usage() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise UsageError(error) from None


def whole(least: int, most: float = float("inf")) -> Callable[[str], int]:
    """An argument type that takes 1e6 too."""

    def convert(text: str) -> int:
        try:
            return whole_number("it", literal(text), least, most)
        except ValueError as error:
            raise argparse.ArgumentTypeError(error) from None

    return convert


def literal(text: str) -> Any:
    """A number, True, False or None if it reads as one; else the text."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these options that were typed; the library knows the others' defaults."""
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def check_frequency(frequency: float | None, sample_rate: float | None) -> None:
    """Refuse a --frequency in MHz: no radio is tuned so low, and the band would reach below 0."""
    if frequency and 0 < frequency < min(_LOWEST_TUNING, (sample_rate or float("inf")) / 2):
        raise UsageError(f"--frequency is in Hz: for {frequency:g} MHz, give {frequency:.10g}e6")


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def check_plot(arguments: argparse.Namespace) -> None:
    """Refuse, before a long run, a --plot that could not be written after it."""
    check_writable(arguments.plot, arguments.overwrite)
    picture_format(arguments.plot)


class _Methods(argparse.Action):
    """Takes the names of methods: the first as `method`, and all as `methods`.

    What follows them is the INPUT, so that --method may stand before that.
    """

    def __call__(self, parser: Any, namespace: Any, values: Any, _flag: Any = None) -> None:
        names = list(takewhile(TABLE.__contains__, values))
        rest = values[len(names) :]
        if not names or (rest and namespace.input):
            raise argparse.ArgumentError(
                self, f"invalid choice: {rest[0]!r} (choose from {', '.join(TABLE)})"
            )
        namespace.method, namespace.methods = names[0], list(dict.fromkeys(names))
        if rest:
            namespace.input = rest
            next(each for each in parser._actions if each.dest == "input").required = False


def add_counting(
    parser: argparse.ArgumentParser,
    stream: bool = True,
    hop: bool = True,
    several: bool = False,
    limit: bool = True,
) -> None:
    """Without `stream`, only what applies to separate windows. --method may take `several`.

    `hop` and `limit` add --hop and --windows.
    """
    add = parser.add_argument_group("counting").add_argument
    add(
        "--window",
        type=whole(2, MAX_WINDOW),
        default=DEFAULT_WINDOW,
        metavar="N",
        help="samples in a window (%(default)s)",
    )
    if several:
        parser.set_defaults(methods=[DEFAULT_METHOD])
        add(
            "--method",
            action=_Methods,
            nargs="+",
            default=DEFAULT_METHOD,
            metavar="M",
            help=f"{', '.join(TABLE)} (%(default)s); several are put side by side",
        )
    elif stream:
        add(
            "--method",
            choices=TABLE,
            default=DEFAULT_METHOD,
            metavar="M",
            help="%(choices)s (%(default)s)",
        )
    if stream and limit:
        add("--windows", type=whole(1), metavar="N", help="stop after so many windows")
    if stream:
        add("--hold", type=whole(0), metavar="N", help="windows that a new count must last (1)")
        add("--array", help="line[:SPACING], for --forward-backward and --smoothing")
    if stream and hop:
        add("--hop", type=whole(1), metavar="N", help="from one window to the next (the window)")
    add(
        "--false-alarm",
        type=float,
        metavar="P",
        help=f"for robust and rmt ({Settings.false_alarm})",
    )
    add(
        "--tolerance-db",
        type=float,
        metavar="DB",
        help=f"for unequal noise ({DEFAULT_TOLERANCE_DB})",
    )
    add(
        "--dynamic-range-db",
        type=float,
        metavar="DB",
        help="ignore what is this far below the strongest",
    )
    add(
        "--remove-mean", action=argparse.BooleanOptionalAction, help="the DC offset (on for robust)"
    )
    add("--calibration", metavar="FILE", help="from gr-eee calibrate")
    add("--band-offset", type=float, metavar="HZ", help="a band's centre, from the tuning (0)")
    add("--bandwidth", type=float, metavar="HZ", help="its width; a fraction if no rate is known")
    add("--forward-backward", action="store_true", help="separate two coherent paths")
    add("--smoothing", type=whole(1), metavar="N", help="average so many subarrays (1)")


def counting_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = given(arguments, OPTIONS)
    with as_usage():
        Settings.of(**{**options, "calibration": None})
    return options


def add_scene(parser: argparse.ArgumentParser, real: bool = False) -> None:
    """With `real`, the sensors may be real-valued."""
    add = parser.add_argument_group("simulated scene").add_argument
    add(
        "--sources",
        nargs="*",
        type=_source,
        default=[-20, 35],
        metavar="SOURCE",
        help="each an angle in degrees, or like angle=-20,snr_db=5,waveform=fm,start=1 (-20 35); "
        f"waveforms: {', '.join(WAVEFORMS)}; add echo=ANGLE:AMPLITUDE:DELAY for each echo. "
        "busy433 alone is a busy 433 MHz band, heard on a ring",
    )
    add("--array", help=f"{FORMS} (line)")
    add("--channels", type=whole(2), metavar="P", help="antennas on a line or circle (5)")
    add("--snr-db", type=float, metavar="DB", help=f"of each source ({Scene.snr_db:g})")
    add(
        "--epsilon",
        type=float,
        help=f"share of noise samples that are impulses ({Scene.epsilon:g})",
    )
    add("--eta", type=float, help=f"their power over the background ({Scene.eta:g})")
    add("--joint-impulses", action="store_true", help="impulses strike all channels at once")
    add("--gain-spread-db", type=float, metavar="DB", help="gains lie within plus or minus this")
    add("--skew", type=float, metavar="SAMPLES", help="delays lie within plus or minus this")
    add("--dc-db", type=float, metavar="DB", help="a DC offset, over the noise")
    add("--full-scale", type=float, metavar="A", help="clip here; the noise has amplitude 1")
    add("--bits", type=whole(1), metavar="N", help="the converter's resolution")
    add("--sample-rate", type=float, metavar="HZ", help="the unit of frequencies and times")
    add("--frequency", type=float, metavar="HZ", help="the centre; it sizes an array in metres")
    add("--terrain", choices=TERRAINS, help="the echoes of a standard delay profile")
    add("--doppler", type=float, metavar="HZ", help="drive: the shift of a path from ahead")
    add("--turn-rate", type=float, metavar="DEGREES", help="the array turns so far a second")
    add("--drift", type=float, metavar="HZ", help="each oscillator is off by up to this")
    add("--gain-step-db", type=float, metavar="DB", help="gains jump within plus or minus this")
    add("--gain-ramp-db", type=float, metavar="DB", help="gains glide within plus or minus this")
    add("--gain-period", type=float, metavar="SECONDS", help="between such changes (4096 samples)")
    add("--image-db", type=float, metavar="DB", help="an I/Q image, over the signal; such as -25")
    add("--noise-spread-db", type=float, metavar="DB", help="floors lie within plus or minus this")
    if real:
        add("--real", action="store_true", help="real-valued sensors, as in the EEE paper")
        add("--wave-speed", type=float, metavar="M/S", help="with --real: 343 for sound in air")
    add("--seed", type=whole(0), default=0, metavar="N", help="(%(default)s)")


def scene(arguments: argparse.Namespace, **defaults: Any) -> Scene:
    typed = {**defaults, **given(arguments, FIELDS)}
    names = [source for source in arguments.sources if isinstance(source, str)]
    if not typed.get("real"):
        check_frequency(arguments.frequency, typed.get("sample_rate"))
    with as_usage():
        if not names:
            return Scene(**typed)
        if len(arguments.sources) > 1:
            raise ValueError(f"--sources {names[0]} is a whole scene: give no other source")
        return Scene(**{**typed, "sources": names[0]})


def _source(text: str) -> dict[str, Any] | str:
    """The fields of a `Source`, or the name of a scene."""
    if text in NAMED_SCENES:
        return text
    source: dict[str, Any] = {}
    for name, _, value in (part.rpartition("=") for part in text.split(",")):
        if name.strip() in ("echo", "echoes"):
            source.setdefault("echoes", []).append([literal(part) for part in value.split(":")])
        else:
            source[name.strip() or "angle"] = literal(value.strip())
    return source
