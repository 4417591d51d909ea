"""The formulas of `eee.kernels.entropy`, in plain numpy."""

import numpy as np

from eee.kernels.entropy import _EPSILON, _TINY, LEAST_BANDWIDTH


def tail_entropies(spectra):
    entropies = np.empty(spectra.shape)
    for k in range(spectra.shape[1]):
        tail = spectra[:, k:]
        spread = (tail if tail.shape[1] > 1 else spectra).std(axis=1)
        least = LEAST_BANDWIDTH * tail[:, 0] + _EPSILON * spectra[:, 0] + _TINY
        width = np.maximum(1.06 * tail.shape[1] ** -0.2 * spread, least)
        distances = (tail[:, :, None] - tail[:, None, :]) / width[:, None, None]
        densities = np.exp(-0.5 * distances**2).mean(axis=2) / np.sqrt(2 * np.pi)
        entropies[:, k] = np.log(width) - np.log(densities).mean(axis=1)
    return entropies
