"""Start GNU Radio Companion so that it finds these blocks, in a virtual environment too."""

import argparse
import importlib.util
import os
import shutil
import site
import sys
from pathlib import Path

_BLOCKS = Path("share/gnuradio/grc/blocks")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="flowgraphs to open")


def run(arguments: argparse.Namespace) -> None:
    program = shutil.which("gnuradio-companion")
    if program is None or importlib.util.find_spec("gnuradio") is None:
        raise OSError(
            "GNU Radio Companion was not found for this Python: install GNU Radio, and make a "
            "virtual environment from its Python with --system-site-packages"
        )
    if sys.platform == "linux" and not (
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    ):
        raise OSError("there is no screen for GNU Radio Companion: grcc compiles without one")
    folders = [*filter(None, [os.environ.get("GRC_BLOCKS_PATH")]), str(blocks_folder())]
    environment = {**os.environ, "GRC_BLOCKS_PATH": os.pathsep.join(folders)}
    # GRC runs flowgraphs with its own interpreter, so that must be ours.
    os.execve(sys.executable, [sys.executable, program, *arguments.files], environment)


def blocks_folder() -> Path:
    """The block files that belong to this copy of the package: a checkout's or an install's."""
    package = Path(__file__).resolve().parents[1]
    prefixes = [*package.parents, Path(sys.prefix), Path(site.getuserbase())]
    for folder in [package.parents[1] / "grc", *(prefix / _BLOCKS for prefix in prefixes)]:
        if (folder / "eee_source_counter.block.yml").is_file():
            return folder
    raise OSError("the block files of gr-eee were not found: install it again")
