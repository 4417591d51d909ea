"""From one block of samples to the transmitters in it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..conditioning.calibration import Calibration
from ..core.numeric import Complex, Mask, Real
from .band import Band, measure_band
from .clipping import clipping_bound, without_products
from .distortion import is_alias, is_shoulder
from .merging import Signal, merge
from .noise import measure_noise
from .occupancy import occupied, tile_levels
from .parts import Expectation, Parts, find_parts
from .probes import count_probes
from .spectrogram import INDEPENDENT_SHARE, WINDOW_VARIANCE, clean, conditioned, transform

LEAST_FRAMES = 16  # empirical: fewer give no noise floor

_FAINTEST = 0.1  # empirical: times the noise in its own width
_OUTSIDE = 0.005  # derived: share of the power on each side of the 99% occupied bandwidth
_WINDOW_WIDTH = 3.6  # empirical: bins that a carrier occupies, wherever it lies in its bin
_CARRIER_SPREAD = 1.65 * WINDOW_VARIANCE  # empirical: a wider spectrum is modulated
_MOST_CHANCE_ERROR = 0.05  # empirical: more would give a neighbour its number
_STRONG = 0.25  # empirical: of the peak
_NARROW = 12  # empirical: bins; such a signal's centroid is finer than its edges


@dataclass(frozen=True)
class Sighting:
    """One transmitter in one block. Frequencies are fractions of the sample rate.

    `signature` is a unit vector in the receiver's own channels; `error` and `spread` are as for
    `Parts`. `power` is at one antenna while it is keyed, over the noise of the whole band.
    `runs` are in frames.
    """

    offset: float
    width: float
    signature: Complex
    error: float
    spread: float
    power: float
    snapshots: float
    runs: list[tuple[int, int]]


class Knowledge(NamedTuple):
    """What is known before a block is looked at. `spurs` are in cycles a sample."""

    calibration: Calibration | None
    spurs: Real
    expect: Expectation


@dataclass
class Scan:
    """`levels` (tiles, bins) is power over the noise, and `gains` level the channels' noise."""

    sightings: list[Sighting]
    levels: Real
    usable: Mask
    gains: Real
    clipped: bool


def scan(samples: Complex, bins: int, known: Knowledge) -> Scan | None:
    """Survey (channels, samples) in frames of `bins`. None if too little of it is usable."""
    samples = conditioned(samples)
    cells = transform(samples, bins)
    usable, impulsive = clean(cells)
    noise = (
        measure_noise(cells, usable, known.calibration) if usable.sum() >= LEAST_FRAMES else None
    )
    if noise is None:
        return None
    levels = tile_levels(cells, usable, noise)
    band = measure_band(cells, usable, noise, occupied(levels, len(noise.whitener), impulsive))
    sightings, bound = [], None
    if probes := count_probes(band):
        parts = find_parts(band, probes, known.expect)
        bound = clipping_bound(samples, band)
        signals = merge(band, parts)
        if bound is not None:
            signals = without_products(signals, bound)
        for signal in signals:
            is_false = _is_distortion(band, signal, signals[0]) or _is_spur(
                signal.spectrum, known.spurs
            )
            if not is_false and signal.runs:
                sightings.append(_sighting(parts, signal, noise.colourer))
    sightings = [each for each in sightings if each.power > _FAINTEST * each.width]
    return Scan(sightings, levels, usable, np.sqrt(noise.weights), bound is not None)


def _is_distortion(band: Band, signal: Signal, strongest: Signal) -> bool:
    own, strong = signal.spectrum, strongest.spectrum
    return signal is not strongest and (
        is_alias(own, strong) or is_shoulder(band, own, strong, strongest.lobe)
    )


def _is_spur(spectrum: Real, spurs: Real) -> bool:
    """Whether it is nothing but bare carriers at these offsets."""
    if not len(spurs):
        return False
    bins = np.flatnonzero(spectrum)
    distances = np.abs(bins[:, None] - (spurs + 0.5) * len(spectrum)).min(axis=1)
    return bool(np.average(distances**2, weights=spectrum[bins]) < _CARRIER_SPREAD)


def _sighting(parts: Parts, signal: Signal, colourer: Complex) -> Sighting:
    size, (centre, width) = len(signal.spectrum), _channel(signal.spectrum)
    signature = colourer @ _signature(parts, signal.parts, centre)
    keyed = sum(stop - start for start, stop in signal.runs)
    return Sighting(
        offset=centre / size - 0.5,
        width=width / size,
        signature=signature / np.linalg.norm(signature),
        error=float(1 / (1 / parts.errors[signal.parts]).sum()) + _chance_error(parts, signal),
        spread=float(parts.spreads[signal.parts[0]]),
        power=float(signal.spectrum.sum() / (colourer.shape[1] * keyed * size)),
        snapshots=keyed * max(1.0, INDEPENDENT_SHARE * width),
        runs=signal.runs,
    )


def _chance_error(parts: Parts, signal: Signal) -> float:
    """The share of its signature that chance correlation takes from others in its probe."""
    own = signal.parts[0]
    together = parts.probes == parts.probes[own]
    if np.count_nonzero(together) == 1:
        return 0.0
    others = parts.spectra[together].sum() / parts.spectra[own].sum() - 1
    return min(float(others) / len(signal.envelope), _MOST_CHANCE_ERROR)


def _channel(spectrum: Real) -> tuple[float, float]:
    """Its centre and its occupied width, in bins."""
    bins = spectrum.nonzero()[0]
    shares = spectrum[bins] / spectrum[bins].sum()
    cumulative = shares.cumsum()
    low, high = (
        float(bins[i] + 0.5 - (cumulative[i] - share) / shares[i])
        for share in (_OUTSIDE, 1 - _OUTSIDE)
        for i in [cumulative.searchsorted(share)]
    )
    centre = (low + high) / 2 if high - low > _NARROW else float(shares @ bins)
    return centre, max((high - low) ** 2 - _WINDOW_WIDTH**2, 1.0) ** 0.5


def _signature(parts: Parts, rows: list[int], centre: float) -> Complex:
    """Channels' delays turn a signature across the band, so it is taken around the centre."""
    if len(rows) == 1:
        return parts.signatures[rows[0]]
    spectra, signatures = parts.spectra[rows], parts.signatures[rows]
    heights, distances = spectra.max(axis=1), np.abs(spectra.argmax(axis=1) - centre)
    middle = np.where(heights > _STRONG * heights.max(), distances, np.inf).argmin()
    return (spectra.sum(axis=1) * (signatures.conj() @ signatures[middle])) @ signatures
