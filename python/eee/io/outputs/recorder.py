"""Recording a stream with its counts."""

from dataclasses import replace

from ...core.chunk import Chunk
from ...core.estimate import Estimate
from ...stream.counter import StreamCounter
from .sigmf_writer import SigmfWriter


class Recorder:
    def __init__(self, writer: SigmfWriter, counter: StreamCounter) -> None:
        self._writer, self._counter = writer, counter

    def push(self, chunk: Chunk) -> list[Estimate]:
        """Write the samples, then annotate and return the windows that they complete."""
        rate = self._counter.settings.sample_rate or chunk.sample_rate
        self._writer.write(replace(chunk, sample_rate=rate))
        estimates = self._counter.push(chunk)
        for estimate in estimates:
            self._writer.annotate(estimate.offset, estimate.snapshots, estimate.count)
        return estimates

    def close(self) -> None:
        self._writer.close()
