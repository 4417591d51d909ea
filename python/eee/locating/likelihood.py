"""How well a place explains a transmitter's bearings and levels.

A bearing is either direct, and then points at the transmitter within a few degrees, or it is an
outlier, which came by a reflection and may point anywhere. Strong signals are more often direct.
The share of direct bearings, how it falls with the level, and their spread are the `Propagation`,
which is learnt from the drive. The level itself falls with the distance, by a power law.

Every density of a bearing is given as a ratio to the uniform one. Arrays are shaped (C, N), for
C candidate places and N observations, and are in single precision.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Real, power
from .observations import Observations

LEAST_PARALLAX = float(np.radians(2))  # physical: an array's own error varies so much with angle

_POSITION_ERROR = 4.0  # physical: metres, of a GPS's fix
_HEIGHT = 20.0  # physical: metres; a transmitter on a roof is never nearer
_MOUNTING_ERROR = float(np.radians(2.5))  # physical: the deviation of an array that is set by eye
_PATH_LOSS_EXPONENTS = (1.0, 5.0)  # physical: 2 in free space, less under AGC, more among houses
_LEAST_SHADOWING_DB = 5.0  # physical: levels scatter so much even in open country
_TINY = 1e-9

# The values among which a `Propagation` is chosen. The least spread is an array's own error.
_SPREADS = np.radians([3.0, 5.0, 8.0, 12.0])
_TOP_LOG_ODDS = np.array([0.0, 1.0, 2.0, 3.0, 5.0])
_FALLS = np.array([0.0, 0.05, 0.1, 0.2, 0.4])


class Propagation(NamedTuple):
    """How far one transmitter's bearings can be trusted. The defaults are a first guess.

    Attributes
    ----------
    spread
        The standard deviation of a direct bearing in radians, beyond its own error.
    top_db
        The SNR of the strongest signals.
    top_log_odds, fall
        The log-odds that a bearing is direct at `top_db`, and their fall for each dB below it.
    mounting
        Radians by which the array is found to be turned, so that every bearing reads too high.
    """

    spread: float = float(np.radians(8))
    top_db: float = 0.0
    top_log_odds: float = 1.0
    fall: float = 0.1
    mounting: float = 0.0

    def direct_shares(self, snr_db: Real) -> Real:
        """The probability that a bearing of each level is direct."""
        return _logistic(self.top_log_odds - self.fall * np.maximum(self.top_db - snr_db, 0))


class Sightlines(NamedTuple):
    """From each observation to each candidate square. None of it depends on the transmitter.

    Attributes
    ----------
    misses
        The unit phasor of the angle by which the bearing exceeds that of the square's centre.
    blurs
        The variance in rad² that the square's size and the GPS's error add to that angle.
    distances_db
        10 log10 of the distance in metres.
    """

    misses: Complex
    blurs: Real
    distances_db: Real

    @classmethod
    def of(cls, seen: Observations, centres: Complex, sides: Real) -> "Sightlines":
        offsets = (centres[:, None] - seen.points).astype(np.complex64)
        squared_distances = power(offsets) + np.float32(_TINY)
        back = offsets.conj() / np.sqrt(squared_distances)
        misses = back * seen.directions.astype(np.complex64)
        if seen.is_mirrored.any():
            others = back * seen.mirror_images.astype(np.complex64)
            misses = np.where(seen.is_mirrored & (others.real > misses.real), others, misses)
        extents = (sides[:, None] ** 2 / 8).astype(np.float32)  # a square's variance, roughly
        slant_squares = squared_distances + _HEIGHT**2
        return cls(
            misses=misses,
            blurs=extents / squared_distances + _POSITION_ERROR**2 / slant_squares,
            distances_db=5 * np.log10(slant_squares + extents),
        )


class Claims(NamedTuple):
    """One transmitter's hold on each observation, given the channel's other transmitters.

    Attributes
    ----------
    prior
        The probability that the observation is its own, before the bearing is looked at.
    posterior
        The same, with the bearing, at the place that it had so far.
    """

    prior: Real
    posterior: Real


class Scores(NamedTuple):
    """For each candidate: the log-likelihood, and the mounting error that goes with it."""

    log_likelihoods: Real
    mountings: Real


def score(seen: Observations, lines: Sightlines, model: Propagation, claims: Claims) -> Scores:
    """Σ w log p(bearing | place) + log p(levels | place), with the mounting error integrated out.

    Around `model.mounting` the bearings' part is taken as quadratic in that error, with a slope g
    and a curvature h. With the error's Gaussian prior added to both, the integral adds
    g² / 2h - log(h) / 2.
    """
    misses = lines.misses * np.complex64(np.exp(-1j * model.mounting))
    cosines = np.ascontiguousarray(misses.real)
    variances = lines.blurs + (np.float32(model.spread**2) + seen.errors**2)
    prior = claims.prior.astype(np.float32)
    direct_prior = prior * model.direct_shares(seen.snr_db).astype(np.float32)
    direct = direct_prior * _direct_density(cosines, variances)
    total = direct + (1 - direct_prior)  # an outlier, or another transmitter's, has a density of 1
    bearings = np.log(total) @ seen.weights

    precisions = direct / (total * variances)
    slopes = (precisions * misses.imag) @ seen.weights - model.mounting / _MOUNTING_ERROR**2
    curvatures = precisions @ seen.weights + 1 / _MOUNTING_ERROR**2
    mounting = (slopes**2 / curvatures - np.log(curvatures)) / 2

    levels = _level_log_likelihoods(seen, lines, seen.weights * claims.posterior)
    return Scores(bearings + mounting + levels, model.mounting + slopes / curvatures)


class Learnt(NamedTuple):
    """A propagation, and under it each bearing's density and its chance to be direct; (N,)."""

    model: Propagation
    densities: Real
    directness: Real


