"""Find how often each method is right on your own array and scene, as one parameter varies."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.limits import check_names, check_window, number, whole_number
from ..core.text import check_writable
from ..counting.band_filter import Band
from ..counting.settings import OPTIONS, Settings
from ..estimators import TABLE
from ..evaluate.study import Point, Sweep, run_sweep, spread_angles
from ..simulate.scene import Scene
from ..simulate.simulator import Simulator
from .options import (
    SCENE_OPTIONS,
    UsageError,
    add_counting,
    add_scene,
    as_usage,
    counting_options,
    literal,
    scene,
)
from .studies import add_study, progress_bar, table

_ENOUGH = 0.95
_WINDOWS = ["window", *(str(2**power) for power in range(3, 13))]
_PARAMETERS = tuple(dict.fromkeys(("window", "separation", *SCENE_OPTIONS, *OPTIONS[1:])))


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
        default=["robust", "eee", "mdl"],
        metavar="M",
        help="%(choices)s (robust eee mdl)",
    )
    add("--csv", type=Path, metavar="FILE", help="write the shares and their intervals")
    add("--plot", type=Path, metavar="FILE.png", help="draw them")
    add_study(parser, trials=1000)
    add_scene(parser)
    add_counting(parser, stream=False)


def run(arguments: argparse.Namespace) -> None:
    name, *values = arguments.sweep
    name = name.replace("-", "_")
    if not values:
        raise UsageError(f"--sweep {name} needs values, as in --sweep snr_db -5 0 5")
    base, options = scene(arguments), counting_options(arguments)
    options = {**options, "array": base.array, "calibration": Settings.of(**options).calibration}
    with as_usage():
        check_names([name], _PARAMETERS)
        points = [_point(name, literal(value), base, arguments.window, options) for value in values]
    for path in filter(None, (arguments.csv, arguments.plot)):
        check_writable(path, arguments.overwrite)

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
    print(f"Share right in {sweep.trials} simulated trials\n{table(sweep)}")
    for method in sweep.methods:
        print(_answer(sweep, method))
    if arguments.csv:
        sweep.write_csv(arguments.csv)
    if arguments.plot:
        from ..evaluate.plots import plot_sweeps  # matplotlib is slow to import

        plot_sweeps(arguments.plot, [(f"{sweep.trials} simulated trials a point", sweep)])


def _point(name: str, value: Any, base: Scene, window: int, options: dict[str, Any]) -> Point:
    if name == "sources":
        base = replace(base, sources=spread_angles(whole_number(name, value, 0, 256)))
    elif name == "separation":
        step = number(name, value)
        sources = [
            replace(s, angle=base.sources[0].angle + i * step) for i, s in enumerate(base.sources)
        ]
        base = replace(base, sources=sources)
    elif name in SCENE_OPTIONS:
        base = replace(base, **{name: value})
    options = {**options, name: value} if name in OPTIONS else options
    channels = Simulator(base).channels
    window = check_window(channels, value if name == "window" else window)
    Settings.of(**options).check(channels, window)
    Band.of(Settings.of(**options), window)
    return Point(value, [base], window, options)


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
