"""The scenes that the accuracy and ablation benchmarks count: drawn at random, and recorded."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import loadmat

import eee
from eee.core.numeric import Complex, from_db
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


class Drawn(NamedTuple):
    """One window of a random scene."""

    traits: dict[str, str]  # the rows of a table that it belongs to
    truth: int
    window: Complex


def random_scenes(trials: int, seed: int) -> Iterator[Drawn]:
    """A KrakenSDR's ring, with gains ±1 dB, skew ±0.1, a DC offset, 8 bits and one fault more."""
    for trial in range(trials):
        rng = np.random.default_rng([seed, trial])
        count, length = rng.choice(5, p=(0.1, 0.3, 0.3, 0.2, 0.1)), rng.choice((4096, 16384))
        terrain, fault = rng.choice(["open", *TERRAINS]), rng.choice(list(FAULTS))
        moving, sources = rng.random() < 0.5, _sources(rng, count, length / RATE)
        fields = {"gain_spread_db": 1, "skew": 0.1, "dc_db": 0, "bits": 8, **FAULTS[fault]}
        fields.update(doppler=moving * rng.uniform(10, 60), sample_rate=RATE, array="kraken")
        if fault == "clipping":
            power = 1 + sum(from_db(source.snr_db) for source in sources)
            fields["full_scale"] = rng.uniform(0.6, 1.5) * power**0.5
        scene = eee.Scene(sources, terrain=None if terrain == "open" else str(terrain), **fields)
        window = eee.Simulator(scene, rng.integers(2**32)).read(length)
        if fault == "a bad channel":
            _spoil_a_channel(rng, window, may_die=count < 4)
        traits = {
            "Sources": str(count),
            "Terrain": str(terrain),
            "Motion": "driving" if moving else "parked",
            "Window": str(length),
            "Receiver": str(fault),
            **({"Strongest": sources[0].waveform} if sources else {}),
        }
        yield Drawn(traits, int(count), window)


def _sources(rng: np.random.Generator, count: int, seconds: float) -> list[eee.Source]:
    """At 0 to 35 dB, strongest first. A third share the channel of the one before, and a fifth
    start within the window.
    """
    angles = rng.uniform(0, 360, count)
    while (np.diff(np.sort(angles), append=angles.min(initial=360) + 360) < LEAST_ANGLE).any():
        angles = rng.uniform(0, 360, count)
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


def recorded(folder: Path | None) -> Iterator[Case]:
    if folder is None:
        return
    windows = _cut([x for *_, x in takes(folder)], 4096)
    yield Case("Nine RTL-SDRs, one source", 1, windows)
    yield Case("Four of them", 1, windows[:, :4])
    packets = eee.open_recording(folder / "wifi4" / "samples.mat", channel_axis=1)
    yield Case("Four USRP channels, Wi-Fi", 1, np.array([each.samples for each in packets]))
    files = [loadmat(path) for path in sorted(folder.glob("renew8/*.mat"))]
    both = [x[:, 420:-120] for each in files for name, x in each.items() if name[0] != "_"]
    for length in (1024, 256):
        yield Case(f"Eight Iris radios, two users, {length} samples", 2, _cut(both, length))
    for take, name in (("4441209", "one source"), ("60ffbef", "channel 0 scaled by -13 dB")):
        real, imag = (
            np.load(folder / f"kerberos4iq/{take}_{part}.npy") for part in ("real", "imag")
        )
        yield Case(f"KerberosSDR, {name}", 1, _cut([real + 1j * imag], 4096))


def _cut(takes: list[Complex], length: int) -> Complex:
    starts = [(x, i) for x in takes for i in range(0, x.shape[1] - length + 1, length)]
    return np.array([x[:, i : i + length] for x, i in starts], np.complex64)
