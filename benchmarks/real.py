"""How often the default method counts real-valued arrays right: the table of docs/real.md.

The scenes are drawn here, and not by the package's simulator, which has no rooms and no speech.
Name some kinds of scene to run only those. TRIALS and SEED may be set in the environment.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

import eee
from eee.core.numeric import Real

TRIALS = int(os.environ.get("TRIALS", "30"))
SEED = int(os.environ.get("SEED", "1"))
SECONDS = 7
IN_AIR, IN_WATER = 343.0, 1500.0  # the speed of sound, in m/s
OVERSAMPLING = 16  # of an impulse response, so that a delay need not be a whole sample

Rng = np.random.Generator


class Take(NamedTuple):
    samples: Real  # (sensors, samples)
    rate: int
    sources: int


def shaped_noise(rng: Rng, shape: tuple[int, ...], rate: int, gain: Callable[[Real], Real]) -> Real:
    """Gaussian noise of unit power, whose amplitude spectrum is the `gain` of the frequency."""
    frequencies = fft.rfftfreq(shape[-1], 1 / rate)
    noise = fft.irfft(fft.rfft(rng.standard_normal(shape)) * gain(frequencies), shape[-1])
    return noise / noise.std()


def band_of_noise(rng: Rng, rate: int) -> Real:
    low, high = rng.uniform(100, 600), rng.uniform(2000, 0.45 * rate)
    return shaped_noise(rng, (SECONDS * rate,), rate, lambda f: (f > low) & (f < high))


def speech(rng: Rng, rate: int) -> Real:
    """Syllables with pauses between them. Each is a gliding pitch or a hiss, through formants."""
    sound, pitch, start = np.zeros((SECONDS + 1) * rate), rng.uniform(90, 240), 0
    while start < SECONDS * rate:
        length = round(rng.uniform(0.1, 0.3) * rate)
        cycles = np.cumsum(pitch * np.linspace(*rng.uniform(0.85, 1.15, 2), length)) / rate
        is_voiced = rng.random() < 0.8
        excitation = np.diff(cycles // 1, prepend=0) if is_voiced else rng.standard_normal(length)
        formants = rng.uniform([300, 900, 2300], [800, 2200, 3400])
        syllable = sum(
            signal.lfilter(*signal.iirpeak(formant, 6, rate), excitation) * 500 / formant
            for formant in formants
        )
        loudness = rng.uniform(0.3, 1) * (1 if is_voiced else 0.3) / np.std(syllable)
        sound[start : start + length] = loudness * syllable * np.hanning(length)
        start += length + round(rng.exponential(0.08) * rate)
    return sound[: SECONDS * rate] / sound.std()


def ship(rng: Rng, rate: int) -> Real:
    """Cavitation noise that falls by 6 dB an octave, and the harmonics of an engine."""
    knee, engine = rng.uniform(50, 200), rng.uniform(20, 60)
    noise = shaped_noise(rng, (SECONDS * rate,), rate, lambda f: f / (f**2 + knee**2))
    phases = 2 * np.pi * engine * np.arange(SECONDS * rate) / rate
    return noise + 0.4 * sum(np.sin(k * phases + rng.uniform(0, 7)) for k in range(1, 6))


def heard(sound: Real, delays: Real, gains: Real) -> Real:
    """The sound (N,) at P sensors, over paths whose delays in samples and gains are (P, paths)."""
    taps = np.rint(OVERSAMPLING * (delays - delays.min() + 16)).astype(int)
    length = taps.max() + 16 * OVERSAMPLING
    fine = [np.bincount(each, gain, length) for each, gain in zip(taps, gains, strict=True)]
    responses = signal.resample_poly(fine, 1, OVERSAMPLING, axis=1)
    arrived = signal.fftconvolve(sound[None], responses, axes=1)[:, : len(sound)]
    return arrived / arrived.std()


def angles_apart(rng: Rng, count: int, span: float, least: float) -> Real:
    """In radians, within `span` degrees, and at least `least` degrees from each other."""
    slack = np.sort(rng.uniform(0, span - count * least, count))
    return np.radians(slack + least * np.arange(count))


def in_noise(rng: Rng, arrivals: list[Real], shape: tuple[int, int], rate: int) -> Take:
    """The sources are within 6 dB of each other, at 10 to 40 dB. Gains differ by up to 2 dB."""
    knee = rng.uniform(0, 0.05 * rate)
    noise = shaped_noise(rng, shape, rate, lambda f: np.sqrt(1 + knee / (f + rate / 1000)))
    snr_db = rng.uniform(13, 37)
    total = noise + sum(each * 10 ** ((snr_db + rng.uniform(-3, 3)) / 20) for each in arrivals)
    return Take(total * 10 ** rng.uniform(-0.05, 0.05, (shape[0], 1)), rate, len(arrivals))


def rumble(rng: Rng, places: Real, rate: int) -> Real:
    """Noise of unit power from every direction, at sensors whose `places` (P, 3) are in metres."""
    frequencies, spectra = fft.rfftfreq(SECONDS * rate, 1 / rate), 0j
    for direction in rng.standard_normal((30, 3)):
        delays = places @ direction / np.linalg.norm(direction) / IN_AIR
        turns = np.exp(2j * np.pi * np.outer(delays, frequencies))
        spectra = spectra + turns * fft.rfft(rng.standard_normal(SECONDS * rate))
    noise = fft.irfft(spectra / (1 + frequencies / 150))
    return noise / noise.std()


def microphones(rng: Rng, reverberation: float, rumble_db: float | None = None) -> Take:
    """A ring in a room of 4 to 8 m, by the image method.

    `reverberation` is in seconds, and `rumble_db` is the ambient noise over all else.
    """
    sensors, rate = rng.choice([4, 6, 8, 16]), int(rng.choice([8000, 16000, 48000]))
    room = np.array([*rng.uniform(4, 8, 2), 3])
    centre = np.array([*(room[:2] / 2 + rng.uniform(-0.3, 0.3, 2)), 1.1])
    around = 2 * np.pi * np.arange(sensors) / sensors
    ring = centre + rng.uniform(0.03, 0.2) * np.c_[np.cos(around), np.sin(around), 0 * around]

    # Eyring's formula gives the share of the amplitude that a wall reflects.
    surface = 2 * room @ np.roll(room, 1)
    reflection = np.exp(-0.08 * room.prod() / surface / reverberation) if reverberation else 0.0
    reach = IN_AIR * reverberation
    axes = [np.arange(-n, n + 1) for n in np.ceil(reach / room).astype(int)]
    cells = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)  # number the mirrored rooms
    cells = cells[np.linalg.norm(cells * room, axis=1) <= reach]

    make, arrivals = (speech, band_of_noise)[rng.integers(2)], []
    for angle in angles_apart(rng, rng.integers(1, 4), 360, 35):
        place = centre + rng.uniform(0.7, 1.6) * np.array([np.cos(angle), np.sin(angle), 0.2])
        images = cells * room + np.where(cells % 2, room - place, place)
        distances = np.linalg.norm(images - ring[:, None], axis=2)
        gains = reflection ** np.abs(cells).sum(axis=1) / distances
        arrivals.append(heard(make(rng, rate), distances / IN_AIR * rate, gains))
    take = in_noise(rng, arrivals, (sensors, SECONDS * rate), rate)
    if rumble_db is None:
        return take
    ambient = take.samples.std() * 10 ** (rumble_db / 20) * rumble(rng, ring, rate)
    return take._replace(samples=take.samples + ambient)


def hydrophones(rng: Rng) -> Take:
    """A level line that hears far ships directly, and by way of the surface and the bottom."""
    sensors, rate = rng.choice([4, 8, 16, 32]), int(rng.choice([2000, 4000, 12000]))
    along = rng.uniform(0.3, 2) * np.arange(sensors)[:, None]
    arrivals = []
    for angle in np.radians(30) + angles_apart(rng, rng.integers(0, 4), 120, 15):
        distance = rng.uniform(500, 3000)
        level = np.hypot(distance * np.cos(angle) - along, distance * np.sin(angle))
        paths = np.hypot(level, rng.uniform([20, 40, 100], [40, 60, 200]))
        gains = np.array([1, -0.8, 0.4]) / paths
        arrivals.append(heard(ship(rng, rate), paths / IN_WATER * rate, gains))
    return in_noise(rng, arrivals, (sensors, SECONDS * rate), rate)


def electrodes(rng: Rng) -> Take:
    """Dipoles under a cap, each with a rhythm over a 1/f spectrum. Most takes are re-referenced."""
    sensors, rate = rng.choice([8, 19, 32, 64]), int(rng.choice([250, 500, 1000]))
    cap = rng.standard_normal((sensors, 3))
    cap = np.c_[cap[:, :2], np.abs(cap[:, 2])] / np.linalg.norm(cap, axis=1, keepdims=True)
    arrivals = []
    for _ in range(rng.integers(0, min(sensors // 2, 9))):
        offsets = cap - rng.uniform([-0.5, -0.5, 0], 0.5)
        field = offsets @ rng.standard_normal(3) / np.linalg.norm(offsets, axis=1) ** 3
        spectrum = partial(rhythm, centre=rng.uniform(4, 30))
        arrivals.append(
            np.outer(field / field.std(), shaped_noise(rng, (SECONDS * rate,), rate, spectrum))
        )
    take = in_noise(rng, arrivals, (sensors, SECONDS * rate), rate)
    samples = take.samples
    if rng.random() < 0.5:
        band = signal.butter(4, [1, 45], "band", fs=rate, output="sos")
        # The noise is periodic, so its first turn lets the filter settle.
        samples = signal.sosfilt(band, np.tile(samples, 2))[:, -SECONDS * rate :]
    if rng.random() < 0.7:
        samples = samples - samples.mean(axis=0)
    return take._replace(samples=samples)


def rhythm(frequencies: Real, centre: float) -> Real:
    return 1 / (1 + frequencies) + 0.3 / (1 + (frequencies - centre) ** 2)


KINDS: dict[str, Callable[[Rng], Take]] = {
    "open": partial(microphones, reverberation=0),
    "office": partial(microphones, reverberation=0.2),
    "classroom": partial(microphones, reverberation=0.5),
    "ventilated": partial(microphones, reverberation=0.2, rumble_db=-20),
    "hydrophones": hydrophones,
    "electrodes": electrodes,
}


def shares_right(take: Take) -> list[float]:
    """Of the whole take as one window, of its last second, and of a stream's windows after 4 s."""
    samples, rate = take.samples, take.rate
    whole = eee.count_sources(samples, sample_rate=rate).count
    second = eee.count_sources(samples[:, -rate:], sample_rate=rate).count
    window = min(4096, 2 * rate)
    stream = eee.Counter(len(samples), window, sample_rate=rate).push(samples)
    late = [each.count for each in stream if each.offset + window > 4 * rate]
    return [np.mean(np.equal(counts, take.sources)) for counts in (whole, second, late)]


def main() -> None:
    print("| Scene | One window of 7 s | One window of 1 s | A stream |\n|---|---|---|---|")
    for name in sys.argv[1:] or KINDS:
        takes = (KINDS[name](np.random.default_rng([SEED, trial])) for trial in range(TRIALS))
        shares = np.mean([shares_right(take) for take in takes], axis=0)
        print(f"| {name} |", *(f"{share:.2f} |" for share in shares), flush=True)


if __name__ == "__main__":
    main()
