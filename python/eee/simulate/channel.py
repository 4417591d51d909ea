"""From the transmitters' signals to the receiver's samples."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.limits import whole_number
from ..core.numeric import Complex
from ..kernels.channel import amplify, delay, fade, mix_down
from .filters import SINC_REACH, DelayLines, FilterBank
from .noise import Noise
from .paths import MovingPaths, Track, real_paths, still_paths
from .receiver import Receiver
from .scene import Scene, Source, antennas, moves
from .signals import Waveform
from .terrain import PropagationPath, rays

RECEIVER, NOISE, FIRST_SOURCE = range(3)  # independent random streams
_TERRAIN = 1  # sets a source's terrain apart from its waveform

Paths = FilterBank | MovingPaths


class Channel:
    """The air and the receiver of a scene, which may change between two pieces of the stream."""

    def __init__(self, scene: Scene, seed: int) -> None:
        self._seed = whole_number("seed", seed, 0)
        self.made = 0  # samples so far
        self.channels = antennas(scene).channels
        self._receiver = Receiver(self.channels, self.rng(RECEIVER))
        self._noise = Noise(self.channels, self.rng(NOISE))
        self._track = Track()
        self._skew: DelayLines | None = None
        self._scene: Scene | None = None
        _load_kernels(scene)

    def rng(self, stream: int) -> np.random.Generator:
        """Random numbers that depend only on the seed, the `stream` and the samples made."""
        return np.random.default_rng([self._seed, stream, self.made])

    def changed(self, scene: Scene, **changes: Any) -> Scene:
        """The scene with these fields replaced, if it still has this many channels."""
        scene = replace(scene, **changes)
        if scene.channels not in (None, self.channels):
            raise ValueError(f"a running simulator keeps its {self.channels} channels")
        antennas(scene, self.channels)
        _load_kernels(scene)
        return scene

    def follow(self, scene: Scene) -> bool:
        """Take the scene for the next pieces. True if it is a new one."""
        earlier, self._scene = self._scene, scene
        if scene is earlier:
            return False
        self._track = self._track.following(scene, self.made)
        self._noise.scene = scene
        if not (moves(scene) and scene.skew):
            self._skew = None
        elif self._skew is None or earlier is None or scene.skew != earlier.skew:
            delays = self._receiver.delays(scene)
            self._skew = DelayLines(
                delays - delays.min(), lambda n: np.zeros((self.channels, n), np.complex64)
            )
        return True

    @property
    def latency(self) -> int:
        """Samples from the end of a source's paths to the output."""
        return 0 if self._skew is None else SINC_REACH

    def route(self, scene: Scene, source: Source) -> Any:
        """All that a source's paths depend on."""
        array = antennas(scene, self.channels)
        return source.angle, source.echoes, scene.terrain, array, scene.skew, moves(scene)

    def paths(self, scene: Scene, index: int, before: Waveform) -> Paths:
        """Of source `index`. `before` gives its signal up to now, to fill the delays with."""
        array, source = antennas(scene, self.channels), scene.sources[index]
        paths = [PropagationPath(source.angle, amplitude=1, delay=0.0)]
        if scene.terrain:  # drawn anew for no other change of the scene
            rng = np.random.default_rng([self._seed, FIRST_SOURCE + index, 0, _TERRAIN])
            paths = rays(scene.terrain, source.angle, scene.sample_rate, rng)
        paths += map(PropagationPath._make, source.echoes)
        if moves(scene):
            return MovingPaths(paths, array, before)
        skews = self._receiver.delays(scene)
        if scene.real:
            return real_paths(paths, array, skews, before, is_wide=scene.wave_speed is not None)
        return still_paths(paths, array, skews, before)

    def carry(self, paths: Paths, signal: Complex) -> Complex:
        """The next piece of one signal at the antennas, shaped (channels, samples)."""
        if isinstance(paths, MovingPaths):
            return paths(signal, self._track, self.made)
        return paths(signal)

    def receive(self, scene: Scene, arrivals: Iterable[Complex], length: int) -> Complex:
        """The next piece of the stream: the sum of what `carry` gave, with noise and faults."""
        samples = self._receiver.with_noise_floors(scene, self._noise.read(length))
        # Skew is part of still paths. Moving ones share one filter, which costs far less.
        total = samples if self._skew is None else np.zeros_like(samples)
        for arrival in arrivals:
            total += arrival
        if self._skew is not None:
            samples += self._skew(total)
        self._receiver.convert(scene, samples, self.made)
        self.made += length
        return samples


def _load_kernels(scene: Scene) -> None:
    """Compile now what the scene needs, and not while its stream is awaited."""
    if moves(scene):
        delay.load()
        fade.load()
    if scene.drift or scene.image_db is not None:
        mix_down.load()
    if scene.gain_step_db or scene.gain_ramp_db:
        amplify.load()
