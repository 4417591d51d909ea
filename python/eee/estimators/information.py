"""Information criteria: a misfit of the noise model, plus a penalty for each source.

There are P channels and N snapshots, and k is a candidate count. β is 1 for real samples, and 2
for complex ones.
"""

from functools import cache

import numpy as np
from scipy.special import gammaln

from ..core.numeric import Real, tail_means, tail_sums
from .estimator import Decision, Evidence, smallest


def sphericity(eigenvalues: Real) -> Real:
    """Element k is ln(arithmetic / geometric mean) of the eigenvalues from k on."""
    return np.log(tail_means(eigenvalues)) - tail_means(np.log(eigenvalues))


def aic(evidence: Evidence) -> Decision:
    """Akaike's criterion in the form of Wax and Kailath (1985)."""
    return smallest(2 * _misfit(evidence) + 2 * _free_parameters(evidence))


def mdl(evidence: Evidence) -> Decision:
    """Minimum description length (Wax and Kailath, 1985). BIC is twice this."""
    penalty = 0.5 * _free_parameters(evidence) * np.log(evidence.snapshots)
    return smallest(_misfit(evidence) + penalty)


def gbic1(evidence: Evidence) -> Decision:
    """A reconstruction of Lu and Zoubir's GBIC1 (2013), not checked against their paper.

    It is BIC with the log-density of the sample eigenvalues l added to that of the samples. The
    leading term of the Wishart density repeats the misfit, and adds

        β Σ ln(β N (l_i - l_j) (1 / λ_j - 1 / λ_i) / 2) - 2 Σ ln(Γ(β (P - i) / 2) / Γ(β / 2))

    over the sources i, numbered from 0, and all j > i. λ are the eigenvalues of the fitted model.
    """
    values, channels, beta = evidence.eigenvalues, evidence.channels, evidence.beta
    scores = 4 * _misfit(evidence) + _free_parameters(evidence) * np.log(evidence.snapshots)
    noise = tail_means(values)
    for k in range(1, channels):
        model = np.where(np.arange(channels) < k, values, noise[:, k, None])
        i, j = np.triu_indices(k, 1, channels)
        gaps = (values[:, i] - values[:, j]) * (1 / model[:, j] - 1 / model[:, i])
        # The expansion holds for separated eigenvalues; equal ones would win by ln 0.
        repulsion = np.maximum(beta / 2 * evidence.snapshots * gaps, 1)
        scores[:, k] += beta * np.log(repulsion).sum(axis=1)
        volumes = gammaln(beta / 2 * (channels - np.arange(k))) - gammaln(beta / 2)
        scores[:, k] -= 2 * volumes.sum()
    return smallest(scores)


def nadakuditi_edelman(evidence: Evidence) -> Decision:
    """Nadakuditi and Edelman (2008): AIC on the spread that random matrix theory predicts."""
    values, channels, beta = evidence.eigenvalues, evidence.channels, evidence.beta
    aspect = channels / evidence.snapshots
    k = np.arange(channels)
    spread = (channels - k) * tail_sums(values**2) / tail_sums(values) ** 2
    excess = channels * (spread - 1 - aspect) - (2 / beta - 1) * aspect
    scores = beta / 4 * (excess / aspect) ** 2 + 2 * (k + 1)
    return smallest(scores[:, : evidence.snapshots])


def _misfit(evidence: Evidence) -> Real:
    """The negative log-likelihood (W, P) of k sources: β N (P - k) / 2 times the sphericity."""
    noise_dimensions = np.arange(evidence.channels, 0, -1)
    weights = evidence.beta / 2 * evidence.snapshots * noise_dimensions
    return weights * sphericity(evidence.eigenvalues)


def _free_parameters(evidence: Evidence) -> Real:
    """The real numbers (P,) that describe k eigenvalues and their orthonormal eigenvectors."""
    return _parameters_of(evidence.channels, evidence.beta)


@cache
def _parameters_of(channels: int, beta: int) -> Real:
    k = np.arange(channels)
    return k + beta * (k * channels - k * (k + 1) / 2)
