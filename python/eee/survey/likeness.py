"""How alike two transmitters are, in signature and in keying."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..core.numeric import Complex, Mask, Real, adjoint, median
from .pieces import STEPS, Pieces

ALIKE = 0.88  # empirical: the squared cosine of two signatures of one transmitter
SAME = 0.98  # empirical: the same, where nothing but the signature speaks for it

DRIFT = 15.0  # empirical: a signature's change beyond where it was measured, over that within
_MOST_ERROR = 0.1  # empirical: allowed for noise; more would make a faint signal like any
_IN_TURN = 0.2  # empirical: of the briefer one's time, for which both may seem to be on


class Signatures(NamedTuple):
    """Covariances (K, P²) of unit trace, and the shares of their power that may be misplaced.

    `errors` is by noise. `drifts` is by motion or echoes, or by another transmitter in the way.
    """

    covariances: Complex
    errors: Real
    drifts: Real

    @classmethod
    def of(cls, pieces: Pieces) -> "Signatures":
        size = round(pieces.covariances.shape[1] ** 0.5)
        totals = pieces.covariances[:, :: size + 1].real.sum(axis=1)
        covariances = pieces.covariances / totals[:, None]
        errors = (size - 1) * pieces.covariance_noise / totals
        # For a steady signature tr C² is 1, less about twice the error.
        spreads = np.maximum(1 - np.linalg.norm(covariances, axis=1) ** 2 - 3 * errors, 0)
        spreads = np.maximum(spreads, 2 * pieces.spread_energy / pieces.energy)
        return cls(
            covariances,
            errors,
            DRIFT * spreads + 2 * errors + (pieces.lone_energy < 0.02 * pieces.energy),
        )

    def fit(self, others: "Signatures") -> tuple[Real, Mask]:
        """tr(C D) / (‖C‖ ‖D‖) for each pair, and whether they could be one transmitter's."""
        units = [c / np.linalg.norm(c, axis=1)[:, None] for c in (self[0], others[0])]
        errors = [np.minimum(each.errors, _MOST_ERROR) for each in (self, others)]
        fit = (units[0] @ adjoint(units[1])).real + errors[0][:, None] + errors[1]
        return fit, fit + self.drifts[:, None] + others.drifts > ALIKE

    def are_mixtures(self, parents: Mask) -> Mask:
        """Whether each lies in the subspace of those that its row of `parents` (K, K) marks."""
        size = round(self.covariances.shape[1] ** 0.5)
        sums = (parents @ self.covariances).reshape(-1, size, size)
        projectors = np.linalg.solve(sums + (1 - ALIKE) ** 2 * np.eye(size), sums)
        inside = (projectors.reshape(len(sums), -1).conj() * self.covariances).real.sum(axis=1)
        return inside + 2 * self.errors > ALIKE


def are_in_turn(keyed: Mask, others: Mask) -> Mask:
    """Which of (K, steps) are never on at once with which of the `others`."""
    both = keyed.astype(np.float32) @ others.T
    return both < _IN_TURN * np.minimum(keyed.sum(axis=1)[:, None], others.sum(axis=1))


def edge_coincidence(keyed: Mask) -> Real:
    """How often each two of (K, steps) switch at about one time, in standard deviations.

    One transmitter's parts come on together, or one as another goes off. For c such edges where
    chance gives e, the Poisson log-likelihood ratio is c ln(c / e) - c + e.
    """
    bursts = minimum_filter1d(maximum_filter1d(keyed, STEPS // 2, axis=1), STEPS // 2, axis=1)
    edges = np.diff(bursts).astype(np.float32)
    counts = edges.sum(axis=1)
    ratios = []
    for span in (3, STEPS // 2):  # a burst's second tone may start some symbols after its first
        chance = span * np.outer(counts, counts) / edges.shape[1] + 1e-9
        common = np.maximum(edges @ maximum_filter1d(edges, span, axis=1).T, chance)
        ratios.append(np.abs(common * np.log(common / chance) - common + chance))
    return np.sqrt(2 * np.maximum(*ratios))


def envelope_correlation(envelopes: Real) -> tuple[Real, Real]:
    """|Correlation| of each two envelopes' quick changes, and that in standard deviations.

    Side lobes rise together at each symbol's edge, and two tones in turn. Fading is slower.
    Chance is judged from the products themselves, so one common edge counts as one event.
    """
    amplitudes = np.sqrt(envelopes)
    changes = (amplitudes - np.roll(amplitudes, 2, axis=1)).reshape(len(envelopes), -1, STEPS)
    if changes.shape[1] > 4:  # what repeats in every frame is the taper's doing
        changes -= median(changes.swapaxes(1, 2))[:, None]
    changes = np.sign(changes) * np.sqrt(np.abs(changes))
    changes /= np.sqrt((changes**2).sum(axis=(1, 2), keepdims=True)) + 1e-20
    # The square of a dot product is the dot product of the outer squares.
    parts = changes.reshape(len(changes), -1, STEPS // 2)
    outer = (parts[..., None] * parts[..., None, :]).reshape(len(parts), -1)
    total, squares = (np.abs(each @ each.T) for each in (parts.reshape(len(parts), -1), outer))
    return total, total / np.sqrt(squares + 1e-20)
