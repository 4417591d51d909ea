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
        "--figures",
        nargs="+",
        type=int,
        choices=range(1, 10),
        metavar="N",
        help="only these, of 1 to 9",
    )
    add("--seed", type=whole(0), default=0, metavar="N", help="(%(default)s)")
    add_study(parser, TRIALS)


def run(arguments: argparse.Namespace) -> None:
    from ..pictures.sweep_figure import sweep_figure
    from ..studies.questions import QUESTIONS, Question  # these are slow to import

    figures = {
        name: figure
        for name, figure in FIGURES.items()
        if not arguments.figures or figure.number in arguments.figures
    }
    plan = {
        panel: Question(STUDIES[panel], dict.fromkeys(METHODS), trial_share=1.0)
        for figure in figures.values()
        for panel in figure.panels
    }
    if not arguments.figures:
        plan |= QUESTIONS
    trials = {name: max(1, round(plan[name].trial_share * arguments.trials)) for name in plan}
    folder = arguments.output
    folder.mkdir(parents=True, exist_ok=True)
    for file in [f"{name}.csv" for name in plan] + [f"{name}.png" for name in figures]:
        check_writable(folder / file, arguments.overwrite)

    sweeps = {}
    prepare_for_streaming()
    with progress_bar(sum(trials[name] * len(plan[name].study.points) for name in plan)) as bar:
        for name, (study, methods, _) in plan.items():
            sweeps[name] = sweep = run_sweep(
                study.parameter,
                study.points,
                methods,
                trials[name],
                arguments.seed,
                arguments.jobs,
                advance=bar.update,
            )
            sweep.write_csv(folder / f"{name}.csv")
            bar.write(f"{name}: {study.title}; share right in {sweep.trials} trials\n{sweep}\n")
    for name, figure in figures.items():
        panels = [
            (f"Figure {figure.number}: {STUDIES[panel].title}", sweeps[panel])
            for panel in figure.panels
        ]
        save_figure(sweep_figure(panels, figure.outcome), folder / f"{name}.png")
    print(f"plots and CSV are in {folder}")
