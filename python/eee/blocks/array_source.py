from itertools import pairwise
from typing import Any

import numpy as np

from ..core.chunk import Chunk
from ..core.limits import check_names, whole_number
from ..simulate.scene import ADJUSTABLE, FIELDS, Scene, chunk_labels
from ..simulate.simulator import Simulator
from ._source import SourceBlock

TRUE_COUNT = "true_count"


class array_source(SourceBlock):
    """A simulated array: one complex stream a channel, tagged where the true count changes.

    Parameters
    ----------
    channels, sources, **scene
        The fields of `eee.Scene`. All but `channels`, `sample_rate` and `frequency` can be set
        as it runs. ``sources="busy433"`` is a busy 433 MHz band. With ``real=True`` the
        streams are floats.
    seed
        The same seed gives the samples that `eee.Simulator` gives.
    length
        Samples a channel after which the stream ends; None for never.
    real_time
        Hold the stream to its sample rate, so that no Throttle is needed.
    """

    _OPTIONS = ADJUSTABLE

    def __init__(
        self,
        channels: int | None = None,
        sources: Any = (),
        *,
        seed: int = 0,
        length: int | None = None,
        real_time: bool = False,
        **scene: Any,
    ) -> None:
        check_names(scene, FIELDS)
        simulator = Simulator(Scene(sources, channels, **scene), seed)
        rate = simulator.scene.sample_rate
        if real_time and rate == 1:
            raise ValueError(
                "real_time needs a sample_rate in Hz, such as 2.4e6: "
                "the default would give one sample a second"
            )
        super().__init__(simulator.channels, rate if real_time else None, real=simulator.scene.real)
        self._simulator = simulator
        self._labels = chunk_labels(simulator.scene)
        self._labels["sample_rate"] = self._labels["sample_rate"] or scene.get("sample_rate")
        self._left = np.inf if length is None else whole_number("length", length, 0)
        self._true_count = -1

    def _change(self, **options: Any) -> None:
        with self._lock:
            self._simulator.change(**options)

    def _refill(self, wanted: int) -> bool:
        length = int(min(wanted, self._left))
        samples, truth = self._simulator.read_with_truth(length)
        self._left -= length
        changes = np.flatnonzero(np.diff(truth, prepend=self._true_count)).tolist()
        edges = sorted({0, *changes, length})
        for first, end in pairwise(edges):
            tags = {TRUE_COUNT: truth[first]} if truth[first] != self._true_count else {}
            self._outlet.put(Chunk(samples[:, first:end], **self._labels), **tags)
            self._true_count = truth[first]
        return length > 0
