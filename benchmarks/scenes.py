"""The scenes that the accuracy and ablation benchmarks count: simulated, and recorded."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import signal
from scipy.io import loadmat

import eee
from eee.core.numeric import Complex
from eee.studies.study import spread_angles

RATE = 2.4e6


class Case(NamedTuple):
    name: str
    truth: int
    windows: Complex


def simulated(trials, sources, length=4096, channels=5, after=None, **scene) -> Complex:
    """Each trial has its own angles, at least a beam apart, and its own receiver.

    A source is its SNR, or a dict of its fields. `echoes` gives only each echo's amplitude and
    longest delay: its angle, phase and delay are drawn. `after` changes the samples.
    """
    rng = np.random.default_rng(0)
    windows = []
    for seed in range(trials):
        if scene.get("array") == "kraken":
            angles = rng.permutation(5) * 72 + rng.uniform(0, 360)
        else:
            slots = np.sin(np.radians(spread_angles(channels))) + rng.uniform(-1, 1) / channels
            angles = np.degrees(np.arcsin(rng.permutation(slots)))
        placed = [_placed(rng, each, angle) for each, angle in zip(sources, angles, strict=False)]
        x = eee.Simulator(eee.Scene(placed, channels, **scene), seed).read(length)
        windows.append(x if after is None else after(rng, x).astype(x.dtype))
    return np.array(windows)


def _placed(rng: np.random.Generator, source: Any, angle: float) -> dict[str, Any]:
    fields = source if isinstance(source, dict) else {"snr_db": source}
    echoes = [
        (
            rng.uniform(0, 360),
            amplitude * np.exp(2j * np.pi * rng.random()),
            rng.uniform(0.2, 1) * delay,
        )
        for amplitude, delay in fields.get("echoes", ())
    ]
    return {**fields, "angle": angle, "echoes": echoes}


def at(snr_db, waveform="gaussian", bandwidth=None, band_offset=None, **more) -> dict[str, Any]:
    return dict(
        snr_db=snr_db, waveform=waveform, bandwidth=bandwidth, band_offset=band_offset, **more
    )


def _filtered(_rng, x):
    return signal.lfilter(signal.firwin(257, 0.03), 1, x)


def _one_scaled(rng, x):
    x[rng.integers(len(x))] *= 10 ** (rng.uniform(-30, 30) / 20)
    return x


def _one_noisier(rng, x):
    noise = rng.standard_normal((x.shape[1], 2)) @ [1, 1j]
    x[rng.integers(len(x))] += noise * np.sqrt((10**0.8 - 1) / 2)
    return x


def _one_dead(rng, x):
    x[rng.integers(len(x))] = 0.05 * rng.standard_normal((x.shape[1], 2)) @ [1, 1j]
    return x


def _phase_corrected(rng, x):
    return x * np.exp(2j * np.pi * rng.random((len(x), 1)))


def parked(trials: int) -> Iterator[Case]:
    """A linear receiver that stands still. Frequencies are in cycles a sample."""
    case = partial(_case, trials)
    yield case("Nothing on the air, gains ±2 dB", [], gain_spread_db=2)
    yield case("Nothing, noise filtered to 3% of the band", [], 1024, after=_filtered)
    yield case("One at -6 dB", [-6])
    yield case("Two at 40 and 5 dB", [40, 5])
    yield case("Four on five channels", [15, 12, 10, 10])
    yield case("Four, the weakest at -3 dB", [15, 12, 10, -3])
    yield case("Two, ε=0.01, η=1000", [10, 5], epsilon=0.01, eta=1000)
    yield case("Two at 5 and 0 dB, ε=0.01, η=10000", [5, 0], epsilon=0.01, eta=1e4)
    yield case("Two at 25 dB, ε=0.1, η=1000", [25, 25], epsilon=0.1, eta=1000)
    yield case("A burst of 60 samples at 30 dB", [at(30, start=2000, stop=2060)])
    yield case("Two, gains ±2 dB, DC, 8 bits", [20, 8], gain_spread_db=2, dc_db=0, bits=8)
    yield case("Two, one channel scaled by up to ±30 dB", [20, 8], after=_one_scaled)
    yield case("Two, one channel dead", [20, 8], after=_one_dead)
    yield case("Two on four channels, one 8 dB noisier", [20, 12], channels=4, after=_one_noisier)
    pair = [at(30, bandwidth=0.2), at(10, bandwidth=0.2)]
    yield case("Two at 30 and 10 dB, skew ±0.5", pair, skew=0.5)
    pair = [at(28, "qpsk"), at(15, "qpsk")]
    yield case("Two QPSK, skew ±0.4, ε=0.01", pair, skew=0.4, epsilon=0.01)
    adjacent = [at(20, "gaussian", 0.15, offset) for offset in (-0.15, 0, 0.15)]
    yield case("Three in adjacent channels, skew ±0.3", adjacent, skew=0.3)
    yield case("Three tones, skew ±0.5", [at(db, "tone") for db in (30, 20, 10)], skew=0.5)
    yield case("One with an echo up to 4 samples late", [at(25, bandwidth=0.8, echoes=[(0.5, 4)])])
    yield case("Five on 10 channels, 12 snapshots", [8] * 5, 12, 10)
    yield case("Two on 32 channels, 16 snapshots", [10, 5], 16, 32)


def field(trials: int) -> Iterator[Case]:
    """A KrakenSDR's ring at 2.4 MS/s, in windows of 16384."""
    case = partial(_case, trials, length=16384, array="kraken", sample_rate=RATE, gain_spread_db=1)
    echoes = [(0.3, 2.4), (0.2, 2.4)]
    fm, wide = (
        partial(at, waveform="fm", bandwidth=15e3),
        partial(at, waveform="ofdm", bandwidth=6e5),
    )
    driving = fm(25, band_offset=2e5, echoes=echoes)
    yield case("Driving with echoes: FM", [driving], doppler=40)
    yield case("Driving with echoes: OFDM", [wide(25, echoes=echoes)], doppler=40)
    yield case("Driving, a second FM 25 dB down", [driving, fm(0, band_offset=2e5)], doppler=40)
    yield case("Oscillators up to 30 Hz apart", [at(20, "lora", 125e3, -3e5)], drift=15)
    yield case("Gain steps of ±3 dB", [wide(25)], gain_step_db=3, gain_period=0.005)
    yield case("Gain ramps of ±3 dB", [fm(25, band_offset=2e5)], gain_ramp_db=3, gain_period=0.005)
    yield case("An I/Q image", [at(35, "fsk", 1e5, 4e5)], image_db=-25)
    mirrored = [fm(35, band_offset=4e5), fm(10, band_offset=-4e5)]
    yield case("A second FM where the image lies", mirrored, image_db=-25)
    yield case("Clipped lightly: OFDM", [wide(30)], full_scale=35, bits=8)
    yield case("Clipped hard: FM", [fm(30, band_offset=2e5)], full_scale=14, bits=8)
    yield case(
        "Clipped, then phase-corrected",
        [fm(30, band_offset=2e5)],
        full_scale=20,
        after=_phase_corrected,
    )
    yield case("Two, clipped", [wide(30), fm(22, band_offset=7e5)], full_scale=35, bits=8)
    faults = {"doppler": 40, "image_db": -28, "skew": 0.5, "gain_ramp_db": 2, "gain_period": 0.01}
    yield case(
        "Driving, image, skew and ramps", [at(25, "lora", 25e4, 3e5, echoes=echoes)], **faults
    )
    yield case("Two AM 300 Hz apart", [at(25, "am", 8e3, 2e5), at(10, "am", 8e3, 200300)])
    turns = [wide(20, stop=0.003), wide(12, start=0.0032)]
    yield case("Two that take turns", turns)


def _case(trials: int, name: str, sources: list[Any], *shape: int, **scene: Any) -> Case:
    return Case(name, len(sources), simulated(trials, sources, *shape, **scene))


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


GROUPS: dict[str, Callable[[int], Iterator[Case]]] = {
    "Parked": parked,
    "In the field": field,
    "Recorded": lambda _trials: recorded(recordings_folder()),
}
