"""The share of right counts, method by method, and how often the default method warns.

Real recordings are scored too if EEE_RECORDINGS names their folder.
"""

import numpy as np
from scenes import GROUPS, Case

import eee
from eee.core.numeric import Complex, Mask

METHODS = ("robust", "eee", "kraken", "mdl", "aic", "rmt", "sorte", "ne")
TRIALS = 200


def share(windows: Complex, truth: int, method: str = "robust", **options) -> str:
    try:
        return f"{np.mean(eee.count_sources(windows, method, **options).count == truth):.2f}"
    except ValueError:
        return "-"


def right_and_doubted(case: Case) -> Mask:
    estimates = eee.count_sources(case.windows)
    doubted = ["doubtful" in flags for flags in estimates.flags]
    return np.array([estimates.count == case.truth, doubted])


def methods() -> None:
    outcomes = []
    for group, cases in GROUPS.items():
        print(f"\n| {group} | {' | '.join(f'`{m}`' for m in METHODS)} |")
        print(f"|---|{'---|' * len(METHODS)}")
        for case in cases(TRIALS):
            shares = (share(case.windows, case.truth, method) for method in METHODS)
            print(f"| {case.name} | {' | '.join(shares)} |", flush=True)
            outcomes.append(right_and_doubted(case))
    right, doubted = np.hstack(outcomes)
    for name, chosen in (("wrong", ~right), ("right", right)):
        print(f"Doubtful: {doubted[chosen].sum()} of the {chosen.sum()} {name} counts")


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
    methods()
    calibration_gain()
