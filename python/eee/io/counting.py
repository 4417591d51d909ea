"""Counting a whole recording."""

from collections.abc import Sequence
from dataclasses import fields
from os import PathLike
from typing import Any

import numpy as np

from ..core.chunk import Chunk
from ..core.continuity import Continuity
from ..core.estimate import Estimate, Estimates
from ..core.limits import DEFAULT_WINDOW, check_names
from ..counting.method import Method
from ..counting.settings import OPTIONS
from ..estimators import DEFAULT_METHOD
from ..stream.counter import StreamCounter
from ..stream.overlap import Overlapped
from .formats.table import FILE_OPTIONS, open_recording


def count_recording(
    path: str | PathLike[str] | Sequence[str | PathLike[str]],
    window: int = DEFAULT_WINDOW,
    method: str | Method = DEFAULT_METHOD,
    *,
    hop: int | None = None,
    hold: int = 1,
    align: bool | None = None,
    **options: Any,
) -> Estimates:
    """Count the sources in every window of a recording, without loading all its samples.

    Parameters
    ----------
    path
        As for `open_recording`.
    window, method, hop, hold, align
        As for `Counter`. No window spans a gap.
    **options
        Those of `open_recording`, and those of `count_sources`.

    Returns
    -------
    One batched `Estimate`, with a row a window. `time` and `frequency` are None if the
    recording never states them, and NaN for the windows where it does not.

    Raises
    ------
    ValueError
        If the recording cannot be read, or holds no whole window.
    """
    check_names(options, list(dict.fromkeys((*FILE_OPTIONS, *OPTIONS))))
    recording = open_recording(path, **{k: v for k, v in options.items() if k in FILE_OPTIONS})
    counting = {"array": recording.array, **{k: v for k, v in options.items() if k in OPTIONS}}
    counter = StreamCounter(
        recording.channels, window, method, hop=hop, hold=hold, align=align, **counting
    )
    batches: list[Estimates] = []
    stretches, counting_ahead = Stretches(), Overlapped(counter)
    for chunk in recording:
        stretches.follow(chunk)
        batches += counting_ahead.push(chunk)
    batches += counting_ahead.rest()
    if not batches:
        raise stretches.too_short(path, window, "window")
    return Estimate(**{each.name: _joined(batches, each.name) for each in fields(Estimate)})


def _joined(batches: list[Estimates], name: str) -> Any:
    values = [getattr(batch, name) for batch in batches]
    if name in ("method", "snapshots") or all(value is None for value in values):
        return values[0]
    return np.concatenate(
        [
            value if np.ndim(value) else np.full(len(batch), np.nan if value is None else value)
            for batch, value in zip(batches, values, strict=True)
        ]
    )


class Stretches:
    """Follows a stream's unbroken stretches, to say why no window fitted in any."""

    def __init__(self) -> None:
        self._stream = Continuity()
        self._latest = self._longest = 0

    def follow(self, chunk: Chunk) -> None:
        before = 0 if self._stream.follow(chunk).gap else self._latest
        self._latest = before + chunk.samples.shape[1]
        self._longest = max(self._longest, self._latest)

    def too_short(self, name: object, window: int, option: str) -> ValueError:
        where = " in its longest unbroken stretch" * (self._longest < self._stream.received)
        return ValueError(
            f"{name} has {self._longest} samples a channel{where}, too few for a window of "
            f"{window}: choose a shorter {option}"
        )
