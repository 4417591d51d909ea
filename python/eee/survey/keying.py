"""When a transmitter is keyed, from its power in each frame."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..core.numeric import Real
from .spectrogram import INDEPENDENT_SHARE

_SMOOTHING = (3, 9, 33)  # empirical: frames; the shortest that lifts it clear of the noise is used
_CLEAR = 12.0  # derived: twice _ON, which then lies at half the signal's power
_ON = 6.0  # empirical: standard deviations of the noise
_DEEPEST_FADE = 0.03  # empirical: of its mean power while it is on
_LONGEST_PAUSE = 8  # empirical: frames, as between the symbols of on-off keying


def keyed_power(envelopes: Real) -> Real:
    """The power (K, 1) of each of (K, frames) while it is on: its mean, weighted by itself."""
    total = np.maximum(envelopes.sum(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    return (envelopes**2).sum(axis=1, keepdims=True) / total


def keyed_runs(envelope: Real, noise: float, bins: int) -> list[tuple[int, int]]:
    """The first frame of each run, and the one after its last.

    `envelope` (frames,) is the power in so many `bins`, less that of the `noise` there.
    """
    cells = 1 + INDEPENDENT_SHARE * (bins - 1)
    for length in _SMOOTHING:
        smooth = uniform_filter1d(envelope, length, mode="reflect")
        deviation = noise / np.sqrt(cells * length)
        on = smooth > _ON * deviation
        level = smooth @ on / max(np.count_nonzero(on), 1)
        if level > _CLEAR * deviation:
            break
    else:
        on = smooth > min(0.5 * smooth.max(), _ON / 2 * deviation)
    on &= smooth > _DEEPEST_FADE * level
    edges = (
        [0] * int(on[0]) + ((on[1:] != on[:-1]).nonzero()[0] + 1).tolist() + [len(on)] * int(on[-1])
    )
    runs: list[tuple[int, int]] = []
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        if runs and start - runs[-1][1] <= _LONGEST_PAUSE:
            start = runs.pop()[0]
        runs.append((start, stop))
    return runs
