"""Endless waveforms of unit power."""

from collections.abc import Callable

import numpy as np

from ..core.numeric import Complex, Real
from .filters import Filter, low_pass
from .noise import gaussian
from .scene import Source

Waveform = Callable[[int], Complex]  # gives the next so many samples

_DEFAULT_BANDWIDTH = {"gaussian": 1.0, "tone": 1.0, "fm": 0.1, "qpsk": 0.25}
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples spread evenly, however many are taken


def waveform(source: Source, index: int, sample_rate: float, rng: np.random.Generator) -> Waveform:
    """The signal of the scene's source number `index`, at its place in the band."""
    kind = source.waveform
    width = source.bandwidth / sample_rate if source.bandwidth else _DEFAULT_BANDWIDTH[kind]
    if source.band_offset is not None:
        offset = source.band_offset / sample_rate
    else:
        offset = 0.8 * ((index + 1) * _GOLDEN_RATIO % 1 - 0.5) if kind == "tone" else 0.0
    baseband = {"gaussian": _gaussian, "tone": _tone, "fm": _fm, "qpsk": _qpsk}[kind](rng, width)
    if not offset:
        return baseband
    carrier = _carrier(offset)
    return lambda length: baseband(length) * carrier(length)


def _gaussian(rng: np.random.Generator, bandwidth: float) -> Waveform:
    taps = low_pass(bandwidth) if bandwidth < 1 else np.ones(1)
    shape = Filter(taps[None], gaussian(rng, len(taps) - 1))
    return lambda length: shape(gaussian(rng, length))[0]


def _tone(rng: np.random.Generator, _bandwidth: float) -> Waveform:
    phasor = np.exp(2j * np.pi * rng.random())
    return lambda length: np.full(length, phasor, np.complex64)


def _fm(rng: np.random.Generator, bandwidth: float) -> Waveform:
    # By Carson's rule, a message and a peak deviation (three sigma) of a quarter each fill it.
    message = _gaussian(rng, bandwidth / 2)
    return _oscillator(lambda length: message(length).real * np.sqrt(2) * bandwidth / 12)


def _qpsk(rng: np.random.Generator, symbol_rate: float) -> Waveform:
    """Rectangular symbols, each a whole number of samples long."""
    constellation = np.exp(0.5j * np.pi * (np.arange(4) + 0.5)).astype(np.complex64)
    duration = round(1 / symbol_rate)
    unsent: Complex = np.empty(0, np.complex64)

    def next_samples(length: int) -> Complex:
        nonlocal unsent
        symbols = rng.choice(constellation, max(0, length - len(unsent)) // duration + 1)
        samples = np.concatenate([unsent, np.repeat(symbols, duration)])
        unsent = samples[length:]
        return samples[:length]

    return next_samples


def _carrier(frequency: float) -> Waveform:
    table: Complex = np.empty(0, np.complex64)
    turns = 0.0

    def next_samples(length: int) -> Complex:
        nonlocal table, turns
        if len(table) < length:
            table = np.exp(2j * np.pi * frequency * np.arange(length)).astype(np.complex64)
        start, turns = turns, (turns + frequency * length) % 1
        return table[:length] * np.complex64(np.exp(2j * np.pi * start))

    return next_samples


def _oscillator(frequency: Callable[[int], Real]) -> Waveform:
    phase = 0.0

    def next_samples(length: int) -> Complex:
        nonlocal phase
        turns = phase + np.cumsum(frequency(length), dtype=float)
        phase = turns[-1] % 1 if length else phase
        radians = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        return np.stack([np.cos(radians), np.sin(radians)], axis=1).view(np.complex64)[:, 0]

    return next_samples
