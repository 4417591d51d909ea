"""The posterior of one transmitter's place, on a grid of squares that refines itself.

The first grid is fine near the route and coarse far from it. Then the squares that hold the most
probability are cut into four, again and again. So the cost depends neither on the size of the map
nor on the accuracy that is reached.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Mask, Real
from .likelihood import LEAST_PARALLAX, Claims, Propagation, Sightlines, score
from .observations import Observations

# The route's extent is its furthest point from its middle. From the map's edge it spans an angle
# that is too small to place anything by.
_MAP_SIDE = 2 / LEAST_PARALLAX  # derived: extents
_PRIOR_EXPONENT = 4.0  # physical: near the ground, the level falls with this power of the distance
_CLEARING = 60.0  # empirical: metres around a parked array; nearer, the GPS's error is degrees
_FINEST_FIRST_SIDE = 1 / 5  # speed: of the extent
_OUTLINE_POINTS = 100  # speed: of the route, by which the first grid is laid out
_QUARTERS = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 4


class Effort(NamedTuple):
    """So many times, so many squares are cut."""

    rounds: int
    squares: int


QUICK = Effort(rounds=6, squares=10)  # speed: finds the peak
THOROUGH = Effort(rounds=10, squares=24)  # speed: finds its outline too


class Posterior(NamedTuple):
    """Squares that cover the map: centres, sides in metres, and probabilities that sum to 1.

    `place` is the likeliest point, and `mounting` the array's error that goes with it.
    """

    centres: Complex
    sides: Real
    probabilities: Real
    place: complex
    mounting: float


class Search:
    """Finds transmitters from one channel's observations."""

    def __init__(self, seen: Observations) -> None:
        self._seen = seen
        self._stations = np.unique(seen.points[seen.is_parked])
        north, east = seen.points.real, seen.points.imag
        self._middle = complex(north.min() + north.max(), east.min() + east.max()) / 2
        self._extent = max(float(np.abs(seen.points - self._middle).max()), _CLEARING)
        self._centres, self._sides = self._first_grid()
        self._lines = Sightlines.of(seen, self._centres, self._sides)

    def posterior(self, model: Propagation, claims: Claims, effort: Effort) -> Posterior:
        centres, sides = self._centres, self._sides
        log_likelihoods, mountings = score(self._seen, self._lines, model, claims)
        for _ in range(effort.rounds):
            # A large square may hide a higher peak than a small one of equal probability.
            promise = self._log_densities(centres, log_likelihoods) + 3 * np.log(sides)
            is_cut = promise >= np.sort(promise)[-effort.squares]
            new_centres, new_sides = _quarters(centres, sides, is_cut)
            new = score(
                self._seen, Sightlines.of(self._seen, new_centres, new_sides), model, claims
            )
            centres = np.concatenate([centres[~is_cut], new_centres])
            sides = np.concatenate([sides[~is_cut], new_sides])
            log_likelihoods = np.concatenate([log_likelihoods[~is_cut], new.log_likelihoods])
            mountings = np.concatenate([mountings[~is_cut], new.mountings])
        log_densities = self._log_densities(centres, log_likelihoods)
        best = log_densities.argmax()
        masses = np.exp(log_densities - log_densities[best]) * sides**2
        return Posterior(
            centres, sides, masses / masses.sum(), complex(centres[best]), float(mountings[best])
        )

    def _log_densities(self, centres: Complex, log_likelihoods: Real) -> Real:
        """The prior is flat around the route. Beyond, it falls, as far ones are seldom heard.

        It leaves out a parked array's own spot, which would fit any bearing at all.
        """
        distances = np.abs(centres - self._middle)
        log_priors = -_PRIOR_EXPONENT * np.log(np.hypot(distances, self._extent))
        is_at_station = (np.abs(centres[:, None] - self._stations) < _CLEARING).any(axis=1)
        return np.where(is_at_station, -np.inf, log_likelihoods + log_priors)

    def _first_grid(self) -> tuple[Complex, Real]:
        """No square's side is more than half its distance from the route, down to a least size."""
        outline = self._seen.points[:: 1 + len(self._seen.points) // _OUTLINE_POINTS]
        centres, sides = np.array([self._middle]), np.array([_MAP_SIDE * self._extent])
        while True:
            distances = np.abs(centres[:, None] - outline).min(axis=1)
            is_cut = sides > np.maximum(distances / 2, _FINEST_FIRST_SIDE * self._extent)
            if not is_cut.any():
                return centres, sides
            new_centres, new_sides = _quarters(centres, sides, is_cut)
            centres = np.concatenate([centres[~is_cut], new_centres])
            sides = np.concatenate([sides[~is_cut], new_sides])


def _quarters(centres: Complex, sides: Real, chosen: Mask) -> tuple[Complex, Real]:
    """The centres and the sides of the four quarters of each chosen square."""
    quarters = centres[chosen, None] + sides[chosen, None] * _QUARTERS
    return quarters.ravel(), np.repeat(sides[chosen] / 2, 4)


def weighted_quantile(values: Real, weights: Real, share: float) -> float:
    """The least value at or below which `share` of the weight lies."""
    order = np.argsort(values)
    reached = np.cumsum(weights[order], dtype=float)
    return float(values[order[np.searchsorted(reached, share * reached[-1])]])
