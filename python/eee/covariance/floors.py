"""Each channel's own noise power, as factor analysis finds it."""

import numpy as np

from ..numeric import Complex, Mask, Real, adjoint, diagonal, from_db, power

# A channel further above the others than this hears something that they do not.
_MOST_ABOVE_MEDIAN = from_db(8)
_MOST_BELOW_MEDIAN = from_db(-12)
WIDEST_SPREAD = from_db(14)

_SPARE_EQUATIONS = 4  # with fewer, the fit could explain a real source away
_RIDGE = 1e-6  # for a channel that lies wholly in the signal subspace


def can_fit_floors(channels: int, sources: int) -> bool:
    """The noise subspace gives (P - K)² equations for the P unknown powers."""
    return sources == 0 or (channels - sources) ** 2 >= channels + _SPARE_EQUATIONS


def noise_floors(values: Real, vectors: Complex, sources: int) -> tuple[Real, Mask]:
    """The floors that best explain the spectrum after `sources`, and whether they are credible.

    They are relative to their median. With no sources they are the channels' total powers,
    which level unequal gains however many sources there are.
    """
    basis, tail = vectors[:, :, sources:], values[:, None, sources:] / values[:, None, -1:]
    overlap = power(basis @ adjoint(basis)) + _RIDGE * np.eye(values.shape[1])
    observed = diagonal((basis * tail) @ adjoint(basis)) + _RIDGE
    floors = np.linalg.solve(overlap, observed[:, :, None])[:, :, 0]
    median = np.sort(floors, axis=1)[:, (floors.shape[1] - 1) // 2, None]
    credible = (floors < _MOST_ABOVE_MEDIAN * median) & (floors > _MOST_BELOW_MEDIAN * median)
    return floors / np.where(median > 0, median, 1), credible.all(axis=1)
