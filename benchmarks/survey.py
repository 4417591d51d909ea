"""Measures the survey on simulated bands, and prints the tables of docs/survey.md."""

import argparse
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.optimize import linear_sum_assignment

import eee
from eee.core.process import prepare_for_streaming

RATE = 2.4e6
BLOCK = 2**18
KINDS = ["nfm", "am", "ook", "fsk", "lora", "ofdm"]
WIDTHS = {"nfm": 12.5e3, "am": 10e3, "ook": 20e3, "fsk": 60e3, "lora": 125e3, "ofdm": 200e3}
WIDTHS["qpsk"] = 10e3
TWENTY = ["nfm"] * 10 + ["am", "ook"] * 3 + ["fsk", "fsk", "lora", "ofdm"]
FAULTS = {"gain_spread_db": 1.5, "noise_spread_db": 1, "skew": 0.05, "dc_db": -10, "bits": 8}
TRIPS = {  # speed in m/s, the square's side in degrees, the share of time heard, and a GPS
    "A walk, with no GPS": (1.4, 1.5e-4, 1, False),
    "A drive, with no GPS": (14, 1.5e-3, 1, False),
    "A drive, with a GPS": (14, 1.5e-3, 1, True),
    "A longer drive, of which a tenth is heard": (14, 5e-3, 0.1, True),
}

Band = tuple[list[eee.Source], Any]  # and what the receiver hears of them
Rng = np.random.Generator
Maker = Callable[[Rng], list[eee.Source]]


def source(kind: str, offset: float, snr_db: float, angle: float, **fields: Any) -> eee.Source:
    """`snr_db` is within its own channel."""
    level = snr_db + 10 * np.log10(WIDTHS[kind] / RATE)
    return eee.Source(angle, level, kind, offset, WIDTHS[kind], **fields)


def apart(
    kinds: list[str], low_db: float, high_db: float, burst: float = 0, echoes: int = 0
) -> Maker:
    def make(rng: Rng) -> list[eee.Source]:
        order = [str(kind) for kind in rng.permutation(kinds)]
        room = np.array([WIDTHS[kind] + 25e3 for kind in order])
        spare = np.sort(rng.uniform(0, 0.85 * RATE - room.sum(), len(order)))
        sources = []
        for kind, offset in zip(
            order, spare + room.cumsum() - room / 2 - 0.425 * RATE, strict=True
        ):
            start = rng.uniform(0, 0.1) * bool(burst)
            paths = [(rng.uniform(0, 360), 0.3, rng.uniform(0, 2)) for _ in range(echoes)]
            fields = {"start": start, "stop": start + burst if burst else None, "echoes": paths}
            sources.append(
                source(kind, offset, rng.uniform(low_db, high_db), rng.uniform(0, 360), **fields)
            )
        return sources

    return make


def together(kinds: list[str], levels_db: list[float], step: float, turn: float = 75) -> Maker:
    """Each is `step` Hz and `turn` degrees from the one before."""

    def make(rng: Rng) -> list[eee.Source]:
        offset, angle = rng.uniform(1e5, 4e5), rng.uniform(0, 360)
        return [
            source(kind, offset + i * step + rng.uniform(-300, 300), level, angle + i * turn)
            for i, (kind, level) in enumerate(zip(kinds, levels_db, strict=True))
        ]

    return make


