"""How often a stream's count is right, and whether it is steady, on random streams.

Real recordings are streamed too if EEE_RECORDINGS names their folder.
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scenes import (
    FAULTS,
    RATE,
    WIDTHS,
    distinct_angles,
    random_scene,
    recorded_takes,
    recordings_folder,
)

import eee
from eee.core.numeric import Complex, Integer, Mask, from_db
from eee.core.process import prepare_for_streaming

LENGTH, WINDOW = 2**20, 4096
METHODS = ("robust", "kraken", "eee", "mdl")

# Of the waveforms that do not pause by themselves: the least and most bandwidth, in Hz
UNBROKEN_WIDTHS = {
    "tone": (1e4, 1e4),  # only for its SNR
    **{name: WIDTHS[name] for name in ("am", "nfm", "fsk", "lora", "qpsk", "ofdm")},
}
LASTING_FAULTS = ("none", "a late channel", "a slip", "spurs")

# The seconds for which the count may lag
STRONG_DB = 20  # over the noise in the transmitter's own channel
STRONG_LAG, WEAK_LAG, SLIP_LAG = 0.005, 0.08, 0.02


class Stream(NamedTuple):
    traits: dict[str, str]  # the rows of a table that it belongs to
    samples: Complex
    fewest: Integer  # (windows,): the counts that pass
    most: Integer
    is_judged: Mask


class Score(NamedTuple):
    right: float  # the share of the judged windows
    is_steady: bool  # the count changes only when the truth does


def random_streams(trials: int, seed: int) -> Iterator[Stream]:
    for trial in range(trials):
        yield random_stream(np.random.default_rng([seed, trial]))


def random_stream(rng: np.random.Generator) -> Stream:
    """Up to three transmitters that come and go, on a receiver with a passing fault and a lasting
    one.
    """
    count = rng.choice(4, p=(0.1, 0.35, 0.35, 0.2))
    channel_snrs_db = _levels_db(rng, count)
    sources = _sources(rng, channel_snrs_db)
    scene, traits = random_scene(rng, sources, [each for each in FAULTS if each != "a bad channel"])
    samples = eee.Simulator(scene, rng.integers(2**32)).read(LENGTH)
    lasting = str(rng.choice(LASTING_FAULTS, p=(0.55, 0.15, 0.1, 0.2)))
    slip_time = _add_lasting_fault(rng, samples, lasting)

    starts = np.arange(0, LENGTH, WINDOW) / RATE
    ends = starts + WINDOW / RATE
    fewest, most = np.zeros((2, len(starts)), int)
    for source, snr_db in zip(sources, channel_snrs_db, strict=True):
        lag = STRONG_LAG if snr_db >= STRONG_DB else WEAK_LAG
        stop = np.inf if source.stop is None else source.stop
        fewest += (starts > source.start + lag) & (ends < stop)
        most += (ends > source.start) & (starts < stop + lag)
    is_slipping = (ends > slip_time) & (starts < slip_time + SLIP_LAG)

    traits["Lasting fault"] = lasting
    if count:
        weakest_db = channel_snrs_db.min()
        traits["Weakest"] = f"{'over' if weakest_db >= STRONG_DB else 'under'} {STRONG_DB} dB"
    return Stream(traits, samples, fewest, most, (starts > WEAK_LAG) & ~is_slipping)


def _levels_db(rng: np.random.Generator, count: int) -> np.ndarray:
    """Each transmitter's SNR in its own channel: 5 to 40 dB, and within 25 dB of the strongest."""
    strongest = rng.uniform(5, 40)
    others = rng.uniform(max(5, strongest - 25), strongest, 3)
    return np.r_[strongest, others][:count]


def _sources(rng: np.random.Generator, channel_snrs_db: np.ndarray) -> list[eee.Source]:
    """A third share the channel of the one before. A third start late, and a third stop early."""
    sources: list[eee.Source] = []
    angles = distinct_angles(rng, len(channel_snrs_db))
    for angle, channel_snr_db in zip(angles, channel_snrs_db, strict=True):
        waveform = str(rng.choice(list(UNBROKEN_WIDTHS)))
        width = np.exp(rng.uniform(*np.log(UNBROKEN_WIDTHS[waveform])))
        reach = 0.45 * RATE - width / 2
        offset = rng.uniform(-reach, reach)
        if sources and rng.random() < 1 / 3:
            offset = np.clip(sources[-1].band_offset + rng.uniform(-3e3, 3e3), -reach, reach)
        snr_db = channel_snr_db + 10 * np.log10(width / RATE)
        source = eee.Source(angle, snr_db, waveform, offset, None if waveform == "tone" else width)
        if rng.random() < 1 / 3:
            source = replace(source, start=rng.uniform(0.1, 0.25))
        if rng.random() < 1 / 3:
            source = replace(source, stop=rng.uniform(source.start + 0.12, 0.42))
        sources.append(source)
    return sources


