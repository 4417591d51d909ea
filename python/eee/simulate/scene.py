"""What the simulator is asked to make. Powers are relative to the background noise."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core.geometry import as_array
from ..core.limits import number, positive, whole_number
from ..core.numeric import Mask

WAVEFORMS = ("gaussian", "tone", "fm", "qpsk")
MAX_DELAY = 1024.0  # samples, for echoes and skew
MAX_LEVEL_DB = 200.0  # powers must fit complex64
_NARROWEST = 1e-4  # of the sample rate; the filter grows as its inverse


@dataclass(frozen=True)
class Source:
    """One transmitter.

    Attributes
    ----------
    angle
        Degrees; see `Array`.
    snr_db
        Its power at one antenna over the background noise. None takes the scene's.
    waveform
        "gaussian", "tone", "fm" or "qpsk".
    band_offset, bandwidth
        Its centre and width, in the unit of the sample rate. None fills the band with
        "gaussian", a tenth of it with "fm" and a quarter with "qpsk"; a tone with no
        offset gets one of its own, as tones of one frequency would be one source.
    start, stop, period
        It is on from `start` to `stop`, again every `period`. In seconds, which are
        samples when the sample rate is 1.
    echoes
        Coherent copies, each (angle, complex amplitude, delay in samples).
    """

    angle: float
    snr_db: float | None = None
    waveform: str = "gaussian"
    band_offset: float | None = None
    bandwidth: float | None = None
    start: float = 0.0
    stop: float | None = None
    period: float | None = None
    echoes: Any = ()

    def __post_init__(self) -> None:
        number("angle", self.angle)
        number("start", self.start, 0)
        if self.waveform not in WAVEFORMS:
            raise ValueError(f"waveform must be one of {WAVEFORMS}, not {self.waveform!r}")
        if self.snr_db is not None:
            number("snr_db", self.snr_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)
        if self.stop is not None:
            number("stop", self.stop, self.start)
        if self.period is not None:
            positive("period", self.period)
        object.__setattr__(self, "echoes", _checked_echoes(self.echoes))


@dataclass(frozen=True)
class Scene:
    """An array, what it hears, and the faults of its receiver.

    Attributes
    ----------
    sources
        Each a `Source`, a dict of its fields, or just an angle.
    channels, array
        The array; see `Array`. With no `channels` a line or circle has five antennas.
    snr_db
        For sources that give none.
    epsilon, eta, joint_impulses
        A share `epsilon` of the noise samples has `eta` times the background power. These
        impulses strike each channel alone, or all at once.
    gain_spread_db, skew
        Each channel's gain, and its delay in samples, is drawn within plus or minus this.
    dc_db
        The power of a constant offset on each channel.
    full_scale, bits
        I and Q clip at `full_scale`, where the noise has amplitude 1, and are rounded to
        `bits`. With `bits` alone the scale leaves headroom for the scene.
    sample_rate
        In Hz.
    """

    sources: Any = ()
    channels: int | None = None
    array: Any = "line"
    snr_db: float = 10.0
    epsilon: float = 0.0
    eta: float = 100.0
    joint_impulses: bool = False
    gain_spread_db: float = 0.0
    skew: float = 0.0
    dc_db: float | None = None
    full_scale: float | None = None
    bits: int | None = None
    sample_rate: float = 1.0

    def __post_init__(self) -> None:
        as_array(self.array, self.channels)
        number("snr_db", self.snr_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)
        number("epsilon", self.epsilon, 0, 1)
        number("eta", self.eta, 1, 1e12)
        number("gain_spread_db", self.gain_spread_db, 0, 60)
        number("skew", self.skew, 0, MAX_DELAY)
        rate = positive("sample_rate", self.sample_rate)
        if self.dc_db is not None:
            number("dc_db", self.dc_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)
        if self.full_scale is not None:
            positive("full_scale", self.full_scale)
        if self.bits is not None:
            whole_number("bits", self.bits, 1, 24)
        if isinstance(self.sources, str | Mapping) or not isinstance(self.sources, Iterable):
            raise ValueError(f"sources must be a list, such as [-20, 35], not {self.sources!r}")
        object.__setattr__(self, "sources", tuple(map(_as_source, self.sources)))
        for source in self.sources:
            if source.band_offset is not None:
                number("a source's band_offset", source.band_offset, -rate / 2, rate / 2)
            if source.bandwidth is not None:
                number("a source's bandwidth", source.bandwidth, _NARROWEST * rate, rate)


def is_on(source: Source, first: int, length: int, sample_rate: float) -> Mask:
    """Whether it transmits at each of `length` samples from number `first`."""
    if not source.start and source.stop is None:
        return np.ones(length, bool)
    samples = np.arange(first, first + length)
    if source.period is not None:
        samples %= max(1, round(source.period * sample_rate))
    stop = math.inf if source.stop is None else round(source.stop * sample_rate)
    return (samples >= round(source.start * sample_rate)) & (samples < stop)


def _as_source(description: Any) -> Source:
    if isinstance(description, Source):
        return description
    if not isinstance(description, Mapping):
        return Source(description)
    names = [field.name for field in fields(Source)]
    if "angle" not in description or not set(description) <= set(names):
        raise ValueError(
            f"a source needs an angle and may have {', '.join(names[1:])}; got {description!r}"
        )
    return Source(**description)


def _checked_echoes(echoes: Any) -> tuple[tuple[float, complex, float], ...]:
    try:
        triples = [(angle, complex(amplitude), delay) for angle, amplitude, delay in echoes]
    except (TypeError, ValueError):
        raise ValueError(f"echoes must be (angle, amplitude, delay) each, not {echoes!r}") from None
    for angle, amplitude, delay in triples:
        number("an echo's angle", angle)
        number("an echo's amplitude", abs(amplitude))
        number("an echo's delay", delay, 0, MAX_DELAY)
    return tuple(triples)