SCENES: dict[str, tuple[Maker, dict[str, Any]]] = {
    "Twenty of six kinds, 8 to 40 dB": (apart(TWENTY, 8, 40), {}),
    "The same on four antennas": (apart(TWENTY, 8, 40), {"channels": 4}),
    "The same on eight antennas": (apart(TWENTY, 8, 40), {"channels": 8}),
    "Six kinds at 0 dB": (apart(KINDS, 0, 0), {}),
    "Bursts of 2 ms, 0 to 6 dB": (apart(["nfm", "fsk", "lora", "ofdm"], 0, 6, burst=0.002), {}),
    "Four adjacent voice channels": (together(["nfm"] * 4, [35, 12, 30, 20], 12.5e3), {}),
    "Three on one mast": (together(["nfm"] * 3, [35, 15, 30], 25e3, turn=0), {}),
    "Three in one channel": (together(["nfm"] * 3, [30, 22, 15], 0), {}),
    "Two AM in one channel": (together(["am"] * 2, [30, 20], 0), {}),
    "A voice under OFDM": (together(["ofdm", "nfm"], [20, 12], 40e3), {}),
    "I/Q images at -25 dB": (apart(KINDS, 30, 50), {"image_db": -25}),
    "Square symbols, 30 to 50 dB": (apart(["qpsk"] * 3, 30, 50), {}),
    "Three voices, clipped": (apart(["nfm"] * 3, 40, 55), {"full_scale": 25}),
    "Driving, with two echoes each": (apart(KINDS, 15, 40, echoes=2), {"doppler": 40}),
}


def receiver(sources: list[eee.Source], seed: int, **faults: Any) -> eee.Simulator:
    scene = eee.Scene(sources, array="circle", sample_rate=RATE, **{**FAULTS, **faults})
    return eee.Simulator(scene, seed=seed)


def right(emitters: list[eee.Emitter], sources: list[eee.Source]) -> int:
    """How many lie in a transmitter's channel, within 10° of it (20° with echoes)."""
    hits = np.zeros((len(emitters), len(sources)))
    for i, found in enumerate(emitters):
        for j, each in enumerate(sources):
            error = abs((found.bearing - each.angle + 180) % 360 - 180)
            is_in = abs(found.band_offset - each.band_offset) < each.bandwidth / 2
            hits[i, j] = is_in and error < (20 if each.echoes else 10)
    return int(hits[linear_sum_assignment(-hits)].sum())


def bands(name: str, trials: int) -> Iterator[Band]:
    (make, faults), rng = SCENES[name], np.random.default_rng(1)
    for seed in range(trials):
        sources = make(rng)
        yield sources, receiver(sources, seed, **faults).read(BLOCK).astype(np.complex64)


def f1_score(drawn: Iterable[Band]) -> float:
    gained = possible = 0
    for sources, x in drawn:
        emitters = eee.find_emitters(x, RATE, "circle")
        gained += 2 * right(emitters, sources)
        possible += len(emitters) + len(sources)
    return gained / possible


def accuracy(arguments: argparse.Namespace) -> None:
    print("| Scene | F1 |\n|---|---|")
    for name in SCENES:
        print(f"| {name} | {f1_score(bands(name, arguments.trials)):.2f} |", flush=True)


def trip(rng: Rng, speed: float, side: float, listen: float) -> tuple[eee.Drive, list[float]]:
    """Round three sides of a square, past three transmitters, and their offsets.

    `side` is in degrees of latitude. Two share a channel, and each may pause or not.
    """
    offsets = (np.array([-12.5e3, 12.5e3, 12.5e3]) + rng.uniform(-600, 600, 3)).tolist()
    waveform, transmitters = str(rng.choice(["nfm", "am", "fsk", "ook"])), []
    for offset in offsets:
        north, east = rng.uniform(-0.002, 0.004, 2)
        start = rng.uniform(0, 4)
        keying = {"start": start, "stop": start + rng.uniform(1, 3), "period": rng.uniform(5, 9)}
        place = {"latitude": 52 + north, "longitude": 1.6 * east, "snr_db": rng.uniform(20, 30)}
        signal = {"waveform": waveform, "band_offset": offset, "bandwidth": 8e3}
        transmitters.append(place | signal | (keying if rng.random() < 0.6 else {}))
    route = [(52, 0), (52, 1.6 * side), (52 + side, 1.6 * side), (52 + side, 0)]
    seed = int(rng.integers(2**31))
    drive = eee.Drive(transmitters, route, speed=speed, listen=listen, sample_rate=50e3, seed=seed)
    return drive, offsets


