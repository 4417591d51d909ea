"""The ``gr-eee`` command: one module a subcommand."""

import argparse
import logging
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from .. import __version__
from ..core.process import stop_signals
from ..kernels import form_in_use
from .options import UsageError

_NAMES = "count bearings survey view check calibrate calibrate_array record simulate emulate"
_NAMES += " evaluate paper demo companion"
_COMMANDS = [
    import_module(f".{n}", __name__) for n in _NAMES.split() if find_spec(f".{n}", __name__)
]


class _Version(argparse.Action):
    """Unlike argparse's own, it is worked out only when asked for: numba is slow to import."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"gr-eee {__version__} (kernels: {form_in_use()})")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gr-eee", description="Count the transmitters that an antenna array hears."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version, and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name, summary = module.__name__.rpartition(".")[2].replace("_", "-"), module.__doc__
        # An abbreviation that works today could clash with a flag of tomorrow.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 bad input or a failed receiver, 2 wrong usage."""
    arguments = build_parser().parse_args(argv)
    logging.basicConfig(format="gr-eee: %(message)s")
    for number in stop_signals():
        signal.signal(number, signal.default_int_handler)
    try:
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except BrokenPipeError:  # as into `head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        print(f"gr-eee {arguments.command}: interrupted", file=sys.stderr)
        return 1
    except (ValueError, OSError, ImportError, MemoryError) as error:
        hint = ": install it with pip" if isinstance(error, ModuleNotFoundError) else ""
        print(f"gr-eee {arguments.command}: {str(error) or 'out of memory'}{hint}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    return status
