from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW, check_names
from ..counting.method import Method
from ..estimators import DEFAULT_METHOD
from ..stream.covariance_counter import CovarianceCounter
from ._base import Block, streams
from ._counting import COUNTER_OPTIONS, Counting, Counts
from ._tags import read_places

_NEED_SAMPLES = (
    "keep_up",
    "align",
    "max_delay",
    "remove_mean",
    "sample_rate",
    "band_offset",
    "bandwidth",
)


class covariance_counter(Counts, Block):
    """Counts from covariance vectors in gr-doa's layout: `estimate` and `count` messages out.

    `window` and `hop` say how the covariances were made. The other options are those of
    `source_counter` that need no samples.
    """

    _OPTIONS = tuple(option for option in COUNTER_OPTIONS if option not in _NEED_SAMPLES)

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str | Method = DEFAULT_METHOD,
        **options: Any,
    ) -> None:
        self._channels = len(streams(channels))
        check_names(options, self._OPTIONS)
        super().__init__([(np.complex64, self._channels**2)])
        self._counting: Counting[CovarianceCounter] = Counting(
            self, channels, CovarianceCounter, window=window, method=method, **options
        )

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        matrices = inputs[0].reshape(-1, self._channels, self._channels).swapaxes(1, 2)
        with self._lock:
            for batch in self._counting.counter.push(matrices, read_places(self, len(matrices))):
                self._counting.publisher.send_batch(batch)
        self.consume_each(len(matrices))
        return 0
