"""Spreading independent pieces of work over the processor's cores.

Only a started block and the command line do this. The library's calls stay on their caller's
thread, so that a program can spread them in its own way.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

_MOST_CORES = 4  # speed: more would wait for the Python between the compiled loops
_LEAST_SAMPLES = 2**16  # speed: over all channels; less work is done before a thread has woken


def usable_cores() -> int:
    """How many this process may run on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


class Cores:
    """Runs parts of a job side by side. The job must release the GIL, as the kernels do."""

    def __init__(self) -> None:
        self.count = 1
        self._threads = ThreadPoolExecutor(_MOST_CORES - 1, "eee")  # each starts when first needed

    def use(self, count: int) -> None:
        """So many from now on."""
        self.count = min(count, _MOST_CORES)

    def map(self, work: Callable[[slice], Result], items: int, samples: int) -> list[Result]:
        """The `work` on consecutive slices of so many `items`, which hold `samples` in all."""
        parts = min(self.count, items, samples // _LEAST_SAMPLES)
        if parts < 2:
            return [work(slice(0, items))]
        edges = [items * part // parts for part in range(parts + 1)]
        slices = [slice(first, stop) for first, stop in pairwise(edges)]
        futures: list[Future[Result]] = [Future() for _ in slices]
        with suppress(RuntimeError):  # Python is exiting, and starts no more threads
            for part in range(1, parts):
                futures[part] = self._threads.submit(work, slices[part])
        # A part that no thread has begun is done here, so a busy machine costs no waiting.
        order = [0, *range(parts - 1, 0, -1)]  # the threads take theirs from the other end
        done = {part: work(slices[part]) for part in order if futures[part].cancel()}
        return [done[part] if part in done else futures[part].result() for part in range(parts)]


CORES = Cores()


def joined_rows(parts: Sequence[Any]) -> Any:
    """Arrays, or named tuples of arrays, joined along their first axis."""
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    return parts[0]._make(map(np.concatenate, zip(*parts, strict=True)))
