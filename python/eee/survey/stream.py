"""The survey of a stream."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bearings.locator import Tuning
from ..core.chunk import Chunk
from ..core.continuity import Continuity
from ..core.limits import DEFAULT_CHANNELS, MAX_CHANNELS, number, positive, whole_number
from ..core.numeric import Complex, Real
from ..counting.inputs import as_stream
from ..counting.settings import Settings
from .blocks import NOMINAL_RATE, Block, Blocks
from .direction import SurveyLocator
from .occupancy import TILE
from .results import DEFAULT_HANG, Emitter, Report, Transmission
from .scan import Knowledge, Scan, scan
from .spurs import as_spurs, spur_offsets
from .tracker import Tracker
from .tracks import Heard, base_of
from .waterfall import COLUMNS, waterfall

OPTIONS = (
    "sample_rate",
    "frequency",
    "array",
    "array_calibration",
    "phase_calibration",
    "calibration",
    "spurs",
    "hang",
)


class Survey:
    """Lists the transmitters in a stream, however it is cut into chunks.

    It holds the 1000 emitters last heard and the latest 100 transmissions of each, so it can run
    for days. The parameters, after the number of `channels`, are those of `find_emitters`.

    Attributes
    ----------
    duration, heard
        Seconds so far, with and without lost frames and whatever else could not be surveyed.
    array_shape
        "line", "circle" or "free", which mapping tools ask for.
    gaps
        How often the stream was broken, by lost frames or a retune.

    Examples
    --------
    >>> import eee
    >>> receiver, survey = eee.Simulator(eee.Scene([40], sample_rate=2.4e6)), eee.Survey(5)
    >>> for _ in range(10):
    ...     ended = survey.push(receiver.read(32768))
    >>> len(survey.on_air), len(survey.flush()), len(survey.on_air)
    (1, 1, 0)
    """

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        *,
        sample_rate: float | None = None,
        frequency: float | None = None,
        array: Any = None,
        array_calibration: Any = None,
        phase_calibration: ArrayLike | None = None,
        calibration: Any = None,
        spurs: ArrayLike | None = None,
        hang: float = DEFAULT_HANG,
    ) -> None:
        self.channels = whole_number("channels", channels, 2, MAX_CHANNELS)
        settings = Settings(calibration=calibration, sample_rate=sample_rate)
        settings.check(self.channels, MAX_CHANNELS + 1)
        self._sample_rate, self._calibration = sample_rate, settings.calibration
        self._frequency = None if frequency is None else positive("frequency", frequency)
        self._spurs, self._hang = as_spurs(spurs), number("hang", hang, 0)
        self._locator = _locator_of(array, self.channels, array_calibration, phase_calibration)
        self.array_shape = "free" if self._locator is None else self._locator.shape
        self._tracker = Tracker(self._locator, self._hang)
        self._stream = Continuity()
        self._tuning = Tuning(self._frequency, sample_rate)
        self._blocks = Blocks(self.channels, sample_rate)
        self._origin = 0.0  # the stream's time at the start of this unbroken stretch
        self._epoch: float | None = None  # and the Unix time there
        self._clipped_until = 0
        self.heard = 0.0
        self.gaps = 0

    @property
    def duration(self) -> float:
        return self._seconds(self._blocks.received)

    @property
    def on_air(self) -> list[Transmission]:
        """The transmissions that have not ended, from the lowest frequency up."""
        return self._tracker.on_air

    @property
    def emitters(self) -> list[Emitter]:
        """All that have been heard, from the lowest frequency up."""
        return self._tracker.emitters

    def push(self, samples: ArrayLike | Chunk) -> list[Transmission]:
        """Take (channels, samples), or a `Chunk`. Returns the transmissions that have ended."""
        return [each for step in self._steps(samples) for each in step[0]]

    def flush(self) -> list[Transmission]:
        """Survey the samples that are still held, and end every transmission."""
        return [each for step in self._steps(None) for each in step[0]]

    def reports(self, samples: ArrayLike | Chunk | None) -> list[Report]:
        """As `push`, or with None as `flush`, but with all that a display needs."""
        return [self._report(*step) for step in self._steps(samples)]

    def _steps(
        self, samples: ArrayLike | Chunk | None
    ) -> Iterator[tuple[list[Transmission], Block | None, Scan | None]]:
        chunk = None if samples is None else self._checked(samples)
        before, tuning = self._stream.lost, self._tuning
        if chunk is not None:
            chunk = self._stream.follow(chunk, self._sample_rate)
            tuning = Tuning(self._stream.frequency or self._frequency, self._stream.sample_rate)
            if self._locator is not None:
                self._locator.array.at(tuning.frequency)  # in metres, it needs the frequency
        if chunk is None or chunk.gap or tuning != self._tuning:
            if self._blocks.received:
                self.gaps += chunk is not None
                block = self._blocks.last()
                ended, found = self._survey(block) if block else ([], None)
                ended += self._tracker.cut(self.duration, self._blocks.bins / 2 / self._rate)
                yield ended, block, found
            self._restart(tuning, self._stream.lost - before)
        if chunk is None:
            return
        length = chunk.samples.shape[1]
        if not self._blocks.received:
            self._epoch = self._stream.time_of(self._stream.received - length)
        if chunk.clipped:
            self._clipped_until = self._blocks.received + length
        for block in self._blocks.push(chunk.samples):
            ended, found = self._survey(block)
            yield ended, block, found

    def _checked(self, given: ArrayLike | Chunk) -> Chunk:
        samples = as_stream(given.samples if isinstance(given, Chunk) else given)
        if samples.ndim != 2 or len(samples) != self.channels:
            raise ValueError(
                f"expected samples shaped ({self.channels} channels, samples), got {samples.shape}"
            )
        return Chunk(**{**(vars(given) if isinstance(given, Chunk) else {}), "samples": samples})

    def _restart(self, tuning: Tuning, lost: int) -> None:
        self._origin = self._seconds(self._blocks.received + lost)
        if tuning.sample_rate != self._tuning.sample_rate:
            if self._tuning.sample_rate is None and tuning.sample_rate:  # samples, until now
                self._origin /= tuning.sample_rate
                self.heard /= tuning.sample_rate
            self._blocks = Blocks(self.channels, tuning.sample_rate)
        self._blocks.restart()
        self._tuning, self._clipped_until = tuning, 0

    def _survey(self, block: Block) -> tuple[list[Transmission], Scan | None]:
        spurs = spur_offsets(self._spurs, self._calibration, self._tuning)
        found = scan(block.samples, block.bins, Knowledge(self._calibration, spurs, self._expected))
        start, stop = self._seconds(block.start), self._seconds(block.stop)
        frame = block.bins / 2 / self._rate
        if found is None:
            return self._tracker.cut(start, frame), None
        # Frame k stands for the hop around its centre, and the outer ones for the block's ends.
        edges = self._seconds(block.first) + frame * (np.arange(len(found.usable) + 1) + 0.5)
        edges[[0, -1]] = start, stop
        edges = edges.clip(start, stop)
        self.heard += float(np.diff(edges) @ found.usable)
        times, heard = edges.tolist(), []
        for each in found.sightings:
            runs = [(times[a], times[b]) for a, b in each.runs if times[b] > times[a]]
            centre = base_of(self._tuning) + each.offset * self._rate
            heard += [Heard(each, centre, each.width * self._rate, runs)] * bool(runs)
        found.clipped |= self._clipped_until > block.start
        self._tracker.hang = self._hang * (1 if self._tuning.sample_rate else NOMINAL_RATE)
        return self._tracker.update(
            heard, found, self._tuning, (start, stop), frame, self._unix
        ), found

    def _expected(self, span: Complex, offset: float) -> Complex:
        tuning = self._tuning._replace(band_offset=offset * self._rate)
        waves = span[:, :0] if self._locator is None else self._locator.plane_waves(span, tuning)
        on_air = self._tracker.signatures_at(base_of(tuning) + tuning.band_offset)
        return np.column_stack([waves, *on_air])

    def _report(self, ended: list[Transmission], block: Block | None, found: Scan | None) -> Report:
        start, stop = self._origin, self.duration
        rows: Real = np.empty((0, COLUMNS), np.float32)
        if block is not None:
            start, stop = self._seconds(block.start), self._seconds(block.stop)
            if found is not None:
                tile = TILE * block.bins // 2
                first, last = ((each - block.first) // tile for each in (block.start, block.stop))
                rows = waterfall(found.levels[first:last])
        rate, frequency = self._tuning.sample_rate, self._tuning.frequency
        on_air = tuple(self.on_air)
        return Report(start, stop, self._unix(start), rate, frequency, rows, on_air, tuple(ended))

    @property
    def _rate(self) -> float:
        return self._tuning.sample_rate or 1.0

    def _seconds(self, sample: int) -> float:
        return self._origin + sample / self._rate

    def _unix(self, seconds: float) -> float | None:
        return None if self._epoch is None else self._epoch + (seconds - self._origin)


def _locator_of(array: Any, channels: int, calibration: Any, phases: Any) -> SurveyLocator | None:
    if array is not None and not (isinstance(array, str) and not array):
        return SurveyLocator(
            array, channels, array_calibration=calibration, phase_calibration=phases
        )
    if calibration or phases is not None:
        raise ValueError("an array's calibration needs the array: give the antennas' positions too")
    return None
