import numpy as np

from ..core.chunk import Chunk
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW
from ..core.numeric import Complex
from ..kernels.covariance import covariance as sample_covariance
from ..stream.windows import Windower
from ._base import streams
from ._counting import StreamBlock
from ._tags import write_place


def column_major(matrices: Complex) -> Complex:
    """(W, P, P) matrices as (W, P²) vectors in gr-doa's layout."""
    with np.errstate(over="ignore"):
        return matrices.swapaxes(1, 2).astype(np.complex64).reshape(len(matrices), -1)


class covariance(StreamBlock):
    """The plain sample covariance of each window, as one vector in gr-doa's layout.

    Element ``i + channels * j`` is the mean of ``x[i] * conj(x[j])``. `window` and `hop` are
    as for `eee.Counter`, and can be set as it runs.
    """

    _OPTIONS = ("window", "hop")

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        *,
        hop: int | None = None,
    ) -> None:
        channels = len(streams(channels))
        super().__init__(channels, [(np.complex64, channels**2)])
        self._windower = Windower(channels, window, hop)

    def _change(self, **options: int) -> None:
        with self._lock:
            self._windower.resize(**options)

    def _take(self, chunk: Chunk) -> None:
        for windows in self._windower.push(chunk):
            matrices = sample_covariance(windows.samples)[0]
            for i, vector in enumerate(column_major(matrices)):
                write_place(self, len(self._vectors), windows.place(i))
                self._vectors.append(vector)
