"""The share of right counts, method by method.

Real recordings are scored too if EEE_RECORDINGS names their folder.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import loadmat

import eee
from eee.core.numeric import Complex
from eee.evaluate.study import spread_angles

METHODS = ("robust", "eee", "kraken", "mdl", "aic", "rmt", "sorte", "ne")
TRIALS = 500
Case = tuple[str, int, Complex]


def simulated(levels, length=4096, channels=5, source=None, **scene) -> Complex:
    """Each trial has its own angles, at least a beam apart, and its own receiver."""
    rng = np.random.default_rng(0)
    windows = []
    for seed in range(TRIALS):
        slots = np.sin(np.radians(spread_angles(channels))) + rng.uniform(-1, 1) / channels
        angles = np.degrees(np.arcsin(rng.permutation(slots)))
        sources = [
            {"angle": a, "snr_db": db, **(source or {})}
            for a, db in zip(angles, levels, strict=False)
        ]
        windows.append(eee.Simulator(eee.Scene(sources, channels, **scene), seed).read(length))
    return np.array(windows)


def simulated_cases() -> Iterator[Case]:
    narrow = {"bandwidth": 0.2}
    yield "Nothing on the air, gains ±2 dB", 0, simulated([], gain_spread_db=2)
    filtered = signal.lfilter(signal.firwin(129, 0.1), 1, simulated([], 1024))
    yield "Nothing, noise filtered to a tenth", 0, filtered
    yield "One at -6 dB", 1, simulated([-6])
    yield "Two at 40 and 5 dB", 2, simulated([40, 5])
    yield "Four on five channels", 4, simulated([15, 12, 10, 10])
    yield "Two, ε=0.01, η=1000", 2, simulated([10, 5], epsilon=0.01, eta=1000)
    yield "Two at 25 dB, ε=0.1, η=1000", 2, simulated([25, 25], epsilon=0.1, eta=1000)
    yield "Two, gains ±2 dB, DC, 8 bits", 2, simulated([20, 8], gain_spread_db=2, dc_db=0, bits=8)
    yield "Two at 30 and 10 dB, skew ±0.5", 2, simulated([30, 10], source=narrow, skew=0.5)
    yield (
        "Three tones, skew ±0.5",
        3,
        simulated([30, 20, 10], source={"waveform": "tone"}, skew=0.5),
    )
    echo = {"bandwidth": 0.8, "echoes": [(50, 0.5, 3)]}
    yield "One with an echo 3 samples late", 1, simulated([25], source=echo)
    yield "Five on 10 channels, 12 snapshots", 5, simulated([8] * 5, 12, 10)
    yield "Two on 32 channels, 16 snapshots", 2, simulated([10, 5], 16, 32)


def takes(folder: Path) -> list[tuple[float, float, Complex]]:
    """Angle in degrees, range in metres, and samples. signal33 lost sync, and is left out."""
    files = [loadmat(p) for p in sorted(folder.glob("rtlsdr9/*.mat")) if p.stem != "signal33"]
    return [(np.degrees(f["theta_rad"].item()), f["r_m"].item(), f["X"].T) for f in files]


def recorded_cases(folder: Path) -> Iterator[Case]:
    windows = np.concatenate([x.reshape(9, -1, 4096).swapaxes(0, 1) for *_, x in takes(folder)])
    yield "Recorded: nine RTL-SDRs, one source", 1, windows
    yield "Recorded: four of them", 1, windows[:, :4]
    packets = eee.open_recording(folder / "wifi4" / "samples.mat", channel_axis=1)
    yield "Recorded: four USRP channels, Wi-Fi", 1, np.array([chunk.samples for chunk in packets])


def share(windows: Complex, truth: int, method: str = "robust", **options) -> str:
    try:
        return f"{np.mean(eee.count_sources(windows, method, **options).count == truth):.2f}"
    except ValueError:
        return "-"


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


def bearing_errors(folder: Path) -> None:
    placed = takes(folder)
    reference = min(placed, key=lambda take: (abs(take[0]), -take[1]))
    phases = eee.measure_phases(reference[2], "line", reference[0])
    print(f"\nBearings, calibrated on the recording at {reference[0]:.0f}° and {reference[1]} m")
    print("| True angle (°) | Range (m) | Bearings (°) |\n|---|---|---|")
    errors = []
    for angle, distance, x in sorted(placed, key=lambda take: take[:2]):
        if x is not reference[2]:
            found = eee.find_bearings(x, "line", phase_calibration=phases).angles
            errors.append(found[0] - angle)
            print(f"| {angle:.0f} | {distance} | {', '.join(f'{each:.1f}' for each in found)} |")
    print(f"Error: median {np.median(np.abs(errors)):.1f}°, largest {np.abs(errors).max():.1f}°")


if __name__ == "__main__":
    recordings = Path(os.environ["EEE_RECORDINGS"]) if "EEE_RECORDINGS" in os.environ else None
    print(f"| Scene | {' | '.join(f'`{m}`' for m in METHODS)} |\n|---|{'---|' * len(METHODS)}")
    for cases in (simulated_cases(), recorded_cases(recordings) if recordings else ()):
        for name, truth, x in cases:
            print(f"| {name} | {' | '.join(share(x, truth, m) for m in METHODS)} |", flush=True)
    calibration_gain()
    if recordings:
        bearing_errors(recordings)
