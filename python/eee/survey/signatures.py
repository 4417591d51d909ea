"""How alike two signatures are.

A signature is a transmitter's complex gain on each of the P channels. It is kept as a covariance
of unit trace, a aᴴ for a steady one, so that one that varies is described too. The fit of two is
tr(C D) / (‖C‖ ‖D‖), which for steady ones is their squared cosine: 1 if they are the same.
What noise is expected to have taken is added back, so the fit of faint ones can pass 1.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Real, adjoint, energy
from .pieces import SHARED_WEIGHT, Pieces

ALIKE = 0.88  # empirical: the fit of two pieces of one transmitter
SAME = 0.98  # empirical: the same, where nothing but the signature speaks for it
DRIFT_A_SPREAD = 15.0  # empirical: a signature's change outside a piece, over its spread within


class Signatures(NamedTuple):
    """K signatures, and the shares of their power that may be misplaced.

    Attributes
    ----------
    covariances
        (K, P²), flattened, of unit trace.
    errors
        The share that noise misplaces.
    drifts
        The share by which it may differ at another time or frequency, through motion or echoes.
        It is 1 or more if another transmitter was always in the way.
    """

    covariances: Complex
    errors: Real
    drifts: Real

    @classmethod
    def of(cls, pieces: Pieces) -> "Signatures":
        weights = _traces(pieces.covariances)
        covariances = pieces.covariances / weights[:, None]
        errors = (_channels(covariances) - 1) * pieces.covariance_noise / weights
        # For a steady signature tr C² is 1, less about twice the error. A third is a margin.
        between_tiles = 1 - energy(covariances) - 3 * errors
        within_tiles = 2 * pieces.spread_energy / pieces.energy
        spreads = np.maximum(between_tiles, within_tiles)
        is_guessed = pieces.lone_energy < SHARED_WEIGHT * pieces.energy
        return cls(covariances, errors, DRIFT_A_SPREAD * spreads + 2 * errors + is_guessed)

    def fit(self, others: "Signatures") -> Real:
        """(K, L): the fit of each with each of the `others`, with what noise took given back."""
        products = (self.covariances @ adjoint(others.covariances)).real
        norms = np.sqrt(energy(self.covariances)[:, None] * energy(others.covariances))
        most = 1 - ALIKE  # more would make a faint signal like any other
        by_noise = np.minimum(self.errors, most)[:, None] + np.minimum(others.errors, most)
        return products / norms + by_noise

    def share_in_span(self, members: list[int]) -> Real:
        """(K,): the share of each one's power that lies in the subspace of these `members`.

        As in `fit`, what noise took is given back.
        """
        channels = _channels(self.covariances)
        together = self.covariances[members].sum(axis=0).reshape(channels, channels)
        basis = np.linalg.eigh(together)[1][:, -len(members) :]
        projector = (basis @ adjoint(basis)).ravel()
        return (self.covariances @ projector.conj()).real + np.minimum(self.errors, 1 - ALIKE)


def steady_changes(pieces: Pieces) -> Real:
    """By how much each signature turned between its piece's start and end, as 1 less their fit.

    Echoes scatter a signature across frequency, but only motion turns it steadily with time. The
    regression of a aᴴ on the time t explains the variance ‖cov(t, a aᴴ)‖² / var t. The ends lie
    √12 standard deviations of t apart, and a misfit is half a squared distance.
    """
    weights = _traces(pieces.covariances)
    means = pieces.covariances / weights[:, None]
    mean_times = _traces(pieces.timed_covariances) / weights
    time_variances = pieces.squared_times / weights - mean_times**2
    trends = pieces.timed_covariances / weights[:, None] - mean_times[:, None] * means
    explained = energy(trends) / np.maximum(time_variances, 1e-3)
    # Of any scatter over n frames, chance explains about 1 / n. Three times as much is allowed.
    frames = np.minimum(pieces.frames, np.sqrt(12 * np.abs(time_variances) + 1))
    by_chance = 3 * (1 - energy(means)) / frames
    return np.where(pieces.is_hidden, 0, 6 * np.maximum(explained - by_chance, 0))


def _channels(flattened: Complex) -> int:
    return round(flattened.shape[1] ** 0.5)


def _traces(flattened: Complex) -> Real:
    return flattened[:, :: _channels(flattened) + 1].real.sum(axis=1)
