"""The survey of a stream.

    chunks ─► blocks ─► front end ─► analysis ─► tracker ─► reports

Only the analysis has no memory, so only there do several blocks run at once. The results are the
same on any number of cores.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bearings.solver import Tuning, bearing_solver_of
from ..core.chunk import Chunk
from ..core.continuity import Continuity
from ..core.limits import DEFAULT_CHANNELS, MAX_CHANNELS, number, positive, whole_number
from ..core.numeric import Integer, Real
from ..core.pacing import NOMINAL_RATE, Budget
from ..core.process import one_blas_thread
from ..counting.inputs import as_stream
from ..counting.settings import Settings
from .analysis import Analyser, AnalysisJob, thread_count
from .blocks import Blocks, SampleBlock
from .direction import SharedSolver
from .pose import Pose, PoseHistory
from .results import DEFAULT_HANG, Emitter, Report, Transmission
from .spurs import as_spurs
from .tracker import Hearing, Tracker
from .waterfall import NO_ROWS, coarse_levels

_CHANGE_DB = 3.0  # speed: in its levels, for a block to be surveyed although the survey is behind
_WORTH_A_THREAD = 2**18  # speed: samples in a block; a smaller one is mostly Python's work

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


@dataclass
class _PendingBlock:
    """A stretch of the stream that waits for the tracker. Times are the survey's.

    Attributes
    ----------
    job
        Its analysis; None if it was too short for one, or was skipped.
    is_skipped, is_unchanged
        `keep_up` passed over it, and its coarse levels showed nothing new in it.
    lost_after
        If the stream breaks at its end, for how long.
    """

    start: float
    stop: float
    tuning: Tuning
    epoch: float | None  # the Unix time at which the survey's time was 0
    pose: Pose
    blur: float  # the uncertainty of a burst's edge
    is_clipped: bool
    job: AnalysisJob | None = None
    is_skipped: bool = False
    is_unchanged: bool = False
    lost_after: float | None = None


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
        self._sample_rate = sample_rate
        self._frequency = None if frequency is None else positive("frequency", frequency)
        self._solver = bearing_solver_of(array, self.channels, array_calibration, phase_calibration)
        self.array_shape = "free" if self._solver is None else self._solver.shape
        self._array = None if self._solver is None else self._solver.array
        shared_solver = None if self._solver is None else SharedSolver(self._solver)
        self._analyser = Analyser(false_alarm, settings.calibration, as_spurs(spurs), shared_solver)
        self._tracker = Tracker(self._array, number("hang", hang, 0))
        self._waiting: deque[_PendingBlock] = deque()
        self._thread_count = thread_count()
        self._threads = ThreadPoolExecutor(self._thread_count)  # which start when first needed
        self._works_ahead = False
        self._stream = Continuity()
        self._poses = PoseHistory()
        self._tuning = Tuning(self._frequency, sample_rate)
        self._blocks = Blocks(self.channels, sample_rate, bool(align))
        if self._solver is not None and self._solver.calibration is not None:
            self._blocks.stream.leave_alone(self._solver.calibration.delays)
        self._origin = 0.0  # the stream's time at the start of this unbroken stretch
        self._epoch: float | None = None  # the Unix time at which the survey's time was 0
        self._clipped_until = 0
        self._keep_up, self._budget = keep_up, Budget()
        self._may_change = True  # the caller's samples, once `push` has returned
        self._last_levels: Real | None = None
        self._noise_power = 0.0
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

    def work_ahead(self) -> None:
        """For a file: go on to later blocks while earlier ones are analysed, also between calls.

        Results then come a few blocks late, and the caller must not change what it has pushed.
        """
        self._works_ahead, self._may_change = True, False

    def recall(self, row: Mapping[str, Any]) -> None:
        """Know an emitter of an earlier survey again, by the last row that its log has of it.

        It keeps its number if it is heard, and new emitters are numbered on from the highest.
        """
        self._tracker.second = 1 if self._tuning.sample_rate else NOMINAL_RATE
        self._tracker.recall(row, self.channels, self._tuning)

    def push(self, samples: ArrayLike | Chunk) -> list[Transmission]:
        """Take (channels, samples), or a `Chunk`. Returns the transmissions that have ended."""
        return self._ended_by(samples)

    def flush(self) -> list[Transmission]:
        """Survey the samples that are still held, and end every transmission."""
        return self._ended_by(None)

    def reports(self, samples: ArrayLike | Chunk | None) -> list[Report]:
        """As `push`, or with None as `flush`, but with all that a display and a log need."""
        reports = []
        with self._budget, one_blas_thread:
            for step in self._due_steps(samples, draws=True):
                reports.append(self._report(step, self._track(step)))
                self._tracker.forget_the_oldest()
        return reports

    def _ended_by(self, samples: ArrayLike | Chunk | None) -> list[Transmission]:
        with self._budget, one_blas_thread:
            for step in self._due_steps(samples, draws=False):
                self._track(step)
                self._tracker.forget_the_oldest()
        return self._tracker.collect().transmissions

    def _due_steps(self, samples: ArrayLike | Chunk | None, draws: bool) -> Iterator[_PendingBlock]:
        """The steps to be tracked now, in order. Later ones are handed to the threads meanwhile."""
        waiting = self._waiting
        for step in self._new_steps(samples, draws):
            waiting.append(step)
            uses_threads = self._thread_count > 1 and self._blocks.size >= _WORTH_A_THREAD
            if uses_threads and len(waiting) > 1:
                for job in filter(None, (each.job for each in waiting)):
                    job.hand_to(self._threads)
            while len(waiting) > (self._thread_count if uses_threads else 0):
                yield waiting.popleft()
        while waiting and (samples is None or not self._works_ahead):
            yield waiting.popleft()

    def _new_steps(self, samples: ArrayLike | Chunk | None, draws: bool) -> Iterator[_PendingBlock]:
        chunk = None if samples is None else self._checked(samples)
        lost_before, tuning = self._stream.lost, self._tuning
        if chunk is not None:
            chunk = self._stream.follow(chunk, self._sample_rate)
            tuning = Tuning(self._stream.frequency or self._frequency, self._stream.sample_rate)
            if self._array is not None:
                self._array.at(tuning.frequency)  # in metres, it needs the frequency
        if chunk is None or chunk.gap or tuning != self._tuning:
            lost = self._stream.lost - lost_before
            if self._blocks.received:
                self.gaps += chunk is not None
                goes_on = chunk is not None and tuning == self._tuning
                step = self._step(self._blocks.last(), draws, may_skip=False)
                yield replace(step, lost_after=lost / self._rate if goes_on else np.inf)
            self._restart(tuning, lost)
        if chunk is None:
            return
        length = chunk.samples.shape[1]
        if not self._blocks.received:
            time = self._stream.time_of(self._stream.received - length)
            self._epoch = None if time is None else time - self._origin
        self._poses.note(self.duration, Pose.of(chunk.station))
        if chunk.clipped:
            self._clipped_until = self._blocks.received + length
        for block in self._blocks.push(chunk.samples, self._may_change):
            yield self._step(block, draws, may_skip=self._keep_up)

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
        # Samples that are merely lost leave the receiver as it was.
        has_changed = tuning != self._tuning or not lost
        self._blocks.restart(tuning.sample_rate, has_changed, lost)
        self._tuning, self._clipped_until = tuning, 0

    def _step(self, block: SampleBlock | None, draws: bool, may_skip: bool) -> _PendingBlock:
        """None stands for a whole stretch that is too short for a block."""
        first, last = (0, self._blocks.received) if block is None else (block.start, block.stop)
        start, stop = self._seconds(first), self._seconds(last)
        step = _PendingBlock(
            start=start,
            stop=stop,
            tuning=self._tuning,
            epoch=self._epoch,
            pose=self._poses.at((start + stop) / 2),
            blur=(self._blocks.frame if block is None else block.frame) / 2 / self._rate,
            is_clipped=self._clipped_until > first,
        )
        if block is None:
            return step
        if may_skip:
            self._budget.earn((last - first) / (self._tuning.sample_rate or NOMINAL_RATE))
            levels, before = coarse_levels(block.samples), self._last_levels
            is_unchanged = before is not None and np.allclose(levels, before, 0, _CHANGE_DB)
            if (self._budget.spare if is_unchanged else self._budget.utmost) <= 0:
                return replace(step, is_skipped=True, is_unchanged=is_unchanged)
            self._last_levels = levels
        conditioned = self._blocks.conditioned(block)
        work = partial(
            self._analyser.analyse, block, conditioned, self._tuning, self._origin, draws
        )
        return replace(step, job=AnalysisJob(work))

    def _track(self, step: _PendingBlock) -> Real:
        """Hand what was found in a step to the tracker. Returns its rows of the waterfall."""
        tracker, length = self._tracker, step.stop - step.start
        if step.tuning.sample_rate and tracker.second != 1:  # they were samples, until now
            self.heard /= step.tuning.sample_rate
        tracker.second = 1 if step.tuning.sample_rate else NOMINAL_RATE
        tracker.blur = step.blur
        found = step.job.result() if step.job else None
        if step.is_skipped:
            self.heard += length
            self.skipped += length
            tracker.pass_over(step.start, length, step.is_unchanged)
        elif found is not None:
            self.heard += length * found.usable
            self._noise_power = found.noise_power
            flags = found.flags | {"clipped"} if step.is_clipped else found.flags
            tracker.update(
                Hearing(found.detections, found.gains, flags, step.tuning, step.pose, step.epoch)
            )
            tracker.expire(step.stop)
        elif step.job:
            tracker.interrupt(step.start, length)
        if step.lost_after is not None:
            tracker.interrupt(step.stop, step.lost_after)
        return NO_ROWS if found is None else found.waterfall

    def _report(self, step: _PendingBlock, waterfall: Real) -> Report:
        tracker = self._tracker
        on_air, finished = tracker.on_air, tracker.collect()
        return Report(
            start=step.start,
            stop=step.stop,
            time=None if step.epoch is None else step.epoch + step.start,
            sample_rate=step.tuning.sample_rate,
            frequency=step.tuning.frequency,
            waterfall=waterfall,
            on_air=tuple(on_air),
            ended=tuple(finished.transmissions),
            skipped=self.skipped,
            signatures=tracker.signatures({t.emitter for t in (*on_air, *finished.transmissions)}),
            legs=tuple(finished.legs),
            emitters=tracker.heard_so_far,
            noise_power=self._noise_power,
            fingerprints=tracker.logged_fields({leg.emitter for leg in finished.legs}),
        )

    @property
    def _rate(self) -> float:
        return self._tuning.sample_rate or 1.0

    def _seconds(self, sample: int) -> float:
        return self._origin + sample / self._rate
