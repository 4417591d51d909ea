"""What every counter of a stream does alike, whatever it counts."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..conditioning.delay_tracker import DEFAULT_MAX_DELAY, MAX_DELAY, Alignment
from ..core.chunk import Chunk
from ..core.estimate import Estimates
from ..core.limits import DEFAULT_WINDOW, MAX_CHANNELS, check_window, whole_number
from ..core.numeric import Complex
from ..core.pacing import NOMINAL_RATE
from ..counting.band_filter import Passband
from ..counting.memory import Memory, Past
from ..counting.settings import Settings
from .hold import Hold
from .keep_up import Triage
from .learnt import LearntReceiver
from .windows import Windower, Windows

FAILED = "count_failed"
_WORDS_SECONDS = 0.5


class Count(Protocol):
    """From windows to their estimates, and any extra."""

    def __call__(self, windows: Complex, /, *, past: Past) -> tuple[Estimates, Any]: ...


class Timing(NamedTuple):
    """The options that only a stream has."""

    window: int = DEFAULT_WINDOW
    hop: int | None = None
    hold: int = 1
    keep_up: bool = False
    align: bool | None = None  # None: with the methods that clean
    max_delay: int = DEFAULT_MAX_DELAY

    def checked(self) -> "Timing":
        if self.keep_up not in (False, True):
            raise ValueError(f"keep_up must be True or False, not {self.keep_up!r}")
        if self.align not in (None, False, True):
            raise ValueError(f"align must be True or False, not {self.align!r}")
        return Timing(
            whole_number("window", self.window, 2),
            None if self.hop is None else whole_number("hop", self.hop, 1),
            whole_number("hold", self.hold, 0),
            bool(self.keep_up),
            None if self.align is None else bool(self.align),
            whole_number("max_delay", self.max_delay, 1, MAX_DELAY),
        )


class BaseCounter:
    """Keeps the options, and turns each batch's counts into the stream's estimates."""

    survives_failures = False
    """If set, a window whose count raises is logged and gets no count, and the stream goes on."""

    def __init__(self, channels: int, **options: Any) -> None:
        self.channels = whole_number("channels", channels, 2, MAX_CHANNELS)
        self.settings, self.timing = Settings(), Timing()
        self._hold = Hold()
        self._memory = Memory(self.channels)
        self._noise_power = np.nan  # of the latest window that had one
        self._logged: set[type] = set()
        self.change(**options)

    def change(self, **options: Any) -> None:
        """Replace any argument but `channels`. If one is refused, nothing changes."""
        given = {name: options.pop(name) for name in Timing._fields if name in options}
        timing = self.timing._replace(**given).checked()
        self._adopt(Settings.of(**{**vars(self.settings), **options}), timing)

    def _adopt(self, settings: Settings, timing: Timing) -> None:
        """Subclasses first raise ValueError for what they cannot count with."""
        self.settings, self.timing = settings, timing

    def past_of(self, windows: Windows) -> Past:
        """What the pipeline needs to count these windows, which are the next, as the stream's."""
        in_step = (
            np.zeros(len(windows.samples), bool) if windows.in_step is None else windows.in_step
        )
        return Past(
            self._memory, windows.offsets + windows.lost, in_step, windows.alignment, windows.lost
        )

    def _counted(self, windows: Windows, count: Count) -> Iterator[tuple[Windows, Estimates, Any]]:
        """The batch, stamped. After a failure it comes a window at a time, to lose no other."""
        try:
            batch, extra = count(windows.samples, past=self.past_of(windows))
        except Exception as error:
            self._memory = Memory(self.channels)  # it may hold half of this batch
            if not self.survives_failures:
                raise
            self._log_once(error)
            if len(windows.samples) > 1:
                for single in windows.split(1):
                    yield from self._counted(single, count)
                return
            batch, extra = count(np.full_like(windows.samples, np.nan), past=self.past_of(windows))
            batch.flags.fill(())
            batch = windows.stamp(batch)
            for row, flags in enumerate(batch.flags):
                batch.flags[row] = (*flags, FAILED)
            yield windows, batch, extra
        else:
            if batch.noise_power[-1] > 0:
                self._noise_power = float(batch.noise_power[-1])
            yield windows, windows.stamp(batch), extra

    def _steadied(self, windows: Windows, count: Count) -> Iterator[tuple[Windows, Estimates, Any]]:
        """As `_counted`, with the hold applied. Nothing is held over a gap."""
        if windows.after_gap:
            self._hold = Hold()
        for part, batch, extra in self._counted(windows, count):
            self._hold.apply(batch, self.timing.hold)
            yield part, batch, extra

    def steadied(self, windows: Windows, batch: Estimates) -> Estimates:
        """The next `windows`, which the caller has counted as `batch`, stamped and held."""
        [(_, steady, _)] = self._steadied(windows, lambda _, past: (batch, None))
        return steady

    def _log_once(self, error: Exception) -> None:
        if type(error) not in self._logged:
            self._logged.add(type(error))
            logging.getLogger("eee").error(
                f"method {self.settings.method.name!r} failed on a window: {error!r}. Such "
                f"windows get no count and the flag {FAILED}, and the stream goes on"
            )


