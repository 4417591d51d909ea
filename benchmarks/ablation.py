"""How much each of the count's empirical constants matters.

Halves and doubles each, and says how many counts become right or wrong. They are those of random
scenes, of short windows, of random streams, and of recordings if EEE_RECORDINGS is set.
"""

import argparse
import logging
from collections.abc import Callable

import numpy as np
from knobs import empirical_constants
from scenes import RATE, random_scenes, recorded, recordings_folder, short_windows
from streams import counts_of, random_streams, score

import eee
from eee.core.numeric import Real
from eee.core.process import prepare_for_streaming

FOLDERS = ("estimators", "conditioning", "tiles", "tracks", "counting")


def examination(trials: int, seed: int) -> Callable[[], Real]:
    """Call it for each window's mark, 0 or 1, and then each stream's share of right counts."""
    windows = [(truth, x, RATE) for _, truth, x in random_scenes(trials, seed)]
    for _, truth, batch in (*short_windows(trials // 20, seed), *recorded(recordings_folder())):
        windows += [(truth, x, None) for x in batch[:: max(1, 20 * len(batch) // trials)]]
    streams = list(random_streams(trials // 40, seed))

    def marks() -> Real:
        alone = [eee.count_sources(x, sample_rate=rate).count == k for k, x, rate in windows]
        streamed = [score(each, counts_of(each.samples)).right for each in streams]
        return np.array([*alone, *streamed])

    return marks


def main(trials: int, seed: int) -> None:
    constants = empirical_constants(FOLDERS)
    marks = examination(trials, seed)
    before = marks()
    print(f"{before.sum():.1f} of {len(before)} marks, with {len(constants)} constants.\n")
    print("| Constant | Halved: won, lost | Doubled |\n|---|---|---|")
    for constant in constants:
        cells = []
        for factor in (0.5, 2):
            with constant.set_to(factor * constant.value):
                change = marks() - before
            cells.append(f"+{change[change > 0].sum():.1f} -{abs(change[change < 0].sum()):.1f}")
        print(f"| `{constant.name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    prepare_for_streaming()
    logging.disable(logging.WARNING)
    main(**vars(parser.parse_args()))