def moving(arguments: argparse.Namespace) -> None:
    """Scores the number of emitters in each channel."""
    print("| Trip | F1 |\n|---|---|")
    for name, (speed, side, listen, has_gps) in TRIPS.items():
        rng, gained, possible = np.random.default_rng(1), 0, 0
        for _ in range(max(1, arguments.trials // 2)):
            drive, offsets = trip(rng, speed, side, listen)
            survey = eee.Survey(5, array=drive.array)
            for chunk in drive:
                survey.push(chunk if has_gps else replace(chunk, station=None))
            survey.flush()
            listed = Counter(round(each.band_offset / 12.5e3) for each in survey.emitters)
            true = Counter(round(offset / 12.5e3) for offset in offsets)
            gained += 2 * (listed & true).total()
            possible += listed.total() + true.total()
        print(f"| {name} | {gained / possible:.2f} |", flush=True)


def growth(_arguments: argparse.Namespace) -> None:
    """A survey that remembers all, of a receiver that is retuned so that each burst is new."""
    burst = receiver(apart(["nfm"] * 10, 15, 30)(np.random.default_rng(1)), 1).read(2**14)

    def survey_of(bursts: int) -> None:
        survey = eee.Survey(5, sample_rate=RATE)
        survey.remember_all()
        for n in range(bursts):
            survey.reports(eee.Chunk(burst, frequency=1e8 + n * RATE))
        survey.flush()
        print(f"{len(survey.emitters)} emitters")

    survey_of(1)
    few, many = (_cpu_time(partial(survey_of, bursts)) for bursts in (40, 400))
    print(f"Ten times the emitters take {many / few:.1f} times as long")


def empty(arguments: argparse.Namespace) -> None:
    """A new receiver every ten seconds; every other one hears impulses."""
    false = 0
    for seed in range(round(6 * arguments.minutes)):
        simulator = receiver([], seed, epsilon=0.002 * (seed % 2), eta=300)
        survey = eee.Survey(5, sample_rate=RATE)
        while survey.duration < 10:
            survey.push(simulator.read(BLOCK))
        survey.flush()
        false += len(survey.emitters)
    print(f"{false} false emitters in {arguments.minutes:g} minutes of an empty band")


def cost(arguments: argparse.Namespace) -> None:
    x = receiver(apart(TWENTY, 8, 40)(np.random.default_rng(1)), 1).read(round(RATE))
    window = np.hanning(1024).astype(np.float32)

    def stft(block: int) -> None:
        for first in range(0, x.shape[1] - 1024, block):
            frames = sliding_window_view(x[:, first : first + block + 512], 1024, axis=1)
            fft.fft(frames[:, ::512] * window)

    jobs = [partial(stft, block) for block in (x.shape[1], BLOCK)]
    jobs += [partial(eee.find_emitters, x, RATE, array) for array in (None, "circle")]
    times = [[_cpu_time(job) for job in jobs] for _ in range(arguments.trials)]
    whole, blocked, *surveys = np.median(times, axis=0)
    for name, seconds in zip(("without", "with"), surveys, strict=True):
        rate = x.shape[1] / seconds / 1e6
        print(
            f"Twenty transmitters {name} bearings: {seconds / whole:.2f} STFTs in one call, "
            f"{seconds / blocked:.2f} in blocks, {rate:.1f} MS/s"
        )


def _cpu_time(job: Callable[[], Any]) -> float:
    began = time.process_time()
    job()
    return time.process_time() - began


def live(arguments: argparse.Namespace) -> None:
    """Follows the emulator, which drops the frames that are not fetched in time."""
    from eee.io.receivers.kraken.emulator import Emulator

    simulator = eee.Simulator(eee.Scene("busy433"))
    with Emulator(simulator.read, 5, "heimdall", sample_rate=RATE) as emulator:
        command = [sys.executable, "-m", "eee", "survey", emulator.url, "--array", "kraken"]
        command += ["--duration", str(arguments.seconds)]
        lines = subprocess.check_output(command, text=True).splitlines()
        print(*(line for line in lines if "; heard" in line))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, moving, empty, growth, cost, live)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--minutes", type=float, default=10, help="of an empty band")
    parser.add_argument("--seconds", type=float, default=60, help="with the emulator")
    typed = parser.parse_args()
    prepare_for_streaming()
    for part in typed.parts:
        parts[part](typed)
