"""Each channel's DC offset, learnt from half a second of a stream.

One window's mean holds any carrier within about 500 Hz of the tuning, and would take it away. Over
many windows that carrier's part turns, and the offset stays. The offset is taken as the geometric
median of short stretches' means: a carrier that turns averages out, and one that is keyed on for a
while at exactly 0 Hz is outvoted. Being a weighted mean, it can leave only the signature of a
transmitter that was there, and never a new one.

Two things would leave a steady line at 0 Hz until the new means outvote the old. In both, the
latest mean is the better offset:

- A strong signal over 0 Hz has stopped. The mean then lies within the median's own error.
- The offset has moved, as it does when clipping ends. The mean is then less far from it than the
  offset is large, and stands still.

Times are for 2.4 MS/s. A stretch has at least 1024 samples, so slow streams remember longer.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real
from ..kernels import kernel, subroutine

MEMORY = 0.5  # empirical: seconds over which the receiver's offsets and images are averaged

_CELL = 1.7e-3  # speed: seconds of samples that make one mean
_SHORTEST_CELL = 1024  # speed: samples
_CELLS = round(MEMORY / _CELL)
_LEAST_CELLS = 16  # physical: 27 ms, in which a carrier 80 Hz away turns twice
_RAMP = 0.15  # empirical: of the history, at each end; the taper keeps a strong carrier out
_MOST_ERROR = 0.4  # empirical: of the means' scatter; their median errs by a third of this
_ROUNDS = 30  # speed: of Weiszfeld's iteration, at the most
_SETTLED = 1e-3  # speed: a last step, over the means' typical distance


class Offsets(NamedTuple):
    values: Complex  # (W, P)
    are_learnt: Mask  # (W,); if not, too little is known yet, and they are the window's own mean


class OffsetMemory:
    """The means of the latest cells of one stream, and the offset that they give."""

    def __init__(self, channels: int) -> None:
        self.offset: Complex = np.full(channels, np.nan, complex)  # NaN until it is learnt
        self._sums = np.zeros((_CELLS, channels), complex)  # a ring, by the cell's number
        self._counts = np.zeros(_CELLS)
        self._scatter = np.zeros(1)  # the means' typical distance from the offset
        self._latest = np.zeros(channels, complex)  # mean
        self._clock = np.zeros(2, np.int64)  # the latest cell, and that of the next estimate

    @property
    def is_significant(self) -> bool:
        """Whether the offset is more than the error that a signal over 0 Hz gives it."""
        return bool(np.linalg.norm(self.offset) > _MOST_ERROR * self._scatter[0])

    @staticmethod
    def cell_length(sample_rate: float) -> int:
        return max(_SHORTEST_CELL, 2 ** round(math.log2(_CELL * sample_rate)))

    def follow(self, means: Complex, cells: Integer, are_live: Mask) -> Complex:
        """Take in `means` (M, P), each of samples that start in one of the numbered `cells` (M,).

        Returns the offset (M, P) as it is known after each of them.
        """
        return _follow(
            means,
            cells,
            are_live,
            self._sums,
            self._counts,
            self._clock,
            self._scatter,
            self._latest,
            self.offset,
        )


def learnt_offsets(
    windows: Complex,
    means: Complex,
    are_live: Mask,
    starts: Integer,
    amplitudes: Real,
    sample_rate: float,
    memory: OffsetMemory,
) -> Offsets:
    """Of a stream's windows (W, P, N), with these `means` (W, P) and `starts` in samples.

    Only those that `are_live` teach anything. 1 in each stands for its `amplitudes` (W,).
    """
    count, channels, length = windows.shape
    cell = memory.cell_length(sample_rate)
    if length > cell * _CELLS // 2:  # its own mean is the better estimate
        return Offsets(means, np.zeros(count, bool))
    scale = amplitudes[:, None]
    if (pieces := length // cell) < 2:
        learnt = memory.follow(means * scale, starts // cell, are_live) / scale
    else:
        cut = windows[:, :, : pieces * cell].reshape(count, channels, pieces, cell)
        with np.errstate(invalid="ignore", over="ignore"):
            parts = (cut @ np.full(cell, 1 / cell, cut.dtype)) * scale[:, :, None]
        # A muted or frozen stretch repeats itself.
        vary = (cut[..., 0] != cut[..., 1]).any(axis=1) & (cut[..., -1] != cut[..., -2]).any(axis=1)
        cells = starts[:, None] // cell + np.arange(pieces)
        parts = parts.swapaxes(1, 2).reshape(-1, channels)
        after = memory.follow(parts, cells.ravel(), (vary & are_live[:, None]).ravel())
        learnt = after[pieces - 1 :: pieces] / scale
    are_learnt = are_live & ~np.isnan(learnt[:, 0])
    return Offsets(np.where(are_learnt[:, None], learnt, means), are_learnt)


@kernel(
    "complex128[:, :]",
    "int64[:]",
    "bool[:]",
    "out complex128[:, ::1]",
    "out float64[::1]",
    "out int64[::1]",
    "out float64[::1]",
    "out complex128[::1]",
    "out complex128[::1]",
)
def _follow(
    means: Complex,
    cells: Integer,
    are_live: Mask,
    sums: Complex,
    counts: Real,
    clock: Integer,
    scatter: Real,
    latest: Complex,
    offset: Complex,
) -> Complex:
    offsets, origin = np.empty(means.shape, np.complex128), np.zeros(len(offset), np.complex128)
    for m, cell in enumerate(cells):
        if are_live[m] and cell >= clock[0]:
            for passed in range(max(clock[0], cell - _CELLS) + 1, cell + 1):
                counts[passed % _CELLS] = 0
                for p in range(len(offset)):
                    sums[passed % _CELLS, p] = 0
            clock[0] = cell
            counts[cell % _CELLS] += 1
            for p in range(len(offset)):
                sums[cell % _CELLS, p] += means[m, p]
            if cell >= clock[1] and np.count_nonzero(counts) >= _LEAST_CELLS:
                scatter[0] = _geometric_median(sums, counts, cell, offset)
                clock[1] = cell + _LEAST_CELLS
        error = _distance(means[m], offset)
        stands_still = _distance(means[m], latest) < _MOST_ERROR * error
        is_new = error > (1 + _MOST_ERROR) * scatter[0]  # and not a slow carrier of long standing
        has_moved = is_new and stands_still and error < _distance(offset, origin)
        is_better = has_moved or error < _MOST_ERROR * scatter[0]
        for p in range(len(offset)):
            offsets[m, p] = means[m, p] if is_better else offset[p]
            latest[p] = means[m, p]
    return offsets


@subroutine
def _distance(a: Complex, b: Complex) -> float:
    square = 0.0
    for p in range(len(a)):
        away = a[p] - b[p]
        square += away.real**2 + away.imag**2
    return float(np.sqrt(square))


@subroutine
def _geometric_median(sums: Complex, counts: Real, latest: int, median: Complex) -> float:
    """`median` becomes the point m that makes Σ taper ‖mean - m‖ least, over the ring's cells.

    Returns the harmonic mean of those distances.
    """
    size, channels = np.count_nonzero(counts), len(median)
    means, taper = np.empty((size, channels), np.complex128), np.empty(size)
    k = 0
    for cell in range(latest + 1, latest + 1 + _CELLS):  # from the oldest on
        if counts[cell % _CELLS]:
            for p in range(channels):
                means[k, p] = sums[cell % _CELLS, p] * (1 / counts[cell % _CELLS])
            inwards = min(k + 0.5, size - k - 0.5) / (_RAMP * size)
            taper[k] = np.sin(np.pi / 2 * inwards) ** 2 if inwards < 1 else 1.0
            k += 1

    weights, before = taper.copy(), np.empty(channels, np.complex128)
    for turn in range(_ROUNDS):
        total, step = weights.sum(), 0.0
        for p in range(channels):
            before[p], weighted = median[p], 0j
            for k in range(size):
                weighted += weights[k] * means[k, p]
            median[p] = weighted * (1 / total)
            step += abs(median[p] - before[p])
        scatter = taper.sum() / total
        if turn and step < _SETTLED * scatter:
            break
        for k in range(size):
            distance = _distance(means[k], median)
            if distance == 0:
                return 0.0
            weights[k] = taper[k] / distance
    return float(scatter)
