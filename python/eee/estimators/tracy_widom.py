"""Tracy and Widom's laws of the largest eigenvalue of Gaussian noise.

`beta` is Dyson's index: 1 for real noise, and 2 for complex.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import airy


class Moments(NamedTuple):
    mean: float
    variance: float
    skewness: float


MOMENTS = {  # by beta (Bornemann, 2010)
    1: Moments(-1.2065335746, 1.6077810346, 0.2934645241),
    2: Moments(-1.7710868074, 0.8131947928, 0.2240842036),
}
MEAN = MOMENTS[2].mean

_NODES = 48  # speed: of the quadrature, which is then good to twelve digits
_REACH = 16.0  # derived: Airy's function has vanished this far beyond any quantile in use
_BEYOND_QUANTILES = 14.0  # derived: both laws have a tail under 1e-12 there
_TOLERANCE = 1e-8  # speed: of the last step, which leaves far less


def tail_probability(s: float, beta: int = 2) -> float:
    """1 - F(s), where F is the Fredholm determinant det(1 - K^beta).

    K is the operator with kernel Ai(s + x + y) on x, y > 0. Gauss quadrature makes it a matrix.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    x = _REACH * (nodes + 1) / 2
    root_weights = np.sqrt(weights * _REACH / 2)
    kernel = airy(s + x[:, None] + x)[0]
    eigenvalues = np.linalg.eigvalsh(np.outer(root_weights, root_weights) * kernel)
    log_determinant = np.log1p(-(eigenvalues**beta)).sum()
    return float(-np.expm1(log_determinant))


@lru_cache(maxsize=64)
def quantile(tail: float, beta: int = 2) -> float:
    """The value that is exceeded with probability `tail`.

    The tail's logarithm is concave, so the secant method comes down to the root from above.
    Importing one of scipy's solvers would add a twentieth to the time that a short count takes.
    """
    before, s = _BEYOND_QUANTILES + 1, _BEYOND_QUANTILES
    error_before = np.log(tail_probability(before, beta) / tail)
    while abs(s - before) > _TOLERANCE:
        error = np.log(tail_probability(s, beta) / tail)
        before, s = s, s - error * (s - before) / (error - error_before)
        error_before = error
    return float(s)


def centre_and_scale(snapshots: Any, channels: Any, beta: int = 2) -> tuple[Any, Any]:
    """For unit noise X, (the largest eigenvalue of X X^H - centre) / scale follows the law.

    The half-sample corrections are Ma's (2012) for real noise, and El Karoui's (2006) for complex.
    """
    if beta == 1:
        return _upper_edge(snapshots - 0.5, channels - 0.5)
    more, fewer = np.maximum(snapshots, channels), np.minimum(snapshots, channels)
    edge_1, width_1 = _upper_edge(more - 0.5, fewer + 0.5)
    edge_2, width_2 = _upper_edge(more + 0.5, fewer - 0.5)
    root_1, root_2 = np.sqrt(width_1), np.sqrt(width_2)
    balance = edge_1 * root_2 / (edge_2 * root_1)
    centre = (1 / root_1 + 1 / root_2) / (1 / (edge_1 * root_1) + 1 / (edge_2 * root_2))
    scale = (1 + balance) / (1 / width_1 + balance / width_2)
    return centre, scale


def _upper_edge(rows: Any, columns: Any) -> tuple[Any, Any]:
    """Where Marchenko and Pastur's spectrum ends, and how wide that edge is."""
    root_sum = np.sqrt(rows) + np.sqrt(columns)
    return root_sum**2, root_sum * np.cbrt(1 / np.sqrt(rows) + 1 / np.sqrt(columns))
