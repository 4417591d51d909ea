"""What the two Monte Carlo subcommands share."""

import argparse
from typing import Any

from ..evaluate.study import Sweep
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


def table(sweep: Sweep) -> str:
    """Shares right, a row a point; a dash where a method refuses the windows."""
    rows = [[sweep.parameter, *sweep.methods]]
    for i, value in enumerate(sweep.values):
        shares = [f"{sweep.share(method)[i]:.3f}".replace("nan", "-") for method in sweep.methods]
        rows.append([str(value), *shares])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
