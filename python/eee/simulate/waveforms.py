"""Endless waveforms of unit power."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..core.numeric import Complex, Real
from .filters import FilterBank, low_pass
from .noise import gaussian
from .scene import Source
from .signals import Waveform, buffered, carrier, interpolated, oscillator

_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples spread evenly, however many are taken
_USED_BAND = 0.8  # of the sample rate, for carriers that are given no offset
_OVERSAMPLING = 4  # the least rate at which a signal is made, in bandwidths
_PIECE = 4096  # samples that are made at once at that rate
_AM_DEPTH = 0.3  # RMS, so that peaks reach full modulation
_LORA_CHIPS = 128  # spreading factor 7
_OFDM_CARRIERS = 52
_QPSK = np.exp(0.5j * np.pi * (np.arange(4) + 0.5)).astype(np.complex64)


class Modulation(NamedTuple):
    """A modulation, whose bandwidth is a fraction of the rate.

    If it `is_interpolated`, it is made at a low rate, and waits while it is off the air. The
    others run on at the full rate: a short cut would change the samples of their seeds.
    """

    make: Callable[[np.random.Generator, float], Waveform]
    default_bandwidth: float
    is_interpolated: bool = True


def waveform(source: Source, index: int, sample_rate: float, rng: np.random.Generator) -> Waveform:
    """The signal of the scene's source number `index`, at its place in the band."""
    kind = MODULATIONS[source.waveform]
    width = source.bandwidth / sample_rate if source.bandwidth else kind.default_bandwidth
    if source.band_offset is not None:
        offset = source.band_offset / sample_rate
    elif source.waveform in ("tone", "am", "ook"):  # carriers of one frequency would be coherent
        place = (index + 1) * _GOLDEN_RATIO % 1  # between 0 and 1
        offset = _USED_BAND * (place - 0.5)
    else:
        offset = 0.0
    if kind.is_interpolated:
        factor = max(1, int(1 / (_OVERSAMPLING * width)))
        slow = kind.make(rng, width * factor)
        baseband = interpolated(buffered(lambda: slow(_PIECE)), factor)
    else:
        baseband = kind.make(rng, width)
    if not offset:
        return baseband
    shift = carrier(offset)
    return lambda length: baseband(length) * shift(length)


def _gaussian(rng: np.random.Generator, bandwidth: float) -> Waveform:
    taps = low_pass(bandwidth) if bandwidth < 1 else np.ones(1)
    shape = FilterBank(taps[None], gaussian(rng, len(taps) - 1))
    return lambda length: shape(gaussian(rng, length))[0]


def _tone(rng: np.random.Generator, _bandwidth: float) -> Waveform:
    phasor = np.exp(2j * np.pi * rng.random())
    return lambda length: np.full(length, phasor, np.complex64)


def _fm(rng: np.random.Generator, bandwidth: float) -> Waveform:
    # By Carson's rule, a message and a peak deviation (three sigma) of a quarter each fill it.
    message = _gaussian(rng, bandwidth / 2)
    return oscillator(lambda length: message(length).real * np.sqrt(2) * bandwidth / 12)


