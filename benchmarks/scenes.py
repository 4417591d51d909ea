"""The scenes that the benchmarks of accuracy count: drawn at random, and recorded."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import loadmat

import eee
from eee.core.numeric import Complex, Real, from_db
from eee.simulate.terrain import TERRAINS
from eee.studies.study import spread_angles

RATE = 2.4e6
LEAST_ANGLE = 20  # degrees between two sources

# The least and most bandwidth, in Hz
WIDTHS = {
    "nfm": (10e3, 25e3),
    "am": (6e3, 10e3),
    "ook": (10e3, 50e3),
    "fsk": (20e3, 200e3),
    "lora": (125e3, 500e3),
    "qpsk": (50e3, 600e3),
    "ofdm": (200e3, 1.6e6),
}
FAULTS = {
    "no other fault": {},
    "skew": {"skew": 0.5},
    "I/Q image": {"image_db": -27},
    "impulses": {"epsilon": 0.01, "eta": 1000},
    "clipping": {},
    "gain steps": {"gain_step_db": 2, "gain_period": 0.01},
    "gain ramps": {"gain_ramp_db": 2, "gain_period": 0.01},
    "drift": {"drift": 15},
    "unequal noise": {"noise_spread_db": 3},
    "a bad channel": {},
}


class Case(NamedTuple):
    name: str
    truth: int
    windows: Complex


class Takes(NamedTuple):
    """Recordings of one receiver, each (channels, samples)."""

    name: str
    truth: int
    samples: list[Complex]
    window: int


class Drawn(NamedTuple):
    """One window of a random scene."""

    traits: dict[str, str]  # the rows of a table that it belongs to
    truth: int
    window: Complex


def random_scenes(trials: int, seed: int) -> Iterator[Drawn]:
    for trial in range(trials):
        rng = np.random.default_rng([seed, trial])
        count, length = rng.choice(5, p=(0.1, 0.3, 0.3, 0.2, 0.1)), rng.choice((4096, 16384))
        sources = _sources(rng, count, length / RATE)
        scene, traits = random_scene(rng, sources, list(FAULTS))
        window = eee.Simulator(scene, rng.integers(2**32)).read(length)
        if traits["Receiver"] == "a bad channel":
            _spoil_a_channel(rng, window, may_die=count < 4)
        yield Drawn({**traits, "Window": str(length)}, int(count), window)


def random_scene(
    rng: np.random.Generator, sources: list[eee.Source], faults: list[str]
) -> tuple[eee.Scene, dict[str, str]]:
    """A KrakenSDR's ring, with gains ±1 dB, skew ±0.1, a DC offset, 8 bits and one of the `faults`.

    The scene comes with the rows of a table that it belongs to.
    """
    terrain, fault = str(rng.choice(["open", *TERRAINS])), str(rng.choice(faults))
    is_moving = rng.random() < 0.5
    fields = {"gain_spread_db": 1, "skew": 0.1, "dc_db": 0, "bits": 8, **FAULTS[fault]}
    fields.update(doppler=is_moving * rng.uniform(10, 60), sample_rate=RATE, array="kraken")
    if fault == "clipping":
        power = 1 + sum(from_db(source.snr_db) for source in sources)
        fields["full_scale"] = rng.uniform(0.6, 1.5) * power**0.5
    traits = {
        "Sources": str(len(sources)),
        "Terrain": terrain,
        "Motion": "driving" if is_moving else "parked",
        "Receiver": fault,
        **({"Strongest": sources[0].waveform} if sources else {}),
    }
    return eee.Scene(sources, terrain=None if terrain == "open" else terrain, **fields), traits


def distinct_angles(rng: np.random.Generator, count: int) -> Real:
    while True:
        angles = rng.uniform(0, 360, count)
        gaps = np.diff(np.sort(angles), append=angles.min(initial=360) + 360)
        if (gaps >= LEAST_ANGLE).all():
            return angles


def _sources(rng: np.random.Generator, count: int, seconds: float) -> list[eee.Source]:
    """At 0 to 35 dB, strongest first. A third share the channel of the one before, and a fifth
    start within the window.
    """
    angles = distinct_angles(rng, count)
    sources: list[eee.Source] = []
    for angle, snr_db in zip(angles, -np.sort(-rng.uniform(0, 35, count)), strict=True):
        waveform = str(rng.choice(list(WIDTHS)))
        width = np.exp(rng.uniform(*np.log(WIDTHS[waveform])))
        reach = 0.45 * RATE - width / 2
        offset = rng.uniform(-reach, reach)
        if sources and rng.random() < 1 / 3:
            offset = np.clip(sources[-1].band_offset + rng.uniform(-3e3, 3e3), -reach, reach)
        start = rng.uniform(0, seconds / 2) * (rng.random() < 0.2)
        sources.append(eee.Source(angle, snr_db, waveform, offset, width, start))
    return sources


def _spoil_a_channel(rng: np.random.Generator, window: Complex, may_die: bool) -> None:
    """It is dead, or scaled by up to ±20 dB."""
    channel = rng.integers(len(window))
    if may_die and rng.random() < 0.5:
        window[channel] = 0.05 * rng.standard_normal((window.shape[1], 2)) @ [1, 1j]
    else:
        window[channel] *= from_db(rng.uniform(-20, 20) / 2)


def short_windows(trials: int, seed: int) -> Iterator[Case]:
    """The paper's kind: equal Gaussian sources, evenly spaced, on an ideal line."""
    for sources, snr_db, channels, length in (
        (5, 8, 10, 12),
        (5, 2, 10, 12),
        (5, 0, 10, 24),
        (8, 8, 12, 14),
        (2, 0, 5, 16),
        (3, -3, 8, 64),
    ):
        scene = eee.Scene(spread_angles(sources), channels, snr_db=snr_db)
        windows = _cut([eee.Simulator(scene, seed).read(trials * length)], length)
        yield Case(f"{sources} at {snr_db} dB, {channels} × {length}", sources, windows)


