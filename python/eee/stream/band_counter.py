"""Counting each sub-band of a stream, window by window."""

from collections.abc import Iterator
from typing import Any

from ..core.chunk import Chunk
from ..core.estimate import Estimates
from ..core.numeric import Complex
from ..counting.band_filter import spectrum
from ..counting.memory import Past
from ..counting.settings import Settings
from ..counting.sub_bands import check_bands, count_in_bands
from .base import SampleCounter


class BandCounter(SampleCounter):
    """The options are those of `count_bands`, with `window`, `hop` and `keep_up`."""

    def __init__(self, channels: int, bands: int, **options: Any) -> None:
        self.bands = bands
        super().__init__(channels, **options)

    def each(self, chunk: Chunk) -> Iterator[Estimates]:
        """For each window that the chunk completes, a batch with one row a sub-band."""
        for windows in self.windows(chunk):
            for _, batch, _ in self._counted(windows, self._count):
                yield from (batch[i : i + self.bands] for i in range(0, len(batch), self.bands))

    def _bands(self, windows: Complex) -> Complex:
        """Bins serve as snapshots, and a look needs no filter between the bands."""
        count, channels, length = windows.shape
        width = length // self.bands
        bins = spectrum(windows, False)[:, :, : width * self.bands]
        parts = bins.reshape(count, channels, self.bands, width).swapaxes(1, 2)
        return parts.reshape(-1, channels, width)

    def _count(self, windows: Complex, past: Past) -> tuple[Estimates, None]:
        return count_in_bands(windows, self.bands, self._with_rate(self.settings)), None

    def _check(self, settings: Settings, window: int) -> None:
        self.bands = check_bands(self.bands, self.channels, window, settings)
