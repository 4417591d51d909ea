"""How much each of the count's empirical constants matters.

Halves and doubles each, and says how many windows become right or wrong, and how many only change
their flags. The windows are random scenes, short ones, and recordings if EEE_RECORDINGS is set.
"""

import argparse
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from unittest import mock

from scenes import RATE, random_scenes, recorded, recordings_folder, short_windows

import eee
from eee.core.process import prepare_for_streaming
from eee.kernels.compiled import Kernel

PACKAGE = Path(eee.__file__).parent
EMPIRICAL = re.compile(r"(?:^|, )(\w+)(?=(?:, \w+)* = .*# empirical)", re.MULTILINE)
FOLDERS = ("kernels", "estimators", "conditioning", "tiles", "counting")


@contextmanager
def scaled(module: ModuleType, name: str, factor: float) -> Iterator[None]:
    """Changes a constant wherever it has been imported. Its kernels take their numpy forms."""
    value = getattr(module, name)
    modules = [each for key, each in sys.modules.items() if key.startswith("eee.")]
    users = [module] if name.startswith("_") else [m for m in modules if vars(m).get(name) is value]
    caches = [f for m in modules for f in vars(m).values() if hasattr(f, "cache_clear")]
    with ExitStack() as patches:
        for user in users:
            patches.enter_context(mock.patch.object(user, name, type(value)(value * factor)))
            for each in vars(user).values():
                if isinstance(each, Kernel) and user.__name__.startswith("eee.kernels"):
                    patches.enter_context(mock.patch.object(each, "_compiled", each.plain))
        for each in caches:
            each.cache_clear()
            patches.callback(each.cache_clear)
        yield


def main(trials: int, seed: int) -> None:
    windows = [(truth, x, RATE) for _, truth, x in random_scenes(trials, seed)]
    for _, truth, batch in (*short_windows(trials // 20, seed), *recorded(recordings_folder())):
        windows += [(truth, x, None) for x in batch[:: max(1, 20 * len(batch) // trials)]]

    def outcomes() -> list[tuple[bool, tuple[str, ...]]]:
        estimates = ((truth, eee.count_sources(x, sample_rate=rate)) for truth, x, rate in windows)
        return [(each.count == truth, each.flags) for truth, each in estimates]

    def changes() -> str:
        pairs = list(zip(before, outcomes(), strict=True))
        won, lost = (sum(a[0] != b[0] == right for a, b in pairs) for right in (True, False))
        return f"+{won} -{lost} ({sum(a[0] == b[0] and a != b for a, b in pairs)})"

    before = outcomes()
    print(f"{sum(right for right, _ in before)} of {len(before)} windows are right.\n")
    print("| Constant | Halved: won, lost (flags) | Doubled |\n|---|---|---|")
    for path in (path for folder in FOLDERS for path in sorted(PACKAGE.glob(f"{folder}/*.py"))):
        if (module := f"eee.{path.parent.name}.{path.stem}") not in sys.modules:
            continue  # the count does not use it
        for name in EMPIRICAL.findall(path.read_text("utf-8")):
            cells = []
            for factor in (0.5, 2):
                with scaled(import_module(module), name, factor):
                    cells.append(changes())
            print(f"| `{module[4:]}.{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    prepare_for_streaming()
    main(**vars(parser.parse_args()))
