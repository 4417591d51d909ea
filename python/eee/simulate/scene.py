"""What the simulator is asked to make. Powers are relative to the background noise."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core.geometry import SPEED_OF_LIGHT, Array, as_array
from ..core.limits import number, positive, whole_number
from ..core.numeric import Mask, from_db
from .named_scenes import NAMED_SCENES
from .terrain import TERRAINS

WAVEFORMS = ("gaussian", "tone", "fm", "qpsk", "nfm", "am", "fsk", "ook", "lora", "ofdm")
MAX_DELAY = 1024.0  # samples, for echoes and skew
MAX_LEVEL_DB = 200.0  # powers must fit complex64
_NARROWEST = 1e-4  # of the sample rate; the filter grows as its inverse
_SHORTEST_GAIN_PERIOD = 16  # samples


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
        "gaussian", "tone", "fm", "qpsk", "nfm" (narrow FM, far quicker to make), "am", "fsk",
        "ook", "lora" (chirps) or "ofdm".
    band_offset, bandwidth
        Its centre and width, in the unit of the sample rate. With no width, "gaussian"
        fills the band, "ofdm" 0.5 of it, "qpsk" 0.25, "fm" 0.1, "fsk" and "lora" 0.05, "ook"
        0.02, and "nfm" and "am" 0.005. With no offset, "tone", "am" and "ook" each get one of
        their own, as carriers of one frequency would be coherent.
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
        Each a `Source`, a dict of its fields, or just an angle. Or the name "busy433": a
        busy 433 MHz band, whose ring, sample rate and frequency replace the defaults.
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
        In Hz. Where it is 1, read cycles a sample for Hz, and samples for seconds.
    frequency
        The centre of the band, in Hz. It labels the stream, and sizes an array given in metres.
    doppler
        The array drives towards its own 0°, so a path from angle a is shifted by
        ``doppler * cos(a)`` Hz. It is the speed over the wavelength: 43 at 30 m/s and 433 MHz.
    turn_rate
        The array turns clockwise by so many degrees a second, so every angle falls.
    drift
        Each channel's oscillator is off by up to so many Hz, either way.
    gain_step_db, gain_ramp_db, gain_period
        Each channel's gain jumps, or glides, to a new level within plus or minus this, at
        moments of its own, about every `gain_period` seconds. None is 4096 samples.
    image_db
        The power of the I/Q image over that of the signal, such as -25; within 3 dB of this
        on each channel.
    noise_spread_db
        Each channel's noise floor is drawn within plus or minus this.
    terrain
        Every source arrives by the paths of a standard delay profile: "pedestrian", "vehicular"
        or "urban" (3GPP's EPA, EVA and ETU), "rural" or "hilly" (COST 207's RA and HT). The
        first path comes from the source's angle, and the seed draws the others' angles and
        phases. They share the source's power. It needs a `sample_rate` in Hz.
    real
        The sensors give real samples: √2 times what I would be. As in the EEE paper, each hears a
        real multiple of each source. It is cos φ + sin φ, where φ is an antenna's phase.
    wave_speed
        In m/s, such as 343 for sound in air. Each real sensor then hears a source alike, but
        as late as its place makes it. It needs an `array` in metres, and a `sample_rate` in Hz.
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
    frequency: float | None = None
    doppler: float = 0.0
    turn_rate: float = 0.0
    drift: float = 0.0
    gain_step_db: float = 0.0
    gain_ramp_db: float = 0.0
    gain_period: float | None = None
    image_db: float | None = None
    noise_spread_db: float = 0.0
    terrain: str | None = None
    real: bool = False
    wave_speed: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.sources, str) and self.sources in NAMED_SCENES:
            for name, value in NAMED_SCENES[self.sources].items():
                is_default = np.array_equal(getattr(self, name), getattr(Scene, name))
                if is_default or name == "sources":
                    object.__setattr__(self, name, value)
        if self.frequency is not None:
            positive("frequency", self.frequency)
        _check_real(self)
        antennas(self)
        number("snr_db", self.snr_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)
        number("epsilon", self.epsilon, 0, 1)
        number("eta", self.eta, 1, 1e12)
        for name in ("gain_spread_db", "gain_step_db", "gain_ramp_db", "noise_spread_db"):
            number(name, getattr(self, name), 0, 60)
        number("skew", self.skew, 0, MAX_DELAY)
        rate = positive("sample_rate", self.sample_rate)
        at_rate = f", at a sample_rate of {rate:g},"
        number(f"doppler{at_rate}", self.doppler, -rate / 2, rate / 2)
        number(f"turn_rate{at_rate}", self.turn_rate, -180 * rate, 180 * rate)
        number(f"drift{at_rate}", self.drift, 0, rate / 2)
        object.__setattr__(self, "terrain", _checked_terrain(self.terrain, rate))
        if self.gain_period is not None:
            number("gain_period", self.gain_period, _SHORTEST_GAIN_PERIOD / rate, 1e12 / rate)
        if self.image_db is not None:
            number("image_db", self.image_db, -MAX_LEVEL_DB, 0)
        if self.dc_db is not None:
            number("dc_db", self.dc_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)
        if self.full_scale is not None:
            positive("full_scale", self.full_scale)
        if self.bits is not None:
            whole_number("bits", self.bits, 1, 24)
        if isinstance(self.sources, str | Mapping) or not isinstance(self.sources, Iterable):
            raise ValueError(
                f"sources must be a list, such as [-20, 35], or the name "
                f"{' or '.join(map(repr, NAMED_SCENES))}, not {self.sources!r}"
            )
        object.__setattr__(self, "sources", tuple(map(_as_source, self.sources)))
        for source in self.sources:
            if source.band_offset is not None:
                number("a source's band_offset", source.band_offset, -rate / 2, rate / 2)
            if source.bandwidth is not None:
                number("a source's bandwidth", source.bandwidth, _NARROWEST * rate, rate)


FIELDS = tuple(field.name for field in fields(Scene))
_FIXED = ("channels", "sample_rate", "frequency", "real", "wave_speed")
ADJUSTABLE = tuple(name for name in FIELDS if name not in _FIXED)


def moves(scene: Scene) -> bool:
    """Whether the array drives or turns."""
    return bool(scene.doppler or scene.turn_rate)


def antennas(scene: Scene, channels: int | None = None) -> Array:
    """The array, in wavelengths. `channels` stands in for the scene's own.

    With a `wave_speed`, the unit is the distance that a wave travels in one sample.
    """
    array = as_array(scene.array, channels or scene.channels)
    if scene.wave_speed is None:
        return array.at(scene.frequency)
    if not array.in_metres or scene.sample_rate == 1:
        raise ValueError(
            "wave_speed needs a sample_rate in Hz, and an array in metres, such as "
            "'circle:radius=0.1m'"
        )
    array = array.at(scene.sample_rate * SPEED_OF_LIGHT / scene.wave_speed)
    if np.ptp(array.positions, axis=0).max() > MAX_DELAY:
        raise ValueError(f"a wave must cross the array within {MAX_DELAY:g} samples")
    return array


def signal_power(scene: Scene) -> float:
    """At one antenna, with every source on, and without their echoes."""
    return sum(from_db(snr_db_of(scene, source)) for source in scene.sources)


def chunk_labels(scene: Scene) -> dict[str, Any]:
    """What a `Chunk` of this scene may say. A sample rate of 1 is no rate in Hz."""
    rate = None if scene.sample_rate == 1 else scene.sample_rate
    return {"sample_rate": rate, "frequency": scene.frequency}


def snr_db_of(scene: Scene, source: Source) -> float:
    """The source's own SNR, or else the scene's."""
    return scene.snr_db if source.snr_db is None else source.snr_db


def keying(source: Source, first: int, length: int, sample_rate: float) -> Mask | bool:
    """Whether it transmits at each of `length` samples from number `first`; one bool if alike."""
    if not source.start and source.stop is None:
        return True
    start = round(source.start * sample_rate)
    stop = math.inf if source.stop is None else round(source.stop * sample_rate)
    period = None if source.period is None else max(1, round(source.period * sample_rate))
    if period is not None:
        first %= period
    end = first + length
    switches_within = first < start < end or first < stop < end
    period_ends_within = period is not None and period < end
    if not (switches_within or period_ends_within):
        return bool(start <= first < stop)
    samples = np.arange(first, first + length)
    if period is not None:
        samples %= period
    return (samples >= start) & (samples < stop)


def is_on(source: Source, first: int, length: int, sample_rate: float) -> Mask:
    """`keying`, always as a mask."""
    return np.full(length, keying(source, first, length, sample_rate))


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


def _check_real(scene: Scene) -> None:
    if scene.real not in (False, True):
        raise ValueError(f"real must be True or False, not {scene.real!r}")
    if scene.wave_speed is not None:
        positive("wave_speed", scene.wave_speed)
        if not scene.real:
            raise ValueError("wave_speed is for real-valued sensors: give real too")
    if scene.real and (moves(scene) or scene.drift or scene.image_db is not None):
        raise ValueError(
            "real-valued sensors have no mixer, so a real scene can have no doppler, turn_rate, "
            "drift or image_db"
        )


def _checked_terrain(terrain: Any, sample_rate: float) -> str | None:
    if terrain is None or (isinstance(terrain, str) and not terrain):  # as GRC's text says None
        return None
    if not isinstance(terrain, str) or terrain not in TERRAINS:
        raise ValueError(f"terrain must be None or one of {', '.join(TERRAINS)}, not {terrain!r}")
    if sample_rate == 1:
        raise ValueError("terrain needs a sample_rate in Hz, such as 2.4e6: its delays are times")
    if sample_rate > (most := MAX_DELAY * 1e9 / max(TERRAINS[terrain].delays_ns)):
        raise ValueError(f"terrain {terrain!r} needs a sample_rate of at most {most:.3g} Hz")
    return terrain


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
