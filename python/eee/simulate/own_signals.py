"""The user's own signals, sent through a scene's channel."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.numeric import Complex, from_db
from .channel import Channel, Paths
from .filters import SINC_REACH
from .scene import MAX_DELAY, Scene, Source, snr_db_of

_HISTORY = 3 * int(MAX_DELAY) + 2 * SINC_REACH + 1  # the latest echo, and skew either way


class OwnSignals:
    """Each source of the scene stands for one signal, which has its `snr_db` at unit power."""

    def __init__(self, scene: Scene, seed: int = 0) -> None:
        self.scene = _checked(scene)
        self._channel = Channel(scene, seed)
        self.channels = self._channel.channels
        self._history: Complex = np.zeros((len(scene.sources), _HISTORY), np.complex64)
        self._paths: dict[Any, Paths] = {}

    def change(self, **changes: Any) -> None:
        """Replace fields of the scene. The signals run on unbroken."""
        scene = _checked(self._channel.changed(self.scene, **changes))
        if len(scene.sources) != len(self._history):
            raise ValueError(
                f"sources must keep one entry for each of the {len(self._history)} signals: "
                "to silence one, give it an snr_db of -200"
            )
        self.scene = scene

    def __call__(self, signals: Complex) -> Complex:
        """Signals shaped (sources, samples) become samples shaped (channels, samples)."""
        scene, channel = self.scene, self._channel
        if channel.follow(scene):
            self._paths = dict(self._paths_of(scene))
        arrivals = (
            channel.carry(paths, signal * np.float32(from_db(snr_db_of(scene, source) / 2)))
            for source, paths, signal in zip(
                scene.sources, self._paths.values(), signals, strict=True
            )
        )
        with np.errstate(invalid="ignore", over="ignore"):  # bad samples pass on, to be flagged
            samples = channel.receive(scene, arrivals, signals.shape[1])
        self._history = np.hstack([self._history, signals[:, -_HISTORY:]])[:, -_HISTORY:]
        return samples

    def _paths_of(self, scene: Scene) -> Iterator[tuple[Any, Paths]]:
        for index, source in enumerate(scene.sources):
            key = index, self._channel.route(scene, source)
            past = self._history[index] * np.float32(from_db(snr_db_of(scene, source) / 2))

            def before(length: int, past: Complex = past) -> Complex:
                return past[_HISTORY - length :]

            yield key, self._paths.get(key) or self._channel.paths(scene, index, before)


def _checked(scene: Scene) -> Scene:
    if not scene.sources:
        raise ValueError("sources needs an angle for each signal, such as [-20, 35]")
    if any(each != Source(each.angle, each.snr_db, echoes=each.echoes) for each in scene.sources):
        raise ValueError(
            "a source may have only angle, snr_db and echoes here: "
            "its waveform, band and times are those of your own signal"
        )
    return scene
