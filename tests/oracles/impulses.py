"""The formulas of `eee.kernels.impulses`, in plain numpy."""

import numpy as np

from eee.core.numeric import power
from eee.kernels.impulses import _ALIGNED, _PEAK, _ROUNDS, _SIDE, _SUPPORT


def mend_outliers(windows, distances, limits, values, vectors):
    channels, length = windows.shape[1:]
    w, n = np.nonzero(distances > limits[:, None])
    x, distance, noise = windows[w, :, n].astype(complex), distances[w, n][:, None], values[w]
    y = np.einsum("kpi,kp->ki", vectors[w].conj(), x)
    errors = np.einsum("kpi,ki->kp", vectors[w], y / noise)
    support = np.zeros((len(n), 2), int)
    for step in range(1, _SIDE + 1):
        m = n[:, None] + [-step, step]
        inside, at = (m >= 0) & (m < length), (w[:, None], m % length)
        along = np.einsum("kp,ksp->ks", errors.conj(), windows[at[0], :, at[1]])
        least = np.maximum(distance / _PEAK, distances[at] * _ALIGNED / channels)
        least = np.maximum(least, (distances[at] - limits[w, None]) / 2)
        support += inside & (power(along) > least * distance)
    spared = np.zeros(distances.shape, bool)
    spared[w, n] = support.max(axis=1) >= _SUPPORT

    own = (power(vectors) / values[:, None]).sum(axis=2)[w]
    surprises = power(errors) / own
    worst = np.arange(len(n)), surprises.argmax(axis=1)
    x[worst] -= errors[worst] / own[worst]
    impulse = (power(y) / noise).sum(axis=1, keepdims=True) * noise[:, -1:]
    for _ in range(_ROUNDS):
        shares = impulse / (noise + impulse)
        impulse = (power(y) * shares**2).sum(axis=1, keepdims=True) / shares.sum(axis=1)[:, None]
    several = distance[:, 0] - surprises[worst] >= limits[w]
    x[several] = np.einsum("kpi,ki->kp", vectors[w], y / (1 + impulse / noise))[several]
    hit = ~spared[w, n]
    windows[w[hit], :, n[hit]] = x[hit]
    return spared
