"""Each transmission that a survey finds, as a small recording of its own."""

import re
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..bearings.solver import BearingSolver
from ..conditioning.delay_tracker import DEFAULT_MAX_DELAY
from ..core.buffer import SampleBuffer
from ..core.chunk import Chunk, split
from ..core.continuity import Continuity
from ..core.numeric import Complex
from ..core.text import check_writable
from ..counting.settings import Settings
from ..separation.outputs import ChosenOutput, Separated
from ..survey.results import Report, Transmission
from ..survey.stream import Survey
from .outputs.sigmf_writer import SigmfWriter
from .outputs.survey_annotations import annotation_of

MARGIN = 0.02  # seconds that are kept before and after; a decoder learns the noise from them
_SETTLING = 0.3  # empirical: seconds after its start by which a transmission's channel is known
_LONGEST_LAG = 2 * DEFAULT_MAX_DELAY  # samples
_HISTORY = 1.0  # derived: seconds; the settling, the margin and the survey's own lag
_WIDENING = 2.0  # empirical: of the occupied width, for the edges of pulses
_LEAST_WIDTH = 16e3  # empirical: Hz; a keyed carrier seems far narrower than its pulses need
_OVERSAMPLING = 2.5  # empirical: decoders time pulses in whole samples
_LEAST_RATE = 100e3  # empirical: Hz; the same
_PEAK = 0.4  # empirical: decoders take 1 for full scale, and clip what is over it
_LEVELLED = 2**17  # empirical: samples that set the level and wait for it; a second, or a packet


class _Piece(NamedTuple):
    start: float  # in the survey's seconds
    stop: float
    chunk: Chunk  # with its frequency and rate


class Extractor:
    """Writes what `survey` finds into `folder`; with a band in `settings`, only what lies in it.

    Recordings are numbered on from those that are there, so none is overwritten.
    """

    def __init__(
        self, survey: Survey, folder: Path, settings: Settings, solver: BearingSolver | None = None
    ) -> None:
        self._survey, self._folder = survey, folder
        self._settings, self._solver = settings, solver
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OSError(f"cannot make {folder}: {error.strerror}") from None
        check_writable(folder / "recording", overwrite=True)
        self.written = 0
        numbers = (re.match(r"\d+(?=_emitter)", path.name) for path in folder.iterdir())
        self._serial = max((int(each[0]) for each in numbers if each), default=0)
        self._stream = Continuity()
        self._latest = SampleBuffer(survey.channels)
        self._history: deque[_Piece] = deque()
        self._open: dict[int, _Excerpt] = {}

    def push(self, chunk: Chunk | None) -> list[tuple[Transmission, Path]]:
        """The recordings that this chunk finishes. None ends the stream."""
        reports = self._survey.reports(chunk)
        if chunk is not None:
            stream = self._stream
            chunk = stream.follow(chunk, self._settings.sample_rate)
            chunk = replace(chunk, frequency=stream.frequency, sample_rate=stream.sample_rate)
            assert stream.sample_rate
            chunk = replace(chunk, samples=self._aligned(chunk))
            now = self._survey.duration
            self._history.append(
                _Piece(now - chunk.samples.shape[1] / stream.sample_rate, now, chunk)
            )
        finished = [each for report in reports for each in self._take(report)]
        while len(self._history) > 1 and self._history[0].stop < self._history[-1].start - _HISTORY:
            piece = self._history.popleft()
            for excerpt in self._open.values():  # one that is in a long pause
                excerpt.read(piece, piece.stop)
        return finished

    def close(self) -> None:
        """Leave what has been written readable, after a failure."""
        while self._open:
            self._open.popitem()[1].writer.close()

    def _aligned(self, chunk: Chunk) -> Complex:
        """Its samples without the delays that the survey has found, from all that it heard."""
        latest, delays = self._latest, self._survey.delays
        latest.keep_from(latest.end - (0 if chunk.gap else _LONGEST_LAG), copy=False)
        first = latest.end
        latest.append(chunk.samples)
        return latest.read_delayed(first, latest.end, delays.max() - delays)

    def _take(self, report: Report) -> list[tuple[Transmission, Path]]:
        finished = []
        settled = [each for each in report.on_air if report.stop - each.start > _SETTLING]
        for each in [*report.ended, *settled]:
            if each.emitter not in self._open:
                if not self._is_wanted(each):
                    continue
                self._open[each.emitter] = self._begin(each, report)
            excerpt = self._open[each.emitter]
            excerpt.update(each, report.signatures[each.emitter])
            for piece in self._history:
                excerpt.read(piece, each.stop + MARGIN)
            if each in report.ended:
                excerpt.finish()
                self.written += 1
                finished.append((each, self._open.pop(each.emitter).writer.meta_path))
        return finished

    def _is_wanted(self, each: Transmission) -> bool:
        offset, width = self._settings.band_offset, self._settings.bandwidth
        return width is None or abs(each.band_offset - offset) <= width / 2

    def _begin(self, each: Transmission, report: Report) -> "_Excerpt":
        rate = report.sample_rate
        assert rate
        width = max(_WIDENING * each.bandwidth, _LEAST_WIDTH)
        decimation = max(1, int(rate / max(_OVERSAMPLING * width, _LEAST_RATE)))
        width = min(width, rate)
        settings = replace(
            self._settings, sample_rate=rate, band_offset=each.band_offset, bandwidth=width
        )
        output = ChosenOutput(
            self._survey.channels,
            1,
            settings,
            decimation,
            self._solver,
            report.frequency,
            align=False,
        )
        # rtl_433 reads the frequency and the rate from a name like this.
        tuned = "" if each.frequency is None else f"_{each.frequency / 1e6:.4f}M"
        writer = self._next_writer(f"emitter{each.emitter}{tuned}_{rate / decimation / 1e3:.7g}k")
        return _Excerpt(each, output, writer, (report.frequency, rate), rate / decimation)

    def _next_writer(self, name: str) -> SigmfWriter:
        """Under the next number that is free: another run may be writing into the folder too."""
        while True:
            self._serial += 1
            with suppress(FileExistsError):
                return SigmfWriter.reserved(self._folder / f"{self._serial:06d}_{name}")


