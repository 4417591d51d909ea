"""A row of samples for each source of a whole recording, as `separate` returns them."""

from collections.abc import Iterable

import numpy as np

from ..core.numeric import Complex, Mask, energy
from .downconverter import Upconverter
from .segment import CountedSegment
from .tracking import FollowedSource

# Rows grow with the recording and so may their number, which makes the answer grow as its square.
_ALWAYS_ALLOWED = 2**30  # speed: bytes of answer
_MOST_OVER_INPUT = 2  # speed: beyond that, the rows over the channels


def gathered(
    segments: Iterable[CountedSegment], channels: int, length: int
) -> list[CountedSegment]:
    """All the segments. ValueError as soon as their sources' rows would be too large to hold."""
    row_bytes = length * np.dtype(np.complex64).itemsize
    most_rows = max(_ALWAYS_ALLOWED // row_bytes, _MOST_OVER_INPUT * channels)
    kept: list[CountedSegment] = []
    sources: set[FollowedSource] = set()
    for segment in segments:
        kept.append(segment)
        sources.update(segment.weights)
        if len(sources) > most_rows:
            raise ValueError(
                f"there are at least {len(sources)} transmitters, and a row of {length} samples "
                f"for each would take over {len(sources) * row_bytes / 1e9:.1f} GB: separate a "
                "shorter stretch, or use `gr-eee extract`, which writes each transmission to a file"
            )
    return kept


def source_rows(segments: list[CountedSegment], converter: Upconverter, length: int) -> Complex:
    """Shaped (sources, length), strongest first."""
    sources = list(dict.fromkeys(source for each in segments for source in each.weights))
    outputs = [
        {segments[s].start: segments[s].output(source).signal for s in np.flatnonzero(is_listening)}
        for source, is_listening in zip(sources, _listening(sources, segments), strict=True)
    ]
    outputs.sort(key=lambda pieces: -sum(float(energy(each)) for each in pieces.values()))
    rows = np.zeros((len(sources), length), np.complex64)
    for row, pieces in zip(rows, outputs, strict=True):
        while pieces:
            start, signal = pieces.popitem()  # which frees it
            converter.add(signal, start, row)
    return rows


def _listening(sources: list[FollowedSource], segments: list[CountedSegment]) -> Mask:
    """Which rows (sources, segments) get an output, and not silence.

    A source that is off may be only too faint to count, so its combiner waits for it. To bound the
    work, that is only for those that are heard nearest in time, as many as there are channels.
    """
    times = np.arange(len(segments))
    distances = np.empty((len(sources), len(segments)), int)
    for row, source in zip(distances, sources, strict=True):
        is_heard = np.array([source in each.weights for each in segments])
        last = np.maximum.accumulate(np.where(is_heard, times, -len(times)))
        upcoming = np.minimum.accumulate(np.where(is_heard, times, 2 * len(times))[::-1])[::-1]
        row[:] = np.minimum(times - last, upcoming - times)
    places = distances.argsort(axis=0, kind="stable").argsort(axis=0)
    channels = len(segments[0].colouring)
    return (distances <= 1) | (places < channels)