def _add_lasting_fault(rng: np.random.Generator, samples: Complex, fault: str) -> float:
    """In place. Returns the time of a slip, or infinity."""
    channel, delay = rng.integers(len(samples)), rng.integers(3, 200)
    if fault == "a late channel":
        samples[channel] = np.roll(samples[channel], delay)
    elif fault == "a slip":
        first = rng.integers(LENGTH // 4, LENGTH // 2)
        samples[channel, first:] = np.roll(samples[channel], -delay)[first:]
        return first / RATE
    elif fault == "spurs":
        for channel in rng.choice(len(samples), rng.integers(1, 4), replace=False):
            amplitude = from_db(rng.uniform(-20, 0) / 2)
            turns = rng.uniform(-0.4, 0.4) * np.arange(LENGTH)
            samples[channel] += amplitude * np.exp(2j * np.pi * turns)
    return np.inf


def counts_of(samples: Complex, method: str = "robust", window: int = WINDOW) -> Integer:
    """The suite's rule has its own hold, and the methods that do not clean lose the DC offset."""
    options = {} if method == "robust" else {"remove_mean": True}
    hold = 3 if method == "kraken" else 1
    counter = eee.Counter(len(samples), window, method, hold=hold, sample_rate=RATE, **options)
    counts = np.full(samples.shape[1] // window, -1)
    for estimate in counter.push(samples):
        counts[min(round(estimate.offset / window), len(counts) - 1)] = estimate.count
    return counts


def score(stream: Stream, counts: Integer) -> Score:
    is_judged = stream.is_judged.copy()
    is_judged[-1] = False  # aligning may hold back the stream's last samples
    is_right = (stream.fewest <= counts) & (counts <= stream.most)
    is_settled = is_judged & (stream.fewest == stream.most)
    should_stay = is_settled[1:] & is_settled[:-1] & (np.diff(stream.most) == 0)
    return Score(is_right[is_judged].mean(), not np.diff(counts)[should_stay].any())


def print_random_streams(trials: int, seed: int) -> None:
    rows = defaultdict(list)
    for stream in random_streams(trials, seed):
        scores = [score(stream, counts_of(stream.samples, method)) for method in METHODS]
        for name in ("All", *map(": ".join, stream.traits.items())):
            rows[name].append(scores)
    print(f"| Right; steady | Streams | {' | '.join(METHODS)} |\n|{'---|' * (len(METHODS) + 2)}")
    for name, scores in sorted(rows.items()):
        cells = " | ".join(f"{right:.3f}; {steady:.2f}" for right, steady in np.mean(scores, 0))
        print(f"| {name} | {len(scores)} | {cells} |", flush=True)


def print_recordings() -> None:
    print(f"\n| Recorded, as streams | Windows | {' | '.join(METHODS)} |")
    print(f"|{'---|' * (len(METHODS) + 2)}")
    for name, truth, takes, window in recorded_takes(recordings_folder()):
        counts = [[counts_of(take, method, window) for take in takes] for method in METHODS]
        is_right = np.array([np.concatenate(each) == truth for each in counts])
        cells = " | ".join(f"{each:.3f}" for each in is_right.mean(axis=1))
        print(f"| {name} | {is_right.shape[1]} | {cells} |", flush=True)


def print_empty_band(minutes: float, seed: int) -> None:
    """A receiver with unequal gains and noise, a DC offset, impulses and eight bits."""
    faults = {"gain_spread_db": 1, "noise_spread_db": 2, "dc_db": 0, "epsilon": 1e-4, "bits": 8}
    simulator = eee.Simulator(eee.Scene([], sample_rate=RATE, **faults), seed)
    counter, windows, wrong = eee.Counter(5, WINDOW, sample_rate=RATE), 0, 0
    for _ in range(round(minutes * 60 * RATE / LENGTH)):
        estimates = counter.push(simulator.read(LENGTH))
        windows += len(estimates)
        wrong += sum(each.count != 0 for each in estimates)
    print(f"\nIn {minutes:g} minutes of an empty band, {wrong} of {windows} counts were not 0.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--empty-minutes", type=float, default=10)
    arguments = parser.parse_args()
    prepare_for_streaming()
    logging.disable(logging.WARNING)  # which would tell of each delay that is taken out
    print_random_streams(arguments.trials, arguments.seed)
    print_recordings()
    print_empty_band(arguments.empty_minutes, arguments.seed)
