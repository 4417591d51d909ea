"""A scene as an endless, seeded stream of samples."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.limits import whole_number
from ..core.numeric import Complex, Integer, from_db
from .channel import FIRST_SOURCE, Channel, Paths
from .filters import FilterBank
from .noise import BLOCK
from .scene import Scene, keying, snr_db_of
from .signals import Waveform
from .waveforms import MODULATIONS, waveform


class _Transmitter(NamedTuple):
    signal: Waveform
    paths: Paths


class Simulator:
    """Makes the samples of a `Scene`. One seed gives the same ones however they are read.

    Examples
    --------
    >>> Simulator(Scene(sources=[-20, 35], array="kraken"), seed=1).read(4096).shape
    (5, 4096)
    """

    def __init__(self, scene: Scene, seed: int = 0) -> None:
        self._scene = scene
        self._channel = Channel(scene, seed)
        self.channels = self._channel.channels
        self._transmitters: dict[Any, _Transmitter] = {}
        self._unread: Complex = np.empty((self.channels, 0), np.complex64)
        self._unread_truth: Integer = np.empty(0, int)

    @property
    def scene(self) -> Scene:
        return self._scene

    def change(self, **changes: Any) -> None:
        """Replace fields of the scene. The change shows within 8000 samples."""
        self._scene = self._channel.changed(self._scene, **changes)

    def read(self, length: int) -> Complex:
        """The next samples: complex64, or float32 if real, shaped (channels, length)."""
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
        if self._scene.real:
            return np.float32(np.sqrt(2)) * samples.real, truth
        return samples, truth

    def _next_block(self, scene: Scene) -> tuple[Complex, Integer]:
        if self._channel.follow(scene):
            self._transmitters = dict(self._transmitters_of(scene))
        truth = np.zeros(BLOCK, int)
        for source in scene.sources:
            on = keying(source, self._channel.made, BLOCK, scene.sample_rate)
            if on is not False:
                truth += on
        return self._channel.receive(scene, self._arrivals(scene), BLOCK), truth

    def _arrivals(self, scene: Scene) -> Iterator[Complex]:
        """The next block of the sources at the antennas, in parts (P, BLOCK) that add up."""
        first = self._channel.made + self._channel.latency
        gains, signals = [], []  # of sources with no delay, which one product steers at once
        for source, (signal, paths) in zip(scene.sources, self._transmitters.values(), strict=True):
            on = keying(source, first, BLOCK, scene.sample_rate)
            amplitude = np.float32(from_db(snr_db_of(scene, source)) ** 0.5)
            is_interpolated = MODULATIONS[source.waveform].is_interpolated
            if is_interpolated and on is False:
                continue
            if is_interpolated and isinstance(paths, FilterBank) and paths.taps.shape[1] == 1:
                gains.append(amplitude * paths.taps)
                signals.append(signal(BLOCK) if on is True else signal(BLOCK) * on)
                continue
            arrival = np.ascontiguousarray(self._channel.carry(paths, signal(BLOCK)), np.complex64)
            parts = arrival.view(np.float32)
            parts *= amplitude  # on I and Q, which is quicker than a complex product
            yield arrival if on is True else arrival * on
        if signals:
            yield np.hstack(gains) @ np.array(signals)

    def _transmitters_of(self, scene: Scene) -> Iterator[tuple[Any, _Transmitter]]:
        """A source that a change leaves alone carries on with its waveform."""
        channel = self._channel
        for index, source in enumerate(scene.sources):
            route = channel.route(scene, source)
            key = index, replace(source, snr_db=None), route, scene.sample_rate
            if key in self._transmitters:
                yield key, self._transmitters[key]
            else:
                rng = channel.rng(FIRST_SOURCE + index)
                signal = waveform(source, index, scene.sample_rate, rng)
                yield key, _Transmitter(signal, channel.paths(scene, index, signal))
