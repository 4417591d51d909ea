"""How far bearings can be trusted: the coverage of their errors, and the rates of their flags.

The nine-channel RTL-SDR recordings are scored too if EEE_RECORDINGS names their folder.
"""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scenes import recordings_folder, takes

import eee
from eee.bearings.result import BEARING_FLAGS
from eee.core.geometry import as_array
from eee.core.numeric import Complex

TRIALS = int(os.environ.get("TRIALS", "400"))
Fault = Callable[[Complex, Complex, np.random.Generator], Complex]  # of signals, and of noise


def perfect(signals: Complex, noise: Complex, _rng: np.random.Generator) -> Complex:
    return signals + noise


def phases(signals: Complex, noise: Complex, rng: np.random.Generator) -> Complex:
    return np.exp(1j * np.radians(rng.normal(0, 3, (len(signals), 1)))) * signals + noise


def ordinary(signals: Complex, noise: Complex, rng: np.random.Generator) -> Complex:
    """3° RMS of phase error, 10% coupling between neighbours, and gains within ±1.5 dB."""
    neighbours = np.roll(signals, 1, axis=0) + np.roll(signals, -1, axis=0)
    coupled = signals + 0.1 * np.exp(2j * np.pi * rng.random()) * neighbours
    return 10 ** (rng.uniform(-1.5, 1.5, (len(signals), 1)) / 20) * phases(coupled, noise, rng)


def miswired(signals: Complex, noise: Complex, _rng: np.random.Generator) -> Complex:
    return (signals + noise)[[2, 3, 0, 1, 4]]


def cases() -> Iterator[tuple[str, str, list[float], dict]]:
    """Each is a name, an array, the sources' SNRs, and the options of `row`."""
    for array in ("kraken", "line"):
        yield "One at -8 dB", array, [-8], {}
        yield "Two at 30 and 0 dB", array, [30, 0], {}
        yield "Two at 10 dB, ε=0.01, η=1000", array, [10] * 2, {"epsilon": 0.01, "eta": 1000}
        yield "One at 20 dB, ordinary faults", array, [20], {"fault": ordinary}
        yield "Three at 20 dB, ordinary faults", array, [20] * 3, {"fault": ordinary}
        yield "One at 20 dB, channels 2 3 0 1 4", array, [20], {"fault": miswired}
        close = {"apart": 4, "fault": ordinary}
        yield "Two at 30 dB, 4° apart, ordinary faults", array, [30] * 2, close
    for elevation in (20, 60):
        raised = {"elevation": elevation, "fault": ordinary}
        yield f"One at 20 dB, {elevation}° up, ordinary faults", "kraken", [20], raised


def row(
    array: str,
    levels: list[float],
    length: int = 4096,
    fault: Fault = perfect,
    apart: float | None = None,
    elevation: float = 0.0,
    **scene: float,
) -> str:
    """Each trial has its own angles and its own faults."""
    rng, sources = np.random.default_rng(0), len(levels)
    low, span = (-60, 120) if array == "line" else (0, 360)
    slots = (np.arange(sources) + 0.5 + rng.uniform(-0.25, 0.25, (TRIALS, sources))) / sources
    truths = low + span * (rng.random((TRIALS, 1)) if sources == 1 else slots)
    truths = truths if apart is None else truths[:, :1] + apart * np.arange(sources)
    windows = []
    seen = np.multiply(as_array(array).positions, np.cos(np.radians(elevation)))
    for seed, angles in enumerate(truths):
        described = [{"angle": a, "snr_db": db} for a, db in zip(angles, levels, strict=True)]
        noise = eee.Simulator(eee.Scene([], array=seen, **scene), seed).read(length)
        both = eee.Simulator(eee.Scene(described, array=seen, **scene), seed).read(length)
        windows.append(fault(both - noise, noise, rng))
    found = eee.find_bearings(np.array(windows), array)
    counted = found.estimate.count == sources
    turns = (found.angles[counted, :sources, None] - truths[counted, None] + 180) % 360 - 180
    misses, nearest = np.abs(turns).min(axis=2), np.abs(turns).argmin(axis=2)
    errors = found.errors[counted, :sources]
    snr_misses = np.abs(found.snr_db[counted, :sources] - np.array(levels)[nearest])
    flagged = [np.mean([flag in each for each in found.flags[counted]]) for flag in BEARING_FLAGS]
    elevations = np.nan_to_num(found.elevations[counted, :sources])
    cells = [
        f"{counted.mean():.0%}",
        f"{np.median(misses):.2g}",
        f"{np.median(errors):.2g}",
        f"{np.mean(misses <= 2 * errors):.0%}",
        f"{np.percentile(snr_misses, 95):.1f}",
        f"{np.mean(elevations > 0):.0%}",
        f"{np.median(np.abs(elevations - elevation)):.1f}",
        *(f"{share:.1%}" for share in flagged),
    ]
    return " | ".join(cells)


def recorded(folder: Path) -> None:
    placed = sorted(takes(folder), key=lambda take: take[:2])
    angle, distance, reference = min(placed, key=lambda take: (abs(take[0]), -take[1]))
    calibration = eee.calibrate_array(reference, "line", angle)
    print(f"\nCalibrated on the recording at {angle:.0f}° and {distance} m")
    print_head("True angle (°)", "Range (m)", "Bearing (°)", "Error given (°)", "Flags")
    misses, errors = [], []
    for angle, distance, x in placed:
        if x is not reference:
            found = eee.find_bearings(x, "line", array_calibration=calibration)
            best = found.snr_db.argmax()
            misses.append(abs(found.angles[best] - angle))
            errors.append(found.errors[best])
            shown, flags = ", ".join(f"{each:.1f}" for each in found.angles), " ".join(found.flags)
            print(f"| {angle:.0f} | {distance} | {shown} | {errors[-1]:.1f} | {flags} |")
    within = np.sum(np.array(misses) <= 2 * np.array(errors))
    print(f"Miss: median {np.median(misses):.1f}°, largest {max(misses):.1f}°")
    print(f"{within} of {len(misses)} lie within twice their error")


def print_head(*columns: str) -> None:
    print(f"| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


if __name__ == "__main__":
    accuracy = ("Median miss (°)", "Median error (°)", "Within twice it", "SNR miss, 95% (dB)")
    print_head(
        "Scene", "Array", "Counted", *accuracy, "Raised", "Elevation miss (°)", *BEARING_FLAGS
    )
    for name, array, levels, options in cases():
        print(f"| {name} | {array} | {row(array, levels, **options)} |", flush=True)
    if folder := recordings_folder():
        recorded(folder)
