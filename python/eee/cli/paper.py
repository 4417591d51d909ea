"""Rerun the nine figures of the EEE paper, and the studies of what it leaves open."""

import argparse
from pathlib import Path

from ..core.process import prepare_for_streaming
from ..core.text import check_writable
from ..pictures.style import save_figure
from ..studies.paper import FIGURES, METHODS, STUDIES, TRIALS
from ..studies.study import run_sweep
from .options import whole
from .studies import add_study, progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", type=Path, default=Path("paper"), metavar="FOLDER", help="(%(default)s)")
    add(
        "--figures", nargs="+", type=int, choices=FIGURES, metavar="N", help="only these, of 1 to 9"
    )
    add("--seed", type=whole(0), default=0, metavar="N", help="(%(default)s)")
    add_study(parser, TRIALS)


def run(arguments: argparse.Namespace) -> None:
    from ..pictures.sweep_figure import sweep_figure
    from ..studies.questions import QUESTIONS  # these are slow to import

    figures = {number: FIGURES[number] for number in arguments.figures or FIGURES}
    plan = {
        name: (STUDIES[name], dict.fromkeys(METHODS), 1.0)
        for _, names in figures.values()
        for name in names
    }
    plan |= {} if arguments.figures else QUESTIONS
    trials = {name: max(1, round(share * arguments.trials)) for name, (*_, share) in plan.items()}
    folder = arguments.output
    folder.mkdir(parents=True, exist_ok=True)
    for name in [*(f"{name}.csv" for name in plan), *(f"figure{number}.png" for number in figures)]:
        check_writable(folder / name, arguments.overwrite)

    panels = {}
    prepare_for_streaming()
    with progress_bar(sum(trials[name] * len(plan[name][0].points) for name in plan)) as bar:
        for name, ((title, parameter, points), methods, _) in plan.items():
            sweep = run_sweep(
                parameter, points, methods, trials[name], arguments.seed, arguments.jobs, bar.update
            )
            sweep.write_csv(folder / f"{name}.csv")
            panels[name] = title, sweep
            bar.write(f"{name}: {title}; share right in {sweep.trials} trials\n{sweep}\n")
    for number, (outcome, names) in figures.items():
        titled = [(f"Figure {number}: {panels[name][0]}", panels[name][1]) for name in names]
        save_figure(sweep_figure(titled, outcome), folder / f"figure{number}.png")
    print(f"plots and CSV are in {folder}")