def learn(seen: Observations, place: complex, guess: Propagation, claims: Claims) -> Learnt:
    """The likeliest spread and shares of direct bearings, for a transmitter at this place."""
    lines = Sightlines.of(seen, np.array([place]), np.zeros(1))
    cosines = (lines.misses[0] * np.exp(-1j * guess.mounting)).real
    # Axes: spread, log-odds, fall, observation.
    variances = _SPREADS[:, None, None, None] ** 2 + (lines.blurs[0] + seen.errors**2)
    weakness_db = np.maximum(guess.top_db - seen.snr_db, 0)
    shares = _logistic(_TOP_LOG_ODDS[:, None, None] - _FALLS[:, None] * weakness_db)
    direct = _direct_density(cosines, variances)
    densities = shares * direct + (1 - shares)
    log_likelihoods = np.log(1 - claims.prior + claims.prior * densities) @ seen.weights
    spread, odds, fall = np.unravel_index(log_likelihoods.argmax(), log_likelihoods.shape)
    model = guess._replace(
        spread=float(_SPREADS[spread]),
        top_log_odds=float(_TOP_LOG_ODDS[odds]),
        fall=float(_FALLS[fall]),
    )
    chosen = densities[spread, odds, fall] + _TINY
    return Learnt(model, chosen, shares[odds, fall] * direct[spread, 0, 0] / chosen)


def _direct_density(cosines: Real, variances: Real) -> Real:
    """Von Mises. The root stands in for its Bessel function, and is right at both extremes."""
    exponents = np.maximum((cosines - 1) / variances, -50)  # denormal numbers are slow
    return np.exp(exponents) * np.sqrt(1 + 2 * np.pi / variances)


def _level_log_likelihoods(seen: Observations, lines: Sightlines, weights: Real) -> Real:
    """Of SNR = P - n × distance in dB + shadowing, with P, n and its variance fitted; (C,)."""
    total = float(weights.sum()) + _TINY
    shares = (weights / total).astype(np.float32)
    levels = seen.snr_db - shares @ seen.snr_db
    distances = lines.distances_db - (lines.distances_db @ shares)[:, None]
    distance_variances = distances**2 @ shares + _TINY
    covariances = distances @ (shares * levels)
    exponents = np.clip(-covariances / distance_variances, *_PATH_LOSS_EXPONENTS)
    residuals = shares @ levels**2 + exponents * (2 * covariances + exponents * distance_variances)
    return -total / 2 * np.log(residuals + _LEAST_SHADOWING_DB**2)


def _logistic(log_odds: Real) -> Real:
    return (1 + np.tanh(log_odds / 2)) / 2