class SampleCounter(BaseCounter):
    """A counter that cuts its own windows from chunks of samples."""

    def __init__(self, channels: int, **options: Any) -> None:
        self.windower = Windower(whole_number("channels", channels, 2, MAX_CHANNELS), 2)
        self.triage = Triage()
        self._rated = Settings(), Settings()  # the last that `_with_rate` took, and gave
        self._remembered: tuple[Any, ...] = ()  # what the memory holds for
        super().__init__(channels, **options)

    def windows(self, chunk: Chunk) -> Iterator[Windows]:
        """The batches to count, of those that the chunk completes.

        The time until the next one is asked for is work that `keep_up` must make room for.
        """
        with self.triage.budget:
            for windows in self.windower.push(chunk, self.settings.sample_rate):
                self._forget_if_changed()
                if not self.timing.keep_up:
                    yield self.triage.take_all(windows)
                    continue
                hop, rate = self.windower.hop, self.windower.sample_rate or NOMINAL_RATE
                chosen = self.triage.choose(windows, hop, rate, self.timing.hold, self._bands)
                if len(chosen.samples):
                    yield chosen

    @property
    def receiver(self) -> LearntReceiver:
        """What the windows so far have shown of the receiver."""
        settings, rate = self._with_rate(self.settings), self.windower.sample_rate or 1.0
        band = Passband.of(settings, self.timing.window) if self.windower.received else None
        tiled = (0.0, rate) if band is None else (settings.band_offset, rate / band.decimation)
        delays = self.windower.samples.tracker.alignment.delays
        return LearntReceiver.of(self._memory, delays, self._noise_power, tiled)

    def _forget_if_changed(self) -> None:
        settings = self.settings
        state = self.windower.changes, self.timing.window, settings.band_offset, settings.bandwidth
        if state != self._remembered:
            self._memory = Memory(self.channels, self.windower.sample_rate)
            self._remembered = state

    def _with_rate(self, settings: Settings) -> Settings:
        """With the stream's sample rate, unless they give one."""
        if settings.sample_rate or not (rate := self.windower.sample_rate):
            return settings
        given, with_rate = self._rated
        if given is not settings or with_rate.sample_rate != rate:
            self._rated = settings, replace(settings, sample_rate=rate)
        return self._rated[1]

    def _bands(self, windows: Complex) -> Complex:
        """The samples that are counted: a batch of windows, or of the bands of each in turn."""
        raise NotImplementedError

    def _adopt(self, settings: Settings, timing: Timing) -> None:
        self._check(settings, check_window(self.channels, timing.window))
        self.windower.resize(window=timing.window, hop=timing.hop)
        samples = self.windower.samples
        samples.aligns = settings.method.clean if timing.align is None else timing.align
        samples.tracker.max_delay = timing.max_delay
        super()._adopt(settings, timing)

    def _check(self, settings: Settings, window: int) -> None:
        raise NotImplementedError


class ReceiverWords:
    """Call it for a counter's `receiver` in words, as a display shows them.

    They are renewed twice a second of the stream, and at once when the delays change.
    """

    def __init__(self, counter: SampleCounter) -> None:
        self._counter = counter
        self._words, self._due = "", 0.0
        self._alignment: Alignment | None = None

    def __call__(self) -> str:
        windower = self._counter.windower
        alignment = windower.samples.tracker.alignment
        if windower.received >= self._due or alignment is not self._alignment:
            self._words, self._alignment = str(self._counter.receiver), alignment
            pause = _WORDS_SECONDS * (windower.sample_rate or NOMINAL_RATE)
            self._due = windower.received + min(pause, windower.received)
        return self._words
