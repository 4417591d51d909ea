"""One transmission, separated from the rest and written as it is heard."""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.chunk import Chunk, split
from ..core.numeric import Complex
from ..separation.outputs import ChosenOutput, Separated
from ..survey.results import Transmission
from .outputs.sigmf_writer import SigmfWriter
from .outputs.survey_annotations import annotation_of

MARGIN = 0.02  # physical: seconds kept before and after; a decoder learns the noise from them

_PEAK = 0.4  # empirical: decoders take 1 for full scale, and clip what is over it
_LEVELLED = 2**17  # empirical: samples that set the level and wait for it; a second, or a packet


class HeldChunk(NamedTuple):
    """A chunk of the input, with its frequency and rate, and its place in the survey's seconds."""

    start: float
    stop: float
    chunk: Chunk


class Excerpt:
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
        self.transmission = transmission
        self._centre = transmission.frequency or transmission.band_offset
        self._read_until = transmission.start - MARGIN
        self._first: float | None = None  # the time of its first sample
        self._lost = 0.0  # seconds
        self._gain = 0.0
        self._unwritten: deque[Chunk] = deque()
        self._annotation: dict[str, object] = {}

    @property
    def size(self) -> int:
        """The bytes of what has been heard of it, whether written yet or not."""
        seconds = self.transmission.stop - self.transmission.start - self._lost + 2 * MARGIN
        return round(seconds * self._rate) * np.dtype(np.complex64).itemsize

    def update(self, transmission: Transmission, signature: Complex) -> None:
        self.transmission, self._output.signature = transmission, signature

    def read(self, held: HeldChunk, until: float) -> None:
        """Take what is new of the chunk, up to this time."""
        chunk, rate = held.chunk, self._tuning[1]
        first, last = (round((t - held.start) * rate) for t in (self._read_until, until))
        samples = chunk.samples[:, max(first, 0) : max(last, 0)]
        if not samples.size or (chunk.frequency, chunk.sample_rate) != self._tuning:
            return
        start = held.start + max(first, 0) / rate
        part = Chunk(samples, clipped=chunk.clipped)
        if self._first is None:
            self._first, each = start, self.transmission
            part = replace(
                part, time=start if each.time is None else each.time + start - each.start
            )
        elif chunk.gap and first <= 0:
            part, self._lost = replace(part, gap=True, lost=-first), self._lost - first / rate
        self._read_until = start + samples.shape[1] / rate
        self._write(self._output.push(part))

    def discard(self) -> None:
        self.writer.close()
        self.writer.data_path.unlink(missing_ok=True)
        self.writer.meta_path.unlink(missing_ok=True)

    def finish(self) -> None:
        self._write(self._output.flush(), is_last=True)
        self.writer.close()

    def _write(self, done: list[Separated], is_last: bool = False) -> None:
        if self._first is None:
            return
        self._unwritten.extend(replace(each.chunk, frequency=self._centre) for each in done)
        if not self._gain:
            if not is_last and sum(chunk.samples.size for chunk in self._unwritten) < _LEVELLED:
                return
            peak = max((float(np.abs(chunk.samples).max()) for chunk in self._unwritten), default=0)
            self._gain = _PEAK / (peak or _PEAK)
        each = self.transmission
        start = max(round((each.start - self._first) * self._rate), 0)
        stop = max(round((each.stop - self._first - self._lost) * self._rate), start)
        while (
            self._unwritten and (room := stop + round(MARGIN * self._rate) - self.writer.length) > 0
        ):
            now, later = split(self._unwritten.popleft(), room)
            self.writer.write(replace(now, samples=now.samples * self._gain))
            if later is not None:
                self._unwritten.appendleft(later)
        if self.writer.length > start:
            if not self._annotation:
                self.writer.add_annotation(self._annotation)
            stop = min(stop, self.writer.length)
            self._annotation.update(annotation_of(each, start, stop, self._rate))
