"""What the two Monte Carlo subcommands share."""

import argparse
from typing import Any

from .options import add_overwrite, whole


def add_study(parser: argparse.ArgumentParser, trials: int) -> None:
    parser.add_argument(
        "--trials", type=whole(1), default=trials, metavar="N", help="a point (%(default)s)"
    )
    parser.add_argument("--jobs", type=whole(1), metavar="N", help="processes (one a core)")
    add_overwrite(parser)


def progress_bar(total: int) -> Any:
    from tqdm import tqdm  # slow to import

    return tqdm(total=total, unit="trial", unit_scale=True, leave=False, mininterval=1)
