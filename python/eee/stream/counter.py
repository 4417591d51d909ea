"""Counting a stream, window by window. The blocks and the command line both use this."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..conditioning.delay_tracker import DEFAULT_MAX_DELAY
from ..core.chunk import Chunk
from ..core.estimate import Estimate, Estimates
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW
from ..core.numeric import Complex, Real, adjoint, power
from ..counting.band_filter import Passband
from ..counting.inputs import as_stream
from ..counting.memory import Past
from ..counting.method import Method
from ..counting.pipeline import begin_count, count_windows, count_with_signatures
from ..counting.real import as_complex
from ..counting.results import Results
from ..counting.settings import Settings
from ..estimators import DEFAULT_METHOD
from .base import SampleCounter
from .learnt import LearntReceiver
from .windows import Windows


class StreamCounter(SampleCounter):
    """Windower → pipeline → Hold. The arguments are those of `Counter`, its public face."""

    _is_real: bool | None = None  # None until there are samples

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str | Method = DEFAULT_METHOD,
        **options: Any,
    ) -> None:
        super().__init__(channels, window=window, method=method, **options)

    def push(self, samples: ArrayLike | Chunk) -> list[Estimate]:
        """The estimates of the windows that these (channels, samples) complete."""
        chunk = as_chunk(samples, may_be_real=True)
        self._check_kind(chunk.samples)
        return list(self.each(chunk))

    def _check_kind(self, samples: Complex) -> None:
        """A stream is real-valued or complex throughout. Zeros may be of either type."""
        is_real = not np.iscomplexobj(samples)
        if is_real != self._is_real and (samples[..., :1].any() or samples.any()):
            if self._is_real is not None:
                kinds = ("complex (I/Q)", "real-valued")
                raise ValueError(
                    f"expected {kinds[self._is_real]} samples, as before, got {kinds[is_real]} ones"
                )
            self._is_real = is_real

    def each(self, chunk: Chunk) -> Iterator[Estimate]:
        """Lazily: with a small hop, one chunk makes a great many windows."""
        return (estimate for _, batch in self.whole_batches(chunk) for estimate in batch)

    def whole_batches(self, chunk: Chunk) -> Iterator[tuple[Windows, Estimates]]:
        """Each batch of windows that the chunk completes, with its one batched estimate."""
        for windows in self.windows(chunk):
            yield from self.counted(windows)

    def counted(self, windows: Windows) -> Iterator[tuple[Windows, Estimates]]:
        """As `whole_batches`, for the next of the `windows`."""
        count = partial(_count_only, settings=self.band_settings())
        return ((part, batch) for part, batch, _ in self._steadied(windows, count))

    def begun(self, chunk: Chunk) -> Iterator[Callable[[], Estimates]]:
        """As `whole_batches`, but only the front end has run. Call each, in order, for the rest."""
        for windows in self.windows(chunk):
            rest = begin_count(windows.samples, self.band_settings(), self.past_of(windows))
            yield partial(self._finished, windows, rest)

    def _finished(self, windows: Windows, rest: Callable[[], Results]) -> Estimates:
        [(_, batch, _)] = self._steadied(windows, lambda _, past: (rest().estimate(), None))
        return batch

    def with_covariances(self, chunk: Chunk) -> Iterator[tuple[Windows, Estimates, Complex]]:
        """As `whole_batches`, with each window's `cleaned_covariances`."""
        for windows in self.windows(chunk):
            count = partial(count_with_signatures, settings=self.band_settings())
            for part, batch, signatures in self._steadied(windows, count):
                yield part, batch, cleaned_covariances(batch.eigenvalues, signatures)

    def _bands(self, windows: Complex) -> Complex:
        band = Passband.of(self._with_rate(self.settings), self.timing.window)
        if not np.iscomplexobj(windows):
            windows = as_complex(windows)
        return windows if band is None else band.cut(windows, False)

    def band_settings(self) -> Settings:
        """With the stream's rate, and checked here: a wrong band is no failure of one window."""
        settings = self._with_rate(self.settings)
        Passband.of(settings, self.timing.window)
        return settings

    def _check(self, settings: Settings, window: int) -> None:
        settings.check(self.channels, window)
        # A band in Hz can be checked only once the stream has had the chance to tell its rate.
        if settings.sample_rate or self.windower.received or (settings.bandwidth or 0) <= 1:
            Passband.of(self._with_rate(settings), window)


def cleaned_covariances(values: Real, signatures: Complex) -> Complex:
    """The covariances (W, P, P) that were counted, on the input's channels and with white noise.

    With eigenvalues λ (W, P), of which λ0 is the least, and signatures V, each is
    V diag(λ - λ0) V^H + λ0 I. Where the noise was levelled V is not unitary, and the plain
    V diag(λ) V^H would have unequal noise again. What was left out, or not counted, is 0.
    """
    values = np.nan_to_num(values)
    is_used = power(signatures).any(axis=1)
    least = np.min(values, axis=1, where=is_used, initial=values.max(initial=0), keepdims=True)
    matrices = (signatures * np.maximum(values - least, 0)[:, None, :]) @ adjoint(signatures)
    gains = power(signatures).sum(axis=2)
    is_heard = gains > 0
    usual_gain = gains.sum(axis=1) / np.maximum(is_heard.sum(axis=1), 1)
    noise = least * usual_gain[:, None] * is_heard
    return matrices + noise[:, :, None] * np.eye(values.shape[1])


def as_chunk(samples: ArrayLike | Chunk, may_be_real: bool = False) -> Chunk:
    """What a user gave, with its samples checked."""
    checked = as_stream(samples.samples if isinstance(samples, Chunk) else samples, may_be_real)
    if checked.strides[-1:] != (checked.itemsize,):  # the kernels want whole rows
        checked = np.ascontiguousarray(checked)
    if not isinstance(samples, Chunk):
        return Chunk(checked)
    return samples if checked is samples.samples else replace(samples, samples=checked)


def _count_only(windows: Complex, settings: Settings, past: Past) -> tuple[Estimates, None]:
    return count_windows(windows, settings, past=past), None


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
    keep_up
        When counting falls behind real time, count only the windows that tell most: changes,
        bursts, and 25 a second of the rest. Each estimate's `skipped` says what was left out.
    align
        Take out whole-sample delays between the channels, wherever they are sure, and log each
        change. None is on for "robust" and off for the textbook methods.
    max_delay
        The longest delay looked for, in samples.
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
        keep_up: bool = False,
        align: bool | None = None,
        max_delay: int = DEFAULT_MAX_DELAY,
        **options: Any,
    ) -> None:
        options.update(hop=hop, hold=hold, keep_up=keep_up, align=align, max_delay=max_delay)
        self._counter = StreamCounter(channels, window, method, **options)

    @property
    def receiver(self) -> LearntReceiver:
        """What it has learnt of the receiver: delays, DC offsets, noise, images and spurs.

        Print it for a line in words.
        """
        return self._counter.receiver

    def change(self, **options: Any) -> None:
        """Replace any argument but `channels`. If one is refused, nothing changes."""
        self._counter.change(**options)

    def push(self, samples: ArrayLike | Chunk) -> list[Estimate]:
        """The estimates of the windows that these (channels, samples) complete."""
        return self._counter.push(samples)
