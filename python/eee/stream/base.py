"""What every counter of a stream does alike, whatever it counts."""

import logging
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.estimate import Estimates
from ..core.limits import DEFAULT_WINDOW, MAX_CHANNELS, check_window, whole_number
from ..core.numeric import Complex
from ..counting.settings import Settings
from .hold import Hold
from .windows import Windower, Windows

FAILED = "count_failed"

Count = Callable[[Complex], tuple[Estimates, Any]]  # windows to their estimates, and any extra


class Timing(NamedTuple):
    """The options that only a stream has."""

    window: int = DEFAULT_WINDOW
    hop: int | None = None
    hold: int = 1

    def checked(self) -> "Timing":
        return Timing(
            whole_number("window", self.window, 2),
            None if self.hop is None else whole_number("hop", self.hop, 1),
            whole_number("hold", self.hold, 0),
        )


class BaseCounter:
    """Keeps the options, and turns each batch's counts into the stream's estimates."""

    survives_failures = False
    """If set, a window whose count raises is logged and gets no count, and the stream goes on."""

    def __init__(self, channels: int, **options: Any) -> None:
        self.channels = whole_number("channels", channels, 2, MAX_CHANNELS)
        self.settings, self.timing = Settings(), Timing()
        self._hold = Hold()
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

    def _counted(self, windows: Windows, count: Count) -> Iterator[tuple[Windows, Estimates, Any]]:
        """The batch, stamped. After a failure it comes a window at a time, to lose no other."""
        try:
            batch, extra = count(windows.samples)
        except Exception as error:
            if not self.survives_failures:
                raise
            self._log_once(error)
            if len(windows.samples) > 1:
                for single in windows.split(1):
                    yield from self._counted(single, count)
                return
            batch, extra = count(np.full_like(windows.samples, np.nan))
            batch.flags.fill(())
            batch = windows.stamp(batch)
            for row, flags in enumerate(batch.flags):
                batch.flags[row] = (*flags, FAILED)
            yield windows, batch, extra
        else:
            yield windows, windows.stamp(batch), extra

    def _steadied(self, windows: Windows, count: Count) -> Iterator[tuple[Windows, Estimates, Any]]:
        """As `_counted`, with the hold applied. Nothing is held over a gap."""
        if windows.after_gap:
            self._hold = Hold()
        for part, batch, extra in self._counted(windows, count):
            self._hold.apply(batch, self.timing.hold)
            yield part, batch, extra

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
        super().__init__(channels, **options)

    def _adopt(self, settings: Settings, timing: Timing) -> None:
        self._check(settings, check_window(self.channels, timing.window))
        self.windower.resize(window=timing.window, hop=timing.hop)
        super()._adopt(settings, timing)

    def _check(self, settings: Settings, window: int) -> None:
        raise NotImplementedError