class _Excerpt:
    """One transmission on its way to the disk. What follows its last known sound is held back."""

    def __init__(
        self,
        transmission: Transmission,
        output: ChosenOutput,
        writer: SigmfWriter,
        tuning: tuple[float | None, float],
        rate: float,
    ) -> None:
        self.writer, self._output, self._tuning, self._rate = writer, output, tuning, rate
        self._transmission = transmission
        self._centre = transmission.frequency or transmission.band_offset
        self._read_until = transmission.start - MARGIN
        self._first: float | None = None  # the time of its first sample
        self._lost = 0.0  # seconds
        self._gain = 0.0
        self._held: deque[Chunk] = deque()
        self._annotation: dict[str, object] = {}

    def update(self, transmission: Transmission, signature: Complex) -> None:
        self._transmission, self._output.signature = transmission, signature

    def read(self, piece: _Piece, until: float) -> None:
        """Take what is new of the piece, up to this time."""
        chunk, rate = piece.chunk, self._tuning[1]
        first, last = (round((t - piece.start) * rate) for t in (self._read_until, until))
        samples = chunk.samples[:, max(first, 0) : max(last, 0)]
        if not samples.size or (chunk.frequency, chunk.sample_rate) != self._tuning:
            return
        start = piece.start + max(first, 0) / rate
        part = Chunk(samples, clipped=chunk.clipped)
        if self._first is None:
            self._first, each = start, self._transmission
            part = replace(
                part, time=start if each.time is None else each.time + start - each.start
            )
        elif chunk.gap and first <= 0:
            part, self._lost = replace(part, gap=True, lost=-first), self._lost - first / rate
        self._read_until = start + samples.shape[1] / rate
        self._write(self._output.push(part))

    def finish(self) -> None:
        self._write(self._output.flush(), is_last=True)
        self.writer.close()

    def _write(self, done: list[Separated], is_last: bool = False) -> None:
        if self._first is None:
            return
        self._held.extend(replace(each.chunk, frequency=self._centre) for each in done)
        if not self._gain:
            if not is_last and sum(chunk.samples.size for chunk in self._held) < _LEVELLED:
                return
            peak = max((float(np.abs(chunk.samples).max()) for chunk in self._held), default=0)
            self._gain = _PEAK / (peak or _PEAK)
        each = self._transmission
        start = max(round((each.start - self._first) * self._rate), 0)
        stop = max(round((each.stop - self._first - self._lost) * self._rate), start)
        while self._held and (room := stop + round(MARGIN * self._rate) - self.writer.length) > 0:
            now, later = split(self._held.popleft(), room)
            self.writer.write(replace(now, samples=now.samples * self._gain))
            if later is not None:
                self._held.appendleft(later)
        if self.writer.length > start:
            if not self._annotation:
                self.writer.add_annotation(self._annotation)
            stop = min(stop, self.writer.length)
            self._annotation.update(annotation_of(each, start, stop, self._rate))
