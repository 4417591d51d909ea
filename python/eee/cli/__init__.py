"""The ``gr-eee`` command. Each subcommand in `_COMMANDS` is a module; they share these:

options, array_options   groups of flags
inputs                   INPUT: a recording or a receiver
outputs                  --json, --log and --plot, none of which can cost another
loops, player            the loops over windows that commands share; playing them in `view`
serving                  --serve and --gps, for mapping tools
studies                  the flags and the progress bar of `evaluate` and `paper`
screen                   opening a display's window
summary, bearing_summary, survey_tables, emitter_log   what is printed for people
"""

import argparse
import atexit
import gc
import logging
import re
import signal
import sys
from collections.abc import Container, Sequence
from importlib import import_module

from .. import __version__
from ..core.process import discard_standard_output, stop_signals

# Each has a module of its name, with `add_arguments` and `run`. Only the one in use is imported.
_COMMANDS = {
    "count": "count the sources in a recording or from a receiver",
    "explain": "say why one window has its count",
    "survey": "list every transmitter in the band",
    "bearings": "find the direction of each source",
    "locate": "put each transmitter on a map, from a drive or from fixed stations",
    "extract": "write each transmission as a small recording of its own",
    "view": "watch the count, the bearings, the survey or the map in a window",
    "report": "summarise and draw a log",
    "check": "check that the channels are fit to count with",
    "calibrate": "learn the receiver's noise from a quiet stretch",
    "calibrate-array": "calibrate the array on a transmitter at a known bearing",
    "record": "record a receiver, or convert a recording, to SigMF",
    "simulate": "write a simulated recording",
    "emulate": "serve a scene or a recording as a KrakenSDR would",
    "evaluate": "find how often each method is right on your own scene",
    "paper": "rerun the figures of the EEE paper",
    "demo": "count simulated transmitters in a flowgraph",
    "companion": "start GNU Radio Companion with the blocks",
}


def build_parser(wanted: Container[str] = _COMMANDS) -> argparse.ArgumentParser:
    """It lists every command, and knows the flags of those that are `wanted`."""
    parser = argparse.ArgumentParser(
        prog="gr-eee", description="Count the transmitters that an antenna array hears."
    )
    parser.add_argument("--version", action="version", version=f"gr-eee {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        # An abbreviation that works today could clash with a flag of tomorrow.
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        # Before Python 3.14, argparse takes a value such as -300e3 or -20,snr_db=5 for a flag.
        command._negative_number_matcher = re.compile(r"-\.?\d")
        if name in wanted:
            module = import_module(f".{name.replace('-', '_')}", __name__)
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _with_flags(error: str, options: Container[str]) -> str:
    """The library's cures name its options, as in "set overwrite". Here they are flags."""

    def as_flag(cure: re.Match[str]) -> str:
        lead, name = cure.groups()
        return f"{lead}--{name.replace('_', '-')}" if name in options else cure[0]

    return re.sub(r"((?:: |, |or )(?:set|give|raise) )(\w+)(?= |,|$)", as_flag, error)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 bad input or a failed receiver, 2 wrong usage."""
    argv = sys.argv[1:] if argv is None else argv
    arguments = build_parser(wanted=argv).parse_args(argv)
    from .options import UsageError  # it brings the library, which --help does not need

    logging.basicConfig(format="gr-eee: %(message)s")
    # Python's last collection of garbage would walk all of numba: a sixth of a short run.
    atexit.register(gc.freeze)
    for number in stop_signals():
        signal.signal(number, signal.default_int_handler)
    try:
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except BrokenPipeError:
        discard_standard_output()
        return 0
    except KeyboardInterrupt:
        print(f"gr-eee {arguments.command}: interrupted", file=sys.stderr)
        return 1
    except (ValueError, OSError, ImportError, MemoryError) as error:
        hint = ": install it with pip" if isinstance(error, ModuleNotFoundError) else ""
        words = _with_flags(str(error) or "out of memory", vars(arguments))
        print(f"gr-eee {arguments.command}: {words}{hint}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    return status
