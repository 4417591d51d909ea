from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.chunk import Chunk
from ..core.limits import MAX_STREAMS, check_names, whole_number
from ..simulate.own_signals import OwnSignals
from ..simulate.scene import ADJUSTABLE, FIELDS, Scene, chunk_labels
from ._base import Block, streams
from ._tags import Outlet


class array_channel(Block):
    """Steers your own streams onto a simulated array, and adds its noise and its faults.

    There is one input a source, and one output an antenna. With skew or late echoes the
    outputs lag by 32 samples, or by 64 if there are both and the array moves.

    Parameters
    ----------
    sources
        For each input an angle, or a dict of `angle`, `snr_db` and `echoes`. An input has its
        `snr_db` when its power is 1; the background noise has power 1.
    channels, **scene
        The other fields of `eee.Scene`. All but `channels`, `sample_rate`, `frequency` and the
        number of sources can be set as it runs.
    seed
        The same seed gives the noise and the receiver that `eee.Simulator` gives.
    """

    _OPTIONS = ADJUSTABLE

    def __init__(
        self, channels: int | None = None, sources: Any = (), *, seed: int = 0, **scene: Any
    ) -> None:
        check_names(scene, FIELDS)
        air = OwnSignals(Scene(sources, channels, **scene), seed)
        inputs = whole_number("the number of sources", len(air.scene.sources), 1, MAX_STREAMS)
        super().__init__([np.complex64] * inputs, streams(air.channels))
        self._air, self._outlet = air, Outlet(self)

    def _change(self, **options: Any) -> None:
        with self._lock:
            self._air.change(**options)

    def _started(self) -> None:
        self._outlet.restart()

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        length = min(len(outputs[0]), *map(len, inputs))
        if not length:
            return 0
        samples = self._air(np.stack([stream[:length] for stream in inputs]))
        self.consume_each(length)
        self._outlet.put(Chunk(samples, **chunk_labels(self._air.scene)))
        return self._outlet.write(outputs)
