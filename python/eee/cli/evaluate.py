"""Find how often each method is right on your own array and scene, as one parameter varies."""

import argparse
from pathlib import Path

from ..core.process import prepare_for_streaming
from ..core.text import check_writable
from ..counting.settings import Settings
from ..estimators import TABLE
from ..io.outputs.guard import check_distinct
from ..pictures.style import picture_format, save_figure
from ..studies.compare import DEFAULT_METHODS, DEFAULT_TRIALS, sweep_points
from ..studies.study import Sweep, run_sweep
from .options import UsageError, add_counting, add_scene, as_usage, counting_options, literal, scene
from .studies import add_study, progress_bar

_ENOUGH = 0.95
_WINDOWS = ["window", *(str(2**power) for power in range(3, 13))]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--sweep",
        nargs="+",
        default=_WINDOWS,
        metavar=("NAME", "VALUE"),
        help="any option of the scene or the count, and its values; sources takes how many, and "
        "separation the degrees between them (window 8 16 ... 4096)",
    )
    add(
        "--methods",
        nargs="+",
        choices=TABLE,
        default=DEFAULT_METHODS,
        metavar="M",
        help="%(choices)s (robust eee mdl)",
    )
    add("--csv", type=Path, metavar="FILE", help="write the shares and their intervals")
    add("--plot", type=Path, metavar="FILE.png", help="draw them")
    add_study(parser, DEFAULT_TRIALS)
    add_scene(parser, real=True)
    add_counting(parser, stream=False)


def run(arguments: argparse.Namespace) -> None:
    name, *values = arguments.sweep
    name = name.replace("-", "_")
    if not values:
        raise UsageError(f"--sweep {name} needs values, as in --sweep snr_db -5 0 5")
    base, options = scene(arguments), counting_options(arguments)
    options.pop("real")  # the scene's, which its samples tell
    outputs = [path for path in (arguments.csv, arguments.plot) if path]
    read = (options.get("calibration"), base.array)
    check_distinct(outputs, [name for name in read if isinstance(name, str | Path)])
    options = {**options, "array": base.array, "calibration": Settings.of(**options).calibration}
    with as_usage():
        points = sweep_points(base, name, map(literal, values), arguments.window, options)
        if arguments.plot:
            picture_format(arguments.plot)
    for path in outputs:
        check_writable(path, arguments.overwrite)

    prepare_for_streaming()
    with progress_bar(arguments.trials * len(points)) as bar:
        sweep = run_sweep(
            name,
            points,
            arguments.methods,
            arguments.trials,
            arguments.seed,
            arguments.jobs,
            bar.update,
        )
    print(f"Share right in {sweep.trials} simulated trials\n{sweep}")
    for method in sweep.methods:
        print(_answer(sweep, method))
    if arguments.csv:
        sweep.write_csv(arguments.csv)
    if arguments.plot:
        save_figure(sweep.plot(), arguments.plot)


def _answer(sweep: Sweep, method: str) -> str:
    enough = (sweep.share(method) >= _ENOUGH).tolist()
    good = [str(value) for value, passes in zip(sweep.values, enough, strict=True) if passes]
    if not good:
        where = "none of these"
    elif len(good) > 1 and all(enough[-len(good) :]):
        where = f"{sweep.parameter} {good[0]} and beyond"
    else:
        where = f"{sweep.parameter} {', '.join(good)}"
    return f"{method} is right in {_ENOUGH:.0%} of trials at {where}"
