"""Recording a stream with its counts."""

from dataclasses import replace

from ...core.chunk import Chunk
from ...core.estimate import Estimate
from ...core.geometry import as_array
from ...stream.counter import StreamCounter
from ..formats.recording import log
from .sigmf_writer import SigmfWriter


class Recorder:
    """The samples come first: a failure to count is logged, and never ends the recording."""

    def __init__(self, writer: SigmfWriter, counter: StreamCounter) -> None:
        self._writer, self._counter = writer, counter
        counter.survives_failures = True
        self._described: object = None  # the array as the counter was given it
        self._has_failed = False

    def push(self, chunk: Chunk) -> list[Estimate]:
        """Write the samples, then annotate and return the windows that they complete."""
        settings = self._counter.settings
        if settings.array is not self._described and settings.array is not None:
            self._writer.array = as_array(settings.array, len(chunk.samples))
            self._described = settings.array
        self._writer.write(replace(chunk, sample_rate=settings.sample_rate or chunk.sample_rate))
        estimates = self._counted(chunk)
        for estimate in estimates:
            self._writer.annotate(estimate.offset, estimate.snapshots, estimate.count)
        return estimates

    def _counted(self, chunk: Chunk) -> list[Estimate]:
        try:
            return self._counter.push(chunk)
        except Exception as error:
            if not self._has_failed:
                log.error(f"the samples cannot be counted, but are still recorded: {error}")
            self._has_failed = True
            return []

    def close(self) -> None:
        self._writer.close()
