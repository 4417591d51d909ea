"""Counting a stream, window by window. The blocks and the command line both use this."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.chunk import Chunk
from ..core.estimate import Estimate, Estimates, with_flag
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW, MAX_CHANNELS, check_window, whole_number
from ..core.numeric import Complex
from ..counting.band_filter import Band
from ..counting.inputs import as_stream
from ..counting.method import Method
from ..counting.pipeline import count_windows, count_with_signatures
from ..counting.settings import Settings
from ..estimators import DEFAULT_METHOD
from .hold import Hold
from .windows import Windower, Windows


class StreamCounter:
    """Windower → pipeline → Hold. The arguments are those of `Counter`, its public face."""

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str | Method = DEFAULT_METHOD,
        *,
        hop: int | None = None,
        hold: int = 1,
        **options: Any,
    ) -> None:
        self.windower = Windower(whole_number("channels", channels, 2, MAX_CHANNELS), window, hop)
        self.settings = Settings()
        self._hold_windows, self._hold = hold, Hold()
        self.change(method=method, **options)

    def change(self, **options: Any) -> None:
        """Replace any argument but `channels`. If one is refused, nothing changes."""
        channels = self.windower.channels
        sizes = {name: options.pop(name) for name in ("window", "hop") if name in options}
        window = check_window(channels, sizes.get("window", self.windower.window))
        hold = whole_number("hold", options.pop("hold", self._hold_windows), 0)
        settings = Settings.of(**{**vars(self.settings), **options})
        settings.check(channels, window)
        # A band in Hz can be checked only once the stream has had the chance to tell its rate.
        if settings.sample_rate or self.windower.received or (settings.bandwidth or 0) <= 1:
            Band.of(self._with_rate(settings), window)
        self.windower.resize(**sizes)
        self.settings, self._hold_windows = settings, hold

    def push(self, samples: ArrayLike | Chunk) -> list[Estimate]:
        """The estimates of the windows that these (channels, samples) complete."""
        chunk = samples if isinstance(samples, Chunk) else Chunk(samples)  # type: ignore[arg-type]
        chunk = replace(chunk, samples=np.ascontiguousarray(as_stream(chunk.samples)))
        return list(self.each(chunk))

    def each(self, chunk: Chunk) -> Iterator[Estimate]:
        """Lazily: with a small hop, one chunk makes a great many windows."""
        return (estimate for _, estimates in self.batches(chunk) for estimate in estimates)

    def batches(self, chunk: Chunk) -> Iterator[tuple[Windows, list[Estimate]]]:
        """Each batch of windows that the chunk completes, with its estimates."""
        for windows in self.windower.push(chunk, self.settings.sample_rate):
            batch = count_windows(windows.samples, self._with_rate(self.settings))
            yield windows, self._placed(windows, batch)

    def with_signatures(self, chunk: Chunk) -> Iterator[tuple[list[Estimate], Complex]]:
        """Each batch's estimates, and its signatures as `count_with_signatures` gives them."""
        for windows in self.windower.push(chunk, self.settings.sample_rate):
            settings = self._with_rate(self.settings)
            batch, signatures = count_with_signatures(windows.samples, settings)
            yield self._placed(windows, batch), signatures

    def _placed(self, windows: Windows, batch: Estimates) -> list[Estimate]:
        for row in np.flatnonzero(windows.clipped):
            batch.flags[row] = with_flag(batch.flags[row], "clipped")
        if windows.after_gap:
            self._hold = Hold()
            batch.flags[0] = with_flag(batch.flags[0], "after_gap")
        return [self._hold.apply(each, self._hold_windows) for each in windows.stamp(batch)]

    def _with_rate(self, settings: Settings) -> Settings:
        if settings.bandwidth is None or settings.sample_rate:
            return settings
        return replace(settings, sample_rate=self.windower.sample_rate)


class Counter:
    """Counts the sources in each window of a stream that arrives in pieces of any size.

    Parameters
    ----------
    channels, window
        The shape of a window.
    method
        One of `METHODS`, or a `Method` of one's own.
    hop
        Samples from one window to the next; None is `window`. Less overlaps, more skips.
    hold
        A new count is reported once it has lasted this many windows.
    **options
        Those of `count_sources`.

    Examples
    --------
    >>> import eee
    >>> counter, simulator = eee.Counter(5, window=1000), eee.Simulator(eee.Scene([10]))
    >>> [(each.offset, each.count) for each in counter.push(simulator.read(2500))]
    [(0, 1), (1000, 1)]
    """

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str | Method = DEFAULT_METHOD,
        *,
        hop: int | None = None,
        hold: int = 1,
        **options: Any,
    ) -> None:
        self._counter = StreamCounter(channels, window, method, hop=hop, hold=hold, **options)

    def change(self, **options: Any) -> None:
        """Replace any argument but `channels`. If one is refused, nothing changes."""
        self._counter.change(**options)

    def push(self, samples: ArrayLike | Chunk) -> list[Estimate]:
        """The estimates of the windows that these (channels, samples) complete."""
        return self._counter.push(samples)
