"""The survey of a stream."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bearings.solver import Tuning, bearing_solver_of
from ..core.chunk import Chunk
from ..core.continuity import Continuity
from ..core.limits import DEFAULT_CHANNELS, MAX_CHANNELS, number, positive, whole_number
from ..core.numeric import Complex, Integer, Real, adjoint
from ..core.pacing import NOMINAL_RATE, Budget
from ..core.process import one_blas_thread
from ..counting.api import count_sources
from ..counting.inputs import as_stream
from ..counting.settings import Settings
from ..tiles.band import TiledBlock, tile_block
from .blocks import Blocks, SampleBlock
from .direction import rounded
from .pose import Pose, PoseHistory
from .results import DEFAULT_HANG, Emitter, Report, Transmission
from .scan import scan
from .spurs import as_spurs, base_of, spur_offsets
from .tracker import Hearing, Tracker
from .waterfall import COLUMNS, glance, waterfall

_SYNC_WINDOW = 8192  # speed: samples; a slip of up to half as many is noticed
_LINKED = 0.3  # speed: a projector's element, over one plane wave's
_CHANGE_DB = 3.0  # speed: in a glance, for a block to be surveyed although the survey is behind

OPTIONS = (
    "sample_rate",
    "frequency",
    "array",
    "array_calibration",
    "phase_calibration",
    "calibration",
    "spurs",
    "hang",
    "false_alarm",
    "keep_up",
    "align",
)


class Survey:
    """Lists the transmitters in a stream, however it is cut into chunks.

    It holds the 1000 emitters last heard and the latest 100 transmissions of each, so it can run
    for days. The parameters, after the number of `channels`, are those of `find_emitters`. With
    `keep_up`, a survey that is behind real time passes over blocks in which nothing changes.

    Attributes
    ----------
    duration, heard
        Seconds so far, with and without lost frames and whatever else could not be surveyed.
    array_shape
        "line", "circle" or "free", which mapping tools ask for.
    gaps
        How often the stream was broken, by lost frames or a retune.
    skipped
        The seconds of `heard` that `keep_up` passed over.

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
        false_alarm: float = Settings.false_alarm,
        keep_up: bool = False,
        align: bool = True,
    ) -> None:
        self.channels = whole_number("channels", channels, 2, MAX_CHANNELS)
        settings = Settings(
            calibration=calibration, sample_rate=sample_rate, false_alarm=false_alarm
        )
        settings.check(self.channels, MAX_CHANNELS + 1)
        self._sample_rate, self._calibration = sample_rate, settings.calibration
        self._frequency = None if frequency is None else positive("frequency", frequency)
        self._spurs, self._false_alarm = as_spurs(spurs), false_alarm
        self._solver = bearing_solver_of(array, self.channels, array_calibration, phase_calibration)
        self.array_shape = "free" if self._solver is None else self._solver.shape
        self._tracker = Tracker(self._solver, number("hang", hang, 0))
        self._stream = Continuity()
        self._poses = PoseHistory()
        self._tuning = Tuning(self._frequency, sample_rate)
        self._blocks = Blocks(self.channels, sample_rate, bool(align))
        if self._solver is not None and self._solver.calibration is not None:
            self._blocks.stream.leave_alone(self._solver.calibration.delays)
        self._origin = 0.0  # the stream's time at the start of this unbroken stretch
        self._epoch: float | None = None  # and the Unix time there
        self._clipped_until = 0
        self._keep_up, self._budget = keep_up, Budget()
        self._may_change = True  # the caller's samples, once `push` has returned
        self._glance: Real | None = None
        self.heard = self.skipped = 0.0
        self.gaps = 0

    @property
    def duration(self) -> float:
        return self._seconds(self._blocks.received)

    @property
    def delays(self) -> Integer:
        """The whole samples by which each channel has been found late, and is aligned."""
        return self._blocks.stream.tracker.alignment.delays

    @property
    def on_air(self) -> list[Transmission]:
        """The transmissions that have not ended, from the lowest frequency up."""
        return self._tracker.on_air

    @property
    def emitters(self) -> list[Emitter]:
        """All that have been heard, from the lowest frequency up."""
        return self._tracker.emitters

    @property
    def forgotten(self) -> int:
        """How many of the oldest emitters are no longer among `emitters`."""
        return self._tracker.forgotten

    def remember_all(self) -> None:
        """Forget no emitter, as befits an input that ends."""
        self._tracker.most = np.inf

    def push(self, samples: ArrayLike | Chunk) -> list[Transmission]:
        """Take (channels, samples), or a `Chunk`. Returns the transmissions that have ended."""
        with self._budget:
            return self._ended_by(samples)

    def _ended_by(self, samples: ArrayLike | Chunk | None) -> list[Transmission]:
        for _ in self._steps(samples):
            pass
        return self._tracker.collect().transmissions

    def _all_of(self, samples: Complex) -> list[Transmission]:
        """The transmissions in a whole input, which then need not be copied."""
        self.remember_all()
        self._may_change = False
        return self.push(samples) + self.flush()

    def flush(self) -> list[Transmission]:
        """Survey the samples that are still held, and end every transmission."""
        return self._ended_by(None)

    def reports(self, samples: ArrayLike | Chunk | None) -> list[Report]:
        """As `push`, or with None as `flush`, but with all that a display needs."""
        with self._budget:
            return [self._report(block, tiles) for block, tiles in self._steps(samples)]

    def _steps(
        self, samples: ArrayLike | Chunk | None
    ) -> Iterator[tuple[SampleBlock | None, TiledBlock | None]]:
        chunk = None if samples is None else self._checked(samples)
        before, tuning = self._stream.lost, self._tuning
        if chunk is not None:
            chunk = self._stream.follow(chunk, self._sample_rate)
            tuning = Tuning(self._stream.frequency or self._frequency, self._stream.sample_rate)
            if self._solver is not None:
                self._solver.array.at(tuning.frequency)  # in metres, it needs the frequency
        if chunk is None or chunk.gap or tuning != self._tuning:
            if self._blocks.received:
                self.gaps += chunk is not None
                block = self._blocks.last()
                tiles = self._survey(block) if block else None
                goes_on = chunk is not None and tuning == self._tuning
                lost = (self._stream.lost - before) / self._rate if goes_on else np.inf
                self._tracker.interrupt(self.duration, lost)
                yield block, tiles
            self._restart(tuning, self._stream.lost - before)
        if chunk is None:
            return
        length = chunk.samples.shape[1]
        if not self._blocks.received:
            self._epoch = self._stream.time_of(self._stream.received - length)
        self._poses.note(self.duration, Pose.of(chunk.station))
        if chunk.clipped:
            self._clipped_until = self._blocks.received + length
        for block in self._blocks.push(chunk.samples, self._may_change):
            yield block, None if self._skips(block) else self._survey(block)

    def _checked(self, given: ArrayLike | Chunk) -> Chunk:
        samples = as_stream(given.samples if isinstance(given, Chunk) else given)
        if samples.ndim != 2 or len(samples) != self.channels:
            raise ValueError(
                f"expected samples shaped ({self.channels} channels, samples), got {samples.shape}"
            )
        return Chunk(**{**(vars(given) if isinstance(given, Chunk) else {}), "samples": samples})

    def _restart(self, tuning: Tuning, lost: int) -> None:
        self._origin = self._seconds(self._blocks.received + lost)
        if self._tuning.sample_rate is None and tuning.sample_rate:  # samples, until now
            self._origin /= tuning.sample_rate
            self.heard /= tuning.sample_rate
        # Samples that are merely lost leave the receiver as it was.
        has_changed = tuning != self._tuning or not lost
        self._blocks.restart(tuning.sample_rate, has_changed, lost)
        self._tuning, self._clipped_until = tuning, 0

    def _skips(self, block: SampleBlock) -> bool:
        """Whether to pass over the block, to keep up. What is on the air then stays so."""
        if not self._keep_up:
            return False
        self._budget.earn((block.stop - block.start) / (self._tuning.sample_rate or NOMINAL_RATE))
        levels = glance(block.samples)
        is_new = self._glance is None or not np.allclose(levels, self._glance, 0, _CHANGE_DB)
        if (self._budget.utmost if is_new else self._budget.spare) > 0:
            self._glance = levels
            return False
        length = (block.stop - block.start) / self._rate
        self.heard += length
        self.skipped += length
        self._tracker.pass_over(self._seconds(block.start), length, is_unchanged=not is_new)
        return True

    @one_blas_thread
    def _survey(self, block: SampleBlock) -> TiledBlock | None:
        tracker, tuning = self._tracker, self._tuning
        tracker.second = 1 if tuning.sample_rate else NOMINAL_RATE
        tracker.blur = block.frame / 2 / self._rate
        spurs = spur_offsets(self._spurs, self._calibration, tuning)
        waves = None if self._solver is None else self._plane_waves
        tiles = tile_block(
            self._blocks.conditioned(block),
            tuning.sample_rate,
            block.frame,
            self._false_alarm / 100,
            self._calibration,
        )
        start, stop = self._seconds(block.start), self._seconds(block.stop)
        if tiles is None:
            tracker.interrupt(start, stop - start)
            return None
        self.heard += (stop - start) * tiles.usable
        found = scan(tiles, self._false_alarm, spurs, waves)
        heard = []
        for each in found.detections:
            runs = (self._seconds(block.first) + each.runs / self._rate).clip(start, stop)
            low, high = (base_of(tuning) + edge * self._rate for edge in (each.low, each.high))
            if len(runs := runs[runs[:, 1] > runs[:, 0]]):
                heard.append(replace(each, low=low, high=high, runs=runs))
        flags = found.flags | ({"clipped"} if self._clipped_until > block.start else set())
        if heard and _is_out_of_sync(block.samples, tiles):
            flags |= {"out_of_sync"}
        gains = np.linalg.norm(np.linalg.pinv(tiles.colourer), axis=0)
        pose = self._poses.at((start + stop) / 2)
        tracker.update(Hearing(heard, gains / gains.max(), flags, tuning, pose, self._unix(0)))
        tracker.expire(stop)
        return tiles

    def _plane_waves(self, span: Complex, offset: float) -> Complex:
        assert self._solver is not None
        tuning = self._tuning._replace(band_offset=offset * self._rate)
        return self._solver.plane_waves(span, rounded(tuning, self._solver))

    def _report(self, block: SampleBlock | None, found: TiledBlock | None) -> Report:
        start, stop = self._origin, self.duration
        rows: Real = np.empty((0, COLUMNS), np.float32)
        if block is not None:
            start, stop = self._seconds(block.start), self._seconds(block.stop)
            if found is not None:
                first = np.searchsorted(found.starts, block.start - block.first - block.frame)
                rows = waterfall(found.spectra[first:])
        on_air, finished = self.on_air, self._tracker.collect()
        numbers = {each.emitter for each in (*on_air, *finished.transmissions)}
        return Report(
            start=start,
            stop=stop,
            time=self._unix(start),
            sample_rate=self._tuning.sample_rate,
            frequency=self._tuning.frequency,
            waterfall=rows,
            on_air=tuple(on_air),
            ended=tuple(finished.transmissions),
            skipped=self.skipped,
            signatures=self._tracker.signatures(numbers),
            legs=tuple(finished.legs),
            emitters=self._tracker.heard_so_far,
        )

    @property
    def _rate(self) -> float:
        return self._tuning.sample_rate or 1.0

    def _seconds(self, sample: int) -> float:
        return self._origin + sample / self._rate

    def _unix(self, seconds: float) -> float | None:
        return None if self._epoch is None else self._epoch + (seconds - self._origin)


def _is_out_of_sync(samples: Complex, tiles: TiledBlock) -> bool:
    """The counter's verdict, asked for only if the strongest crowded tile could be so explained.

    Its subspace then falls apart, into one for each group of channels that are equally late.
    """
    tile = np.unravel_index((tiles.values[..., 1] * (tiles.ranks > 1)).argmax(), tiles.ranks.shape)
    basis = tiles.vectors[tile][: tiles.ranks[tile]]
    linked = np.abs(adjoint(basis) @ basis) > _LINKED / basis.shape[1]
    if len(basis) < 2 or linked.all(axis=1).any():
        return False
    start = min(int(tiles.starts[tile[0]]), max(0, samples.shape[1] - _SYNC_WINDOW))
    return "out_of_sync" in count_sources(samples[:, start : start + _SYNC_WINDOW]).flags
