"""The law of the largest eigenvalue of complex Gaussian noise."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import airy

MEAN, VARIANCE, SKEWNESS = -1.7710868074, 0.8131947928, 0.2240842036

_NODES = 48
_REACH = 16.0  # the Airy kernel has vanished this far beyond any quantile in use


def tail_probability(s: float) -> float:
    """1 - F2(s), from the Fredholm determinant of the Airy kernel by Gauss quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    x = s + _REACH * (nodes + 1) / 2
    ai, slope, _, _ = airy(x)
    kernel = (np.outer(ai, slope) - np.outer(slope, ai)) / (x[:, None] - x + np.eye(_NODES))
    np.fill_diagonal(kernel, slope**2 - x * ai**2)
    root = np.sqrt(weights * _REACH / 2)
    return float(-np.expm1(np.log1p(-np.linalg.eigvalsh(np.outer(root, root) * kernel)).sum()))


@lru_cache(maxsize=64)
def quantile(tail: float) -> float:
    """The value that is exceeded with probability `tail`."""
    from scipy.optimize import brentq  # slow to import, and only this method needs it

    return float(brentq(lambda s: np.log(tail_probability(s) / tail), -4, 10))


def centre_and_scale(snapshots: Any, channels: Any) -> tuple[Any, Any]:
    """Of the largest eigenvalue of X X^H for unit noise (El Karoui, 2006)."""
    more, fewer = np.maximum(snapshots, channels), np.minimum(snapshots, channels)
    edge_1, width_1 = _edge(more - 0.5, fewer + 0.5)
    edge_2, width_2 = _edge(more + 0.5, fewer - 0.5)
    root_1, root_2 = np.sqrt(width_1), np.sqrt(width_2)
    balance = edge_1 * root_2 / (edge_2 * root_1)
    centre = (1 / root_1 + 1 / root_2) / (1 / (edge_1 * root_1) + 1 / (edge_2 * root_2))
    return centre, (1 + balance) / (1 / width_1 + balance / width_2)


def _edge(rows: Any, columns: Any) -> tuple[Any, Any]:
    root_sum = np.sqrt(rows) + np.sqrt(columns)
    return root_sum**2, root_sum * np.cbrt(1 / np.sqrt(rows) + 1 / np.sqrt(columns))