def recordings_folder() -> Path | None:
    return Path(os.environ["EEE_RECORDINGS"]) if "EEE_RECORDINGS" in os.environ else None


def takes(folder: Path) -> list[tuple[float, float, Complex]]:
    """Angle in degrees, range in metres, and samples. signal33 lost sync, and is left out."""
    files = [loadmat(p) for p in sorted(folder.glob("rtlsdr9/*.mat")) if p.stem != "signal33"]
    return [(np.degrees(f["theta_rad"].item()), f["r_m"].item(), f["X"].T) for f in files]


def recorded_takes(folder: Path | None) -> Iterator[Takes]:
    if folder is None:
        return
    nine = [x for *_, x in takes(folder)]
    yield Takes("Nine RTL-SDRs, one source", 1, nine, 4096)
    yield Takes("Four of them", 1, [x[:4] for x in nine], 4096)
    packets = eee.open_recording(folder / "wifi4" / "samples.mat", channel_axis=1)
    yield Takes("Four USRP channels, Wi-Fi", 1, [each.samples for each in packets], 2880)
    files = [loadmat(path) for path in sorted(folder.glob("renew8/*.mat"))]
    both = [x[:, 420:-120] for each in files for name, x in each.items() if name[0] != "_"]
    for length in (1024, 256):
        yield Takes(f"Eight Iris radios, two users, {length} samples", 2, both, length)
    for take, name in (("4441209", "one source"), ("60ffbef", "channel 0 scaled by -13 dB")):
        real, imag = (
            np.load(folder / f"kerberos4iq/{take}_{part}.npy") for part in ("real", "imag")
        )
        yield Takes(f"KerberosSDR, {name}", 1, [real + 1j * imag], 4096)


def recorded(folder: Path | None) -> Iterator[Case]:
    for name, truth, samples, window in recorded_takes(folder):
        yield Case(name, truth, _cut(samples, window))


def _cut(takes: list[Complex], length: int) -> Complex:
    starts = [(x, i) for x in takes for i in range(0, x.shape[1] - length + 1, length)]
    return np.array([x[:, i : i + length] for x, i in starts], np.complex64)
