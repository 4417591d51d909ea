"""Whether the tail of a spectrum could be white noise.

Two statistics are tested, both free of scale. The largest eigenvalue over the mean finds one
weak source, and sphericity finds many of like power. Under noise both are independent of the
trace, which gives their moments, and a gamma law with those moments gives the threshold.

The noise of a tail is a Wishart matrix of m `dimensions` and n `degrees` of freedom. `beta` is 1
for real samples, and 2 for complex ones.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, polygamma

from ..core.numeric import Integer, Mask, Real, from_db, tail_means
from . import tracy_widom
from .information import sphericity

# In fewer dimensions the two statistics say nearly the same, and Tracy-Widom is too rough.
_LEAST_FOR_LARGEST = 4  # empirical

# Three moments give a tail to about a fifth, so each test gets less than its even share of the
# false alarms. In few dimensions the two tests often fire together, and each can have more.
_SHARE_ALONE = 0.8  # empirical: with the next two, fitted to the measured false-alarm rate
_SHARE_OF_TWO = 0.3  # empirical
_OVERLAP = 0.8  # empirical

_LEAST_SKEWNESS = 1e-3  # derived: the gamma law is then the normal law, but for rounding


class _Cumulants(NamedTuple):
    mean: Real
    variance: Real
    third: Real


def is_noise(
    values: Real, freedom: Integer, false_alarm: float, tolerance_db: float, beta: int = 2
) -> Mask:
    """Element k says whether `values[:, k:]` passes for noise.

    `freedom` (W,) is the larger of the numbers of channels and snapshots. The descending `values`
    have as many columns as the smaller, so the test holds on either side of a square window.
    """
    most_largest, most_sphericity = noise_limits(
        values.shape[1], freedom, false_alarm, tolerance_db, beta
    )
    has_no_outlier = values / tail_means(values) <= most_largest
    return has_no_outlier & (sphericity(values) <= most_sphericity)


def noise_limits(
    size: int, freedom: Integer, false_alarm: float, tolerance_db: float, beta: int = 2
) -> Real:
    """The most that noise reaches, for each tail of W spectra of `size` eigenvalues.

    Shaped (2, W, size): first the largest eigenvalue over the mean, and then sphericity.
    """
    distinct = sorted(set(freedom.tolist()))
    table = [_limits(size, each, false_alarm, tolerance_db, beta) for each in distinct]
    if len(table) == 1:
        return table[0][:, None].repeat(len(freedom), axis=1)
    return np.array(table)[np.searchsorted(distinct, freedom)].swapaxes(0, 1)


@lru_cache(maxsize=4096)
def _limits(size: int, freedom: int, false_alarm: float, tolerance_db: float, beta: int) -> Real:
    """Shaped (2, size), and infinite for a tail that is too short for the test."""
    # Each source takes one dimension and one degree of freedom from the noise.
    dimensions = np.arange(size, 1, -1, dtype=float)
    degrees = freedom - size + dimensions
    both = dimensions >= _LEAST_FOR_LARGEST
    rates = false_alarm * np.where(both, _SHARE_OF_TWO + _OVERLAP / dimensions, _SHARE_ALONE)
    tolerance = from_db(tolerance_db)

    # Chance and unequal floors are independent causes of spread, so they add in squares.
    largest = np.full(size, np.inf)
    cumulants = _largest_cumulants(dimensions[both], degrees[both], beta)
    by_chance = _gamma_quantile(cumulants, rates[both])
    largest[: both.sum()] = 1 + np.hypot(by_chance - 1, tolerance - 1)

    # At worst, half of the floors are up by the tolerance, and half are down.
    spherical = np.full(size, np.inf)
    by_chance = _gamma_quantile(_sphericity_cumulants(dimensions, degrees, beta), rates)
    spherical[:-1] = by_chance + np.log((tolerance + 1 / tolerance) / 2)
    return np.array([largest, spherical])


def _sphericity_cumulants(dimensions: Real, degrees: Real, beta: int) -> _Cumulants:
    """Of ln(trace / m) - ln(determinant) / m, exactly, for m falling in steps of 1 to 2.

    The trace is a gamma variable of shape β m n / 2. By Bartlett's decomposition the determinant
    is a product of m of them, with shapes β (n - i) / 2. The cumulants of a gamma variable's
    logarithm are polygamma functions of its shape.
    """
    factor_shapes = beta / 2 * (degrees[-1] - 1 + np.arange(dimensions[0]))
    trace_shapes = beta / 2 * dimensions * degrees

    def of_determinant_over_trace(order: int) -> Real:
        of_determinant = np.cumsum(polygamma(order - 1, factor_shapes))[:0:-1]
        return of_determinant / dimensions**order - polygamma(order - 1, trace_shapes)

    return _Cumulants(
        mean=-of_determinant_over_trace(1) - np.log(dimensions),
        variance=of_determinant_over_trace(2),
        third=-of_determinant_over_trace(3),
    )


def _largest_cumulants(dimensions: Real, degrees: Real, beta: int) -> _Cumulants:
    """Of the largest eigenvalue over the mean eigenvalue.

    The largest is this ratio times the mean, and those two are independent. So the ratio's moments
    are Tracy and Widom's, divided by the mean's. All are scaled to a mean of 1 until the end.
    """
    law = tracy_widom.MOMENTS[beta]
    centre, scale = tracy_widom.centre_and_scale(degrees, dimensions, beta)
    largest_mean = centre + scale * law.mean
    largest_variance = law.variance * (scale / largest_mean) ** 2
    largest_third = law.skewness * largest_variance**1.5
    mean_variance = 2 / (beta * dimensions * degrees)

    variance = (largest_variance - mean_variance) / (1 + mean_variance)
    third_from_mean = 2 * mean_variance**2 + 6 * variance * mean_variance * (1 + mean_variance)
    third = (largest_third - third_from_mean) / ((1 + mean_variance) * (1 + 2 * mean_variance))
    ratio = largest_mean / degrees
    return _Cumulants(mean=ratio, variance=variance * ratio**2, third=third * ratio**3)


def _gamma_quantile(cumulants: _Cumulants, tail: Real) -> Real:
    """What a shifted gamma variable with these cumulants exceeds with probability `tail`."""
    skewness = np.maximum(cumulants.third / cumulants.variance**1.5, _LEAST_SKEWNESS)
    shape = 4 / skewness**2
    deviations = (gammainccinv(shape, tail) - shape) / np.sqrt(shape)
    return cumulants.mean + deviations * np.sqrt(cumulants.variance)
