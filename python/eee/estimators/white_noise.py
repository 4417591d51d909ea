"""Whether the tail of a spectrum could be noise.

Two statistics are tested, both free of scale. The largest eigenvalue over the mean finds one
weak source; sphericity finds many of like power. Under noise both are independent of the
trace, which gives their moments, and a gamma law with those moments gives the threshold.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv, polygamma

from ..core.numeric import Integer, Mask, Real, from_db, tail_means
from . import tracy_widom
from .information import sphericity

# In fewer dimensions the two statistics say nearly the same, and Tracy-Widom is too rough.
_LEAST_FOR_LARGEST = 4  # derived

# Three moments give a tail to about a fifth, so each test gets less than its even share of the
# false alarms. In few dimensions the two tests often fire together, and each can have more.
_SHARE_ALONE = 0.8  # derived: with the next two, from the measured false-alarm rate
_SHARE_OF_TWO = 0.3  # derived
_OVERLAP = 0.8  # derived


def is_noise(values: Real, freedom: Integer, false_alarm: float, tolerance_db: float) -> Mask:
    """Element k says whether `values[:, k:]` passes for noise.

    `freedom` (W,) is the larger of the numbers of channels and snapshots; `values` has as many
    columns as the smaller, so the test holds on either side of a square window.
    """
    most_largest, most_sphericity = noise_limits(
        values.shape[1], freedom, false_alarm, tolerance_db
    )
    return (values / tail_means(values) <= most_largest) & (sphericity(values) <= most_sphericity)


def noise_limits(
    dimensions: int, freedom: Integer, false_alarm: float, tolerance_db: float
) -> Real:
    """Of the two statistics, shaped (2, windows, dimensions)."""
    known = sorted(set(freedom.tolist()))
    table = np.array([_thresholds(dimensions, each, false_alarm, tolerance_db) for each in known])
    return table[np.searchsorted(known, freedom)].swapaxes(0, 1)


@lru_cache(maxsize=4096)
def _thresholds(dimensions: int, freedom: int, false_alarm: float, tolerance_db: float) -> Real:
    # Each source takes one dimension and one degree of freedom from the noise.
    sizes = np.arange(dimensions, 1, -1, dtype=float)
    degrees = freedom - dimensions + sizes
    both = sizes >= _LEAST_FOR_LARGEST
    share = false_alarm * np.where(both, _SHARE_OF_TWO + _OVERLAP / sizes, _SHARE_ALONE)
    largest = np.full(dimensions, np.inf)
    spherical = np.full(dimensions, np.inf)

    # Chance and unequal floors are independent causes of spread, so they add in squares.
    allowed = from_db(tolerance_db)
    by_chance = _gamma_quantile(*_largest_cumulants(sizes[both], degrees[both]), share[both])
    largest[: both.sum()] = 1 + np.hypot(by_chance - 1, allowed - 1)
    spherical[:-1] = _gamma_quantile(*_sphericity_cumulants(sizes, degrees), share)
    spherical += np.log((allowed + 1 / allowed) / 2)  # half the floors up, and half down
    return np.array([largest, spherical])


def _sphericity_cumulants(sizes: Real, degrees: Real) -> tuple[Real, Real, Real]:
    """Exact: the determinant and the trace of a Wishart matrix are made of gamma variables."""
    shapes = degrees[-1] - 1 + np.arange(sizes[0])

    def of_log_ratio(order: int) -> Real:
        determinant = np.cumsum(polygamma(order - 1, shapes))[:0:-1]
        return determinant / sizes**order - polygamma(order - 1, sizes * degrees)

    return -of_log_ratio(1) - np.log(sizes), of_log_ratio(2), -of_log_ratio(3)


def _largest_cumulants(sizes: Real, degrees: Real) -> tuple[Real, Real, Real]:
    """The largest eigenvalue is this ratio times the mean; divide the mean's moments out."""
    centre, scale = tracy_widom.centre_and_scale(degrees, sizes)
    mean = centre + scale * tracy_widom.MEAN
    variance = tracy_widom.VARIANCE * (scale / mean) ** 2
    third = tracy_widom.SKEWNESS * variance**1.5
    of_mean = 1 / (sizes * degrees)  # the mean's relative variance
    own_variance = (variance - of_mean) / (1 + of_mean)
    shared = 2 * of_mean**2 + 6 * own_variance * of_mean * (1 + of_mean)
    own_third = (third - shared) / ((1 + of_mean) * (1 + 2 * of_mean))
    ratio = mean / degrees
    return ratio, own_variance * ratio**2, own_third * ratio**3


def _gamma_quantile(mean: Real, variance: Real, third: Real, tail: Real) -> Real:
    skewness = np.maximum(third / variance**1.5, 1e-3)  # the normal law, in the limit
    shape = 4 / skewness**2
    return mean + np.sqrt(variance / shape) * (gammainccinv(shape, tail) - shape)
