"""How often the count is right, how often it warns, and what EEE's entropy step adds.

Real recordings are scored too if EEE_RECORDINGS names their folder.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable
from unittest import mock

import numpy as np
from scenes import RATE, Case, random_scenes, recorded, recordings_folder, short_windows

import eee
from eee.core.numeric import Complex, Integer
from eee.core.process import prepare_for_streaming
from eee.estimators import robust_eee

STEPS = ("covariance", "channels", "gain steps", "tiles", "noise")
NO_ENTROPY = "No entropy"
COLUMNS = {
    "`robust`": "robust",
    NO_ENTROPY: "robust",
    "Cleaned MDL": eee.Method("m", "mdl", clean=True),
    "`eee`": "eee",
    "`mdl`": "mdl",
    "`kraken`": "kraken",
}


def counts(windows: Complex, **options) -> Integer:
    """By each of `COLUMNS`. With rising scores, the noise test takes off one source at a time."""
    found = []
    for name, method in COLUMNS.items():
        rising = lambda values: np.ones(values.shape).cumsum(axis=1)  # noqa: E731
        scores = rising if name == NO_ENTROPY else robust_eee.entropy_steps
        with mock.patch.object(robust_eee, "entropy_steps", scores):
            found.append(eee.count_sources(windows, method, **options).count)
    return np.array(found)


def share(windows: Complex, truth: int, **options) -> str:
    return f"{np.mean(eee.count_sources(windows, **options).count == truth):.2f}"


def print_table(title: str, rows: dict[str, Integer]) -> None:
    """Of each row's errors, shaped (columns, windows)."""
    print(f"\n| {title} | Windows | {' | '.join(COLUMNS)} |\n|{'---|' * (len(COLUMNS) + 2)}")
    for name, errors in rows.items():
        shares = " | ".join(f"{each:.3f}" for each in (errors == 0).mean(axis=1))
        print(f"| {name} | {errors.shape[1]} | {shares} |", flush=True)


def anywhere(trials: int, seed: int) -> None:
    errors, doubted, so_far, members = [], [], [], defaultdict(list)
    for trial, (traits, truth, window) in enumerate(random_scenes(trials, seed)):
        errors.append(counts(window, sample_rate=RATE) - truth)
        told = eee.explain(window, sample_rate=RATE)
        doubted.append("doubtful" in told.estimate.flags)
        so_far.append([step.count == truth for step in told.steps if step.name in STEPS])
        for trait in traits.items():
            members[": ".join(trait)].append(trial)
    table = np.transpose(errors)
    rows = {name: table[:, members[name]] for name in sorted(members)}
    print_table("Random scenes", {"All": table, **rows})
    print(f"\nToo many: {(table[0] > 0).sum()}; too few: {(table[0] < 0).sum()}")
    print(f"Off by more than one: {(abs(table[0]) > 1).sum()}")
    for name, chosen in (("wrong", table[0] != 0), ("right", table[0] == 0)):
        print(f"Doubtful: {np.array(doubted)[chosen].mean():.1%} of {chosen.sum()} {name} counts")
    for name, right in zip(STEPS, np.mean(so_far, axis=0), strict=True):
        print(f"Right after {name}: {right:.3f}")
    print(f"Entropy changed {(table[0] != table[1]).sum()} counts")


def named(title: str, cases: Iterable[Case]) -> None:
    print_table(title, {name: counts(windows) - truth for name, truth, windows in cases})


def false_alarms(trials: int, seed: int) -> None:
    print("\n| White noise alone | Windows | Counted as sources |\n|---|---|---|")
    for channels, length, options in (
        (5, 4096, {}),
        (5, 4096, {"tolerance_db": 0}),
        (5, 64, {}),
        (10, 12, {}),
    ):
        simulator, batches = eee.Simulator(eee.Scene([], channels), seed), []
        for _ in range(trials // 10):
            windows = simulator.read(100 * length).reshape(channels, 100, -1).swapaxes(0, 1)
            batches.append(eee.count_sources(windows, **options).count)
        found = np.concatenate(batches)
        print(f"| {channels} × {length} {options or ''} | {len(found)} | {(found > 0).sum()} |")


def calibration_gain() -> None:
    def heard(sources):
        simulator = eee.Simulator(eee.Scene(sources, gain_spread_db=1.5))
        return simulator.read(2**20 + 200 * 16384)

    def windows(sources):
        return heard(sources)[:, 2**20 :].reshape(5, -1, 16384).swapaxes(0, 1)

    spur = {"angle": 50, "snr_db": 0, "waveform": "tone"}
    plain, spurious = (eee.calibrate(heard(sources)[:, : 2**20]) for sources in ([], [spur]))
    print("\n| Windows of 16384, gains ±1.5 dB | Uncalibrated | Calibrated |\n|---|---|---|")
    for snr_db in (-8, -10, -12, -14, -16, -18, -20):
        x = windows([{"angle": -20, "snr_db": snr_db}])
        print(f"| One source at {snr_db} dB | {share(x, 1)} | {share(x, 1, calibration=plain)} |")
    x = windows([spur])
    print(f"| None, but a spur at 0 dB | {share(x, 0)} | {share(x, 0, calibration=spurious)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    prepare_for_streaming()
    anywhere(arguments.trials, arguments.seed)
    named("Recorded", recorded(recordings_folder()))
    named("Short windows", short_windows(arguments.trials, arguments.seed))
    false_alarms(arguments.trials, arguments.seed)
    calibration_gain()
