"""A scene as an endless, seeded stream of samples."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.geometry import Array, as_array
from ..core.limits import whole_number
from ..core.numeric import Complex, Integer, Real, from_db
from .filters import SINC_REACH, Filter, delay_taps
from .noise import mixture
from .receiver import Receiver
from .scene import Scene, Source, is_on
from .waveforms import Waveform, waveform

# Samples are always made in blocks of this length, so they cannot depend on how they are read.
_BLOCK = 8000
_RECEIVER, _NOISE, _FIRST_SOURCE = range(3)  # independent random streams


class Simulator:
    """Makes the samples of a `Scene`. One seed gives the same ones however they are read.

    Examples
    --------
    >>> Simulator(Scene(sources=[-20, 35], array="kraken"), seed=1).read(4096).shape
    (5, 4096)
    """

    def __init__(self, scene: Scene, seed: int = 0) -> None:
        self._seed = whole_number("seed", seed, 0)
        self._scene = scene
        self._made = 0
        self.channels = as_array(scene.array, scene.channels).channels
        self._receiver = Receiver(self.channels, self._rng(_RECEIVER))
        self._noise_rng = self._rng(_NOISE)
        self._transmitters: dict[Any, _Transmitter] = {}
        self._tuned_to: Scene | None = None
        self._unread: Complex = np.empty((self.channels, 0), np.complex64)
        self._unread_truth: Integer = np.empty(0, int)

    @property
    def scene(self) -> Scene:
        return self._scene

    def change(self, **changes: Any) -> None:
        """Replace fields of the scene. The change shows within 8000 samples."""
        scene = replace(self._scene, **changes)
        as_array(scene.array, self.channels)
        if scene.channels not in (None, self.channels):
            raise ValueError(f"a running simulator keeps its {self.channels} channels")
        self._scene = scene

    def read(self, length: int) -> Complex:
        """The next samples: complex64, shaped (channels, length)."""
        return self.read_with_truth(length)[0]

    def read_with_truth(self, length: int) -> tuple[Complex, Integer]:
        """The next samples, and the number of sources that are on at each."""
        length = whole_number("length", length, 0)
        samples = np.empty((self.channels, length), np.complex64)
        truth = np.empty(length, int)
        done = 0
        while done < length:
            if not len(self._unread_truth):
                self._unread, self._unread_truth = self._next_block(self._scene)
            size = min(length - done, len(self._unread_truth))
            samples[:, done : done + size] = self._unread[:, :size]
            truth[done : done + size] = self._unread_truth[:size]
            self._unread, self._unread_truth = self._unread[:, size:], self._unread_truth[size:]
            done += size
        return samples, truth

    def _next_block(self, scene: Scene) -> tuple[Complex, Integer]:
        samples = mixture(self._noise_rng, scene, self.channels, _BLOCK)
        truth = np.zeros(_BLOCK, int)
        signal_power = 0.0
        for source, transmitter in zip(scene.sources, self._transmitters_of(scene), strict=True):
            level = from_db(scene.snr_db if source.snr_db is None else source.snr_db)
            on = is_on(source, self._made, _BLOCK, scene.sample_rate)
            samples += transmitter.next_block(on * np.complex64(level**0.5))
            truth += on
            signal_power += level
        self._receiver.convert(scene, samples, signal_power)
        self._made += _BLOCK
        return samples, truth

    def _transmitters_of(self, scene: Scene) -> list["_Transmitter"]:
        """A source that a change leaves alone carries on with its waveform."""
        if scene is self._tuned_to:
            return list(self._transmitters.values())
        kept = {}
        array = as_array(scene.array, self.channels)
        for index, source in enumerate(scene.sources):
            key = index, replace(source, snr_db=None), array, scene.skew, scene.sample_rate
            kept[key] = self._transmitters.get(key) or _Transmitter(
                source,
                waveform(source, index, scene.sample_rate, self._rng(_FIRST_SOURCE + index)),
                array,
                self._receiver.delays(scene),
            )
        self._transmitters, self._tuned_to = kept, scene
        return list(kept.values())

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, stream, self._made])


class _Transmitter:
    """One source as every channel receives it, over all of its paths."""

    def __init__(self, source: Source, signal: Waveform, array: Array, skews: Real) -> None:
        self._signal = signal
        taps = _channel_taps(source, array, skews)
        self._paths = Filter(taps, signal(taps.shape[1] - 1))

    def next_block(self, amplitude: Complex) -> Complex:
        received = self._paths(self._signal(len(amplitude)))
        received *= amplitude
        return received


def _channel_taps(source: Source, array: Array, skews: Real) -> Complex:
    paths = [(source.angle, 1, 0.0), *source.echoes]
    longest = max(delay for _, _, delay in paths) + np.ptp(skews)
    length = int(np.ceil(longest)) + 2 * SINC_REACH + 1 if longest else 1
    taps = np.zeros((array.channels, length), complex)
    for angle, amplitude, delay in paths:
        delayed = delay_taps(SINC_REACH + delay + skews - skews.min(), length) if longest else 1
        taps += amplitude * array.steering(angle) * delayed
    return taps
