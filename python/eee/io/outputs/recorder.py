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
        self._count: int | None = None
        self._skipped = 0

    def push(self, chunk: Chunk) -> list[Estimate]:
        """Write the samples, then annotate and return the windows that they complete."""
        settings = self._counter.settings
        if settings.array is not self._described and settings.array is not None:
            self._writer.array = as_array(settings.array, len(chunk.samples))
            self._described = settings.array
        with self._counter.triage.budget:  # a slow disk leaves less time to count
            rate = settings.sample_rate or chunk.sample_rate
            self._writer.write(replace(chunk, sample_rate=rate))
            estimates = self._counted(chunk)
        for each in estimates:
            # Windows that `keep_up` passed over between equal counts share their annotation.
            is_same = each.count == self._count and "after_gap" not in each.flags
            passed = each.skipped - self._skipped if is_same else 0
            self._writer.annotate(each.offset - passed, each.snapshots + passed, each.count)
            self._count, self._skipped = each.count, each.skipped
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
