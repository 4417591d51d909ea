"""What an overdriven converter makes of strong signals, at other frequencies."""

from functools import cache
from itertools import product

import numpy as np

from ..conditioning.clipping import clipped_share
from ..core.numeric import Complex, Integer, Mask, Real, from_db, power
from .band import Band
from .merging import Signal
from .spectrogram import WINDOW_VARIANCE, transform

_PROBED = 2048  # speed: samples a channel that show whether it clips
_LEAST_CLIPPED = 1e-3  # empirical: share of the I and Q values
_NEAR = 0.1  # empirical: share of the limit, over which the values' density is measured
_BELOW_REAL = 0.55  # empirical: the bound's amplitude, over what a real signal would have
_DEEPEST = 0.8  # empirical: times the limit, the most that is taken to have been cut off

_ORDERS = (9, 7, 5, 5)  # empirical: the highest that are sought, with the first so many parents
_WEAKER = 0.5  # empirical: a product's power, over that of the weakest of its parents
_FAR_WEAKER = from_db(-15)  # empirical: the same, for one that is known only by its timing
_AT_ONCE = 5  # empirical: frames; keying is smoothed over three, and frames overlap
_TUNING_ERROR = 0.4  # empirical: bins, and as many of the product's standard deviations


def without_products(signals: list[Signal], bound: Real) -> list[Signal]:
    """Those that clipping did not make of stronger ones; `bound` is from `clipping_bound`."""
    real: list[Signal] = []
    for signal in sorted(signals, key=lambda each: -each.spectrum.sum()):
        peak = signal.spectrum.argmax()
        if not real or not (
            signal.spectrum[peak] <= bound[peak]
            or _is_product(signal, real)
            or _is_keyed_by(signal, real)
        ):
            real.append(signal)
    return real


def _is_product(signal: Signal, stronger: list[Signal]) -> bool:
    """Whether it has the frequency and the width of a mixture of the strongest."""
    size, energy = len(signal.spectrum), signal.spectrum.sum()
    parents = [each for each in stronger[: len(_ORDERS)] if _WEAKER * each.spectrum.sum() > energy]
    if not parents:
        return False
    centres, variances = np.array([_moments(each.spectrum) for each in parents]).T
    centre, variance = _moments(signal.spectrum)
    multiples = _multiples(len(parents))
    spread = multiples**2 @ variances
    distance = np.abs((multiples @ centres - centre + size / 2) % size - size / 2)
    near = distance < _TUNING_ERROR * (1 + np.sqrt(spread))
    return bool((near & (variance + 0.1 > 0.3 * spread)).any())


def _is_keyed_by(signal: Signal, stronger: list[Signal]) -> bool:
    """Whether it lies within a far stronger burst, and starts or stops with it."""
    if not signal.runs:
        return False
    start, stop = signal.runs[0][0], signal.runs[-1][1]
    for parent in stronger[: len(_ORDERS)]:
        if parent.runs and signal.spectrum.sum() < _FAR_WEAKER * parent.spectrum.sum():
            first, last = parent.runs[0][0], parent.runs[-1][1]
            starts = first > _AT_ONCE and start < first + _AT_ONCE
            stops = last < len(parent.envelope) - _AT_ONCE and stop > last - _AT_ONCE
            if (starts or stops) and first - _AT_ONCE < start and stop < last + _AT_ONCE:
                return True
    return False


def _moments(spectrum: Real) -> tuple[float, float]:
    """Its centre from 0 Hz and its own variance, in bins."""
    offsets = np.arange(len(spectrum)) - len(spectrum) / 2
    centre = spectrum @ offsets / spectrum.sum()
    return centre, max(spectrum @ (offsets - centre) ** 2 / spectrum.sum() - WINDOW_VARIANCE, 0)


@cache
def _multiples(parents: int) -> Integer:
    """Of each parent's frequency, a row a product. I and Q clip apart, so a row sums to 1 mod 4."""
    rows = []
    for used, order in enumerate(_ORDERS[:parents], 1):
        for row in product(range(-order, order + 1), repeat=used):
            if row[-1] and sum(row) % 4 == 1 and 1 < sum(map(abs, row)) <= order:
                rows.append(row + (0,) * (parents - used))
    return np.array(rows)


def clipping_bound(samples: Complex, band: Band) -> Real | None:
    """The most energy that clipping can have put in each bin; None if nothing clips.

    What was cut off is unknown, but it lies at the clipped samples and has their sign, so the
    spectrum of those signs has a line wherever the distortion has one. A real signal shows there
    too, but more faintly, by a ratio that follows from how many samples lie near the limit.
    """
    probe = np.ascontiguousarray(samples[:, :: max(1, samples.shape[1] // _PROBED) | 1])
    clips = clipped_share(probe[None])[0] > _LEAST_CLIPPED
    if not clips.any():
        return None
    size, bound = len(band.frames), np.zeros(len(band.frames))
    for channel in np.flatnonzero(clips):
        values = np.nan_to_num(samples[channel].view(np.float32), posinf=0, neginf=0)
        top = values.max()
        signs = np.subtract(values >= top, values <= values.min(), dtype=np.float32)
        clipped, near = (
            _shares(each, size) for each in (signs != 0, np.abs(values) > (1 - _NEAR) * top)
        )
        # Both are taken while it clips.
        share, density = (
            np.average(each, weights=clipped) for each in (clipped, (near - clipped) / _NEAR)
        )
        depth = top * min(_BELOW_REAL * (1 - share) / max(density, 1e-6), _DEEPEST)
        energy = power(transform(signs.view(np.complex64)[None], size)[0]).sum(axis=0)
        bound += band.noise.weights[channel] * depth**2 * energy
    return bound * len(band.noise.whitener) / band.noise.floor


def _shares(marks: Mask, length: int) -> Real:
    return np.add.reduceat(marks, np.arange(0, len(marks), length), dtype=np.int32) / length
