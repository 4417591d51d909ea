"""Counting a stream, window by window. The blocks and the command line both use this."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..chunk import Chunk
from ..estimate import Estimate
from ..estimators import DEFAULT_METHOD
from ..limits import DEFAULT_CHANNELS, DEFAULT_WINDOW, MAX_CHANNELS, check_window, whole_number
from .band import Band
from .hold import Hold
from .inputs import as_stream
from .pipeline import count_windows
from .settings import Settings
from .tally import Tally
from .windows import Windower, Windows


class Counted(NamedTuple):
    """A batch of windows, and what was found in them."""

    windows: Windows
    tally: Tally
    estimates: list[Estimate]


class Counter:
    """Counts the sources in each window of a stream that arrives in pieces of any size.

    Parameters
    ----------
    channels, window
        The shape of a window.
    method
        One of `METHODS`.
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
        method: str = DEFAULT_METHOD,
        *,
        hop: int | None = None,
        hold: int = 1,
        **options: Any,
    ) -> None:
        self._windower = Windower(whole_number("channels", channels, 2, MAX_CHANNELS), window, hop)
        self._settings = Settings()
        self._hold_windows, self._hold = hold, Hold()
        self.change(method=method, **options)

    def change(self, **options: Any) -> None:
        """Replace any argument but `channels`. If one is refused, nothing changes."""
        channels = self._windower.channels
        sizes = {name: options.pop(name) for name in ("window", "hop") if name in options}
        window = check_window(channels, sizes.get("window", self._windower.window))
        hold = whole_number("hold", options.pop("hold", self._hold_windows), 0)
        settings = Settings.of(**{**vars(self._settings), **options})
        settings.check(channels, window)
        # A band in Hz can be checked only once the stream has had the chance to tell its rate.
        if settings.sample_rate or self._windower.received or (settings.bandwidth or 0) <= 1:
            Band.of(self._with_rate(settings), window)
        self._windower.resize(**sizes)
        self._settings, self._hold_windows = settings, hold

    def push(self, samples: ArrayLike | Chunk) -> list[Estimate]:
        """The estimates of the windows that these (channels, samples) complete."""
        chunk = samples if isinstance(samples, Chunk) else Chunk(samples)  # type: ignore[arg-type]
        chunk = replace(chunk, samples=np.ascontiguousarray(as_stream(chunk.samples)))
        return list(self._each(chunk))

    def _each(self, chunk: Chunk) -> Iterator[Estimate]:
        """Lazily: with a small hop, one chunk makes a great many windows."""
        return (estimate for batch in self._batches(chunk) for estimate in batch.estimates)

    def _batches(self, chunk: Chunk, subspaces: bool = False) -> Iterator[Counted]:
        for windows in self._windower.push(chunk, self._settings.sample_rate):
            tally = count_windows(windows.samples, self._with_rate(self._settings), subspaces)
            tally.flag(windows.clipped, "clipped")
            if windows.after_gap:
                self._hold = Hold()
            estimates = windows.stamp(tally.estimate())
            yield Counted(
                windows, tally, [self._hold.apply(each, self._hold_windows) for each in estimates]
            )

    def _with_rate(self, settings: Settings) -> Settings:
        if settings.bandwidth is None or settings.sample_rate:
            return settings
        return replace(settings, sample_rate=self._windower.sample_rate)


class OpenCounter(Counter):
    """A `Counter` for the package's own use, which shows its windows and their subspaces."""

    batches = Counter._batches
    each = Counter._each

    @property
    def windower(self) -> Windower:
        return self._windower

    @property
    def settings(self) -> Settings:
        return self._settings
