"""Information criteria: a misfit of the noise model, plus a penalty for each source."""

import numpy as np
from scipy.special import gammaln

from ..core.numeric import Real, tail_means, tail_sums
from .estimator import Decision, Evidence, smallest


def sphericity(eigenvalues: Real) -> Real:
    """Element k is ln(arithmetic / geometric mean) of the eigenvalues from k on."""
    return np.log(tail_means(eigenvalues)) - tail_means(np.log(eigenvalues))


def aic(evidence: Evidence) -> Decision:
    """Akaike's criterion in the form of Wax and Kailath (1985)."""
    return smallest(2 * _misfit(evidence) + 2 * _parameters(evidence))


def mdl(evidence: Evidence) -> Decision:
    """Minimum description length (Wax and Kailath, 1985). BIC is twice this."""
    return smallest(_misfit(evidence) + 0.5 * _parameters(evidence) * np.log(evidence.snapshots))


def gbic1(evidence: Evidence) -> Decision:
    """A reconstruction of Lu and Zoubir's GBIC1 (2013), not checked against their paper.

    It is BIC with the log-density of the sample eigenvalues added to that of the samples,
    taking the leading term of the complex Wishart eigenvalue density.
    """
    values, snapshots, channels = evidence.eigenvalues, evidence.snapshots, evidence.channels
    scores = 4 * _misfit(evidence) + _parameters(evidence) * np.log(snapshots)
    noise = tail_means(values)
    for k in range(1, channels):
        model = np.where(np.arange(channels) < k, values, noise[:, k, None])
        i, j = np.triu_indices(k, 1, channels)
        repulsion = snapshots * (values[:, i] - values[:, j]) * (1 / model[:, j] - 1 / model[:, i])
        # The expansion holds for separated eigenvalues; equal ones would win by ln 0.
        scores[:, k] += 2 * np.log(np.maximum(repulsion, 1)).sum(axis=1)
        scores[:, k] -= 2 * gammaln(np.arange(channels - k, channels) + 1).sum()
    return smallest(scores)


def nadakuditi_edelman(evidence: Evidence) -> Decision:
    """Nadakuditi and Edelman (2008): AIC on the spread that random matrix theory predicts."""
    values, channels = evidence.eigenvalues, evidence.channels
    aspect = channels / evidence.snapshots
    k = np.arange(channels)
    spread = (channels - k) * tail_sums(values**2) / tail_sums(values) ** 2
    surprise = channels * (spread - 1 - aspect)
    scores = 0.5 * (surprise / aspect) ** 2 + 2 * (k + 1)
    return smallest(scores[:, : evidence.snapshots])


def _misfit(evidence: Evidence) -> Real:
    noise_dimensions = np.arange(evidence.channels, 0, -1)
    return evidence.snapshots * noise_dimensions * sphericity(evidence.eigenvalues)


def _parameters(evidence: Evidence) -> Real:
    k = np.arange(evidence.channels)
    return k * (2 * evidence.channels - k)