def _qpsk(rng: np.random.Generator, symbol_rate: float) -> Waveform:
    """Rectangular symbols, each a whole number of samples long."""
    duration = round(1 / symbol_rate)
    unsent: Complex = np.empty(0, np.complex64)

    def next_samples(length: int) -> Complex:
        nonlocal unsent
        symbols = rng.choice(_QPSK, max(0, length - len(unsent)) // duration + 1)
        samples = np.concatenate([unsent, np.repeat(symbols, duration)])
        unsent = samples[length:]
        return samples[:length]

    return next_samples


def _am(rng: np.random.Generator, bandwidth: float) -> Waveform:
    """A carrier and both sidebands of a noise-like message."""
    message = _gaussian(rng, bandwidth)
    phasor = _tone(rng, bandwidth)(1) / np.float32(np.hypot(1, _AM_DEPTH))
    depth = np.float32(_AM_DEPTH * np.sqrt(2))
    return lambda length: phasor * np.maximum(1 + depth * message(length).real, 0)


def _fsk(rng: np.random.Generator, bandwidth: float) -> Waveform:
    """Two tones, 0.6 bandwidths apart, keyed at a quarter of the bandwidth."""
    bits = _smooth_bits(lambda: rng.integers(0, 2, 256), round(4 / bandwidth))
    return oscillator(lambda length: 0.6 * bandwidth * (bits(length) - 0.5))


def _ook(rng: np.random.Generator, bandwidth: float) -> Waveform:
    """A carrier keyed by Manchester chips, at a third of the bandwidth."""

    def manchester() -> Real:
        bits = rng.integers(0, 2, 128)
        return np.stack([bits, 1 - bits], axis=1).ravel()

    chips = _smooth_bits(manchester, round(3 / bandwidth))
    phasor = _tone(rng, bandwidth)(1) / np.sqrt(np.mean(chips(4 * _PIECE) ** 2))
    return lambda length: phasor * chips(length)


def _smooth_bits(draw: Callable[[], Real], duration: int) -> Callable[[int], Real]:
    """Levels of 0 and 1, each `duration` samples long, with raised-cosine edges."""
    levels = buffered(lambda: np.repeat(draw(), duration).astype(np.complex64))
    edge = np.hanning(duration + 2)[1:-1]
    shape = FilterBank(edge[None] / edge.sum(), levels(duration - 1))
    return lambda length: shape(levels(length))[0].real


def _lora(rng: np.random.Generator, bandwidth: float) -> Waveform:
    """Chirps across the band, each wrapped round from a random start."""
    duration = round(_LORA_CHIPS / bandwidth)
    sweep = (np.arange(duration) + 0.5) / duration

    def next_chirps() -> Real:
        starts = rng.integers(0, _LORA_CHIPS, (8, 1)) / _LORA_CHIPS
        return (bandwidth * ((starts + sweep) % 1 - 0.5)).ravel()

    return oscillator(buffered(next_chirps))


def _ofdm(rng: np.random.Generator, bandwidth: float) -> Waveform:
    """QPSK subcarriers, with a cyclic prefix of a quarter, over half of which symbols fade."""
    size = round(_OFDM_CARRIERS / bandwidth)
    prefix, fade = size // 4, size // 8
    rising = np.sin(0.5 * np.pi * (np.arange(fade, dtype=np.float32) + 0.5) / fade)
    tail: Complex = np.zeros((1, fade), np.complex64)

    def next_symbols() -> Complex:
        nonlocal tail
        spectra = np.zeros((32, size), np.complex64)
        used = np.arange(_OFDM_CARRIERS) - _OFDM_CARRIERS // 2
        spectra[:, used] = rng.choice(_QPSK, (len(spectra), _OFDM_CARRIERS))
        bodies = fft.ifft(spectra) * np.float32(size / np.sqrt(_OFDM_CARRIERS))
        symbols = np.hstack([bodies[:, -prefix:], bodies])
        tails = np.vstack([tail, bodies[:, :fade] * rising[::-1]])
        symbols[:, :fade] = symbols[:, :fade] * rising + tails[:-1]
        tail = tails[-1:]
        return symbols.ravel()

    return buffered(next_symbols)


MODULATIONS = {
    "gaussian": Modulation(_gaussian, 1.0, is_interpolated=False),
    "tone": Modulation(_tone, 1.0, is_interpolated=False),
    "fm": Modulation(_fm, 0.1, is_interpolated=False),
    "qpsk": Modulation(_qpsk, 0.25, is_interpolated=False),
    "nfm": Modulation(_fm, 0.005),
    "am": Modulation(_am, 0.005),
    "fsk": Modulation(_fsk, 0.05),
    "ook": Modulation(_ook, 0.02),
    "lora": Modulation(_lora, 0.05),
    "ofdm": Modulation(_ofdm, 0.5),
}
