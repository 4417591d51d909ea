"""The bearings of a stream, window by window. The block and the command line both use this."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ..core.chunk import Chunk
from ..core.limits import positive
from ..stream.counter import StreamCounter
from .result import Bearings
from .solver import BearingSolver, Tuning

_SOLVER_OPTIONS = ("array", "array_calibration", "phase_calibration", "points")


class BearingFinder(StreamCounter):
    """It takes the options of `Counter` and of `find_bearings`.

    `frequency` stands in until the stream tells its own.
    """

    def __init__(self, channels: int, **options: Any) -> None:
        self._given: dict[str, Any] = {}
        self._frequency: float | None = None
        self.tuning = Tuning()  # of the latest batch
        super().__init__(channels, **options)

    def change(self, **options: Any) -> None:
        """Replace any argument but `channels`. If one is refused, nothing changes."""
        fresh = {name: options.pop(name) for name in _SOLVER_OPTIONS if name in options}
        frequency = options.pop("frequency", self._frequency)
        frequency = None if frequency is None else positive("frequency", frequency)
        given = {**self._given, **fresh}
        solver = BearingSolver(channels=self.channels, **given) if fresh else self.solver
        super().change(array=solver.array, **options)
        self.solver: BearingSolver = solver
        calibration = solver.calibration
        self.windower.samples.leave_alone(None if calibration is None else calibration.delays)
        self._given, self._frequency = given, frequency

    def bearings(self, chunk: Chunk) -> Iterator[Bearings]:
        """Those of each batch of windows that the chunk completes."""
        for batch in self.windows(chunk):
            settings, solver = self.band_settings(), self.solver
            frequency = batch.frequency or self._frequency
            self.tuning = tuning = Tuning.of(settings, frequency, self.windower.sample_rate)
            count = partial(solver.count, settings=settings, tuning=tuning)
            for windows, estimates, signatures in self._steadied(batch, count):
                yield solver.bearings(windows.samples, estimates, signatures, settings, tuning)

    def each_window(self, chunk: Chunk) -> Iterator[Bearings]:
        return (found for batch in self.bearings(chunk) for found in batch)

    def record(self, found: Bearings) -> dict[str, Any]:
        """One window of the latest batch, as messages, logs and the server take it."""
        estimate, rate = found.estimate, self.tuning.sample_rate
        return {
            "bearings": found.angles,
            "errors": found.errors,
            "snr_db": found.snr_db,
            "elevations": found.elevations,
            "flags": found.flags,
            "bearing_flags": found.bearing_flags,
            "count": estimate.count,
            "count_flags": estimate.flags,
            "noise_power": estimate.noise_power,
            "offset": estimate.offset,
            "lost": estimate.lost,
            "skipped": estimate.skipped,
            "time": estimate.time,
            "duration": estimate.snapshots / rate if rate else None,
            "frequency": estimate.frequency,
            "band_offset": float(self.tuning.band_offset) if rate else 0.0,
            "shape": self.solver.shape,
            "spectrum": found.spectrum,
            "grid": found.grid,
        }
