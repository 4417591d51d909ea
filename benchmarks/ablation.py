"""What each cleaning step buys, and how much each empirical constant matters.

Turns each step off, then halves and doubles each constant that is labelled empirical. Name a
section, `steps` or `constants`, to run only that. Recordings count too if EEE_RECORDINGS is set.
"""

import importlib
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scenes import GROUPS, Case

import eee
from eee.conditioning import faults
from eee.conditioning.dependence import propose_without_copies
from eee.core.numeric import Real
from eee.core.process import prepare_for_streaming
from eee.counting import method

PACKAGE = Path(eee.__file__).parent
EMPIRICAL = re.compile(r"^(\w+) = .*# empirical", re.MULTILINE)


def cases(trials: int) -> list[Case]:
    """A few windows of each scene, spread over the recorded ones."""
    every = (case for group in GROUPS.values() for case in group(trials))
    return [
        each._replace(windows=each.windows[:: len(each.windows) // trials or 1]) for each in every
    ]


def shares(scenes: list[Case]) -> Real:
    return np.array([np.mean(eee.count_sources(x).count == truth) for _, truth, x in scenes])


def row(name: str, scenes: list[Case], before: Real, after: Real) -> str:
    worst = (after - before).argmin()
    fall = f"{scenes[worst].name}: {before[worst]:.2f} to {after[worst]:.2f}"
    return f"| {name} | {after.mean():.3f} | {fall if after[worst] < before[worst] else 'None'} |"


def without(step: Any) -> Any:
    """The cleaning, less one stage or one family of copies."""
    copies = partial(propose_without_copies, tuple(f for f in method.COPIES if f is not step))
    changed = {
        name: tuple(copies if isinstance(f, partial) else f for f in stages if f is not step)
        for name, stages in method.CLEANING._asdict().items()
        if isinstance(stages, tuple)
    }
    return mock.patch.object(method, "CLEANING", method.CLEANING._replace(**changed))


def steps() -> None:
    scenes = cases(40)
    before = shares(scenes)
    print(f"| Without | Mean | Largest fall |\n|---|---|---|\n| Nothing | {before.mean():.3f} | |")
    cleaning = method.CLEANING
    listed = (*cleaning.prepare, *cleaning.level, *method.COPIES, *cleaning.explain[1:])
    patches = {
        "restore_clipped": mock.patch.object(faults, "restore_clipped", lambda windows: windows),
        **{step.__name__: without(step) for step in listed},
    }
    for name, patch in patches.items():
        with patch:
            print(row(f"`{name}`", scenes, before, shares(scenes)), flush=True)


def empirical_constants() -> Iterator[tuple[Any, str]]:
    for folder in ("conditioning", "counting", "estimators"):
        for path in sorted((PACKAGE / folder).glob("*.py")):
            for name in EMPIRICAL.findall(path.read_text()):
                yield importlib.import_module(f"eee.{folder}.{path.stem}"), name


def scaled(module: Any, name: str, factor: float) -> ExitStack:
    """Patches the constant in every module that has imported it too."""
    value, patches = getattr(module, name), ExitStack()
    if isinstance(value, tuple):  # lags either way
        reach = int(max(value) * factor)
        new: Any = tuple(lag for lag in range(-reach, reach + 1) if lag)
    else:
        new = type(value)(value * factor)
    users = [each for key, each in sys.modules.items() if key.startswith("eee.")]
    for user in [module] if name.startswith("_") else users:
        if vars(user).get(name) is value:
            patches.enter_context(mock.patch.object(user, name, new))
    return patches


def constants() -> None:
    scenes = cases(10)
    before = shares(scenes)
    print(f"| Constant | Mean | Largest fall |\n|---|---|---|\n| None | {before.mean():.3f} | |")
    for module, name in empirical_constants():
        for word, factor in (("halved", 0.5), ("doubled", 2)):
            with scaled(module, name, factor):
                label = f"`{module.__name__.rpartition('.')[2]}.{name}` {word}"
                print(row(label, scenes, before, shares(scenes)), flush=True)


if __name__ == "__main__":
    prepare_for_streaming()
    for section in (steps, constants):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            print()
            section()
