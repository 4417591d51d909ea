"""Entropy Estimation of Eigenvalues.

H. Asadi and B. Seyfe, "Source Number Estimation via Entropy Estimation of Eigenvalues (EEE)
in Gaussian and Non-Gaussian Noise". Equation numbers are the paper's.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..core.numeric import Real, constant
from ..kernels.entropy import LEAST_BANDWIDTH, tail_entropies
from .estimator import Decision, Evidence, smallest

Kernel = Callable[[Real], Real]
BandwidthRule = Callable[[Real, Real], Real]


def gaussian_kernel(distance: Real) -> Real:
    """The standard normal density."""
    return np.exp(-0.5 * distance**2) / np.sqrt(2 * np.pi)


def silverman_bandwidth(subset: Real, spectrum: Real) -> Real:
    """Equation 37 read as Silverman's rule on the subset: 1.06 std n^(-1/5).

    A subset of one value has no spread, and takes the whole spectrum's.
    """
    size = subset.shape[-1]
    values = subset if size > 1 else spectrum
    return 1.06 * size**-0.2 * values.std(axis=-1)


def kernel_entropy(subset: Real, bandwidth: Real, kernel: Kernel = gaussian_kernel) -> Real:
    """Equation 11: the entropy of the values on the last axis, in nats."""
    scaled = subset / bandwidth[..., None]
    density = kernel(scaled[..., :, None] - scaled[..., None, :]).mean(axis=-1)
    return np.log(bandwidth) - np.log(density).mean(axis=-1)


def entropy_criterion(
    eigenvalues: ArrayLike,
    equation: int = 20,
    kernel: Kernel = gaussian_kernel,
    bandwidth_rule: BandwidthRule = silverman_bandwidth,
) -> Real:
    """The paper's criterion for each candidate count.

    Parameters
    ----------
    eigenvalues
        Shaped (..., P), in any order.
    equation
        20: the change of entropy when eigenvalue k leaves the tail of the descending
        spectrum; the count is where it is least. 21: the change when eigenvalue k + 1
        joins the head; the count is where it is greatest.
    kernel
        A density of unit width, applied element by element.
    bandwidth_rule
        Takes a subset (..., n) and the whole spectrum (..., P); returns widths shaped (...).

    Returns
    -------
    Scores shaped (..., P), indexed by count. That of count 0 is NaN.
    """
    if equation not in (20, 21):
        raise ValueError(f"equation must be 20 or 21, not {equation!r}")
    spectrum = np.asarray(eigenvalues, float)
    if spectrum.ndim < 1 or spectrum.shape[-1] < 2:
        raise ValueError(f"expected at least 2 eigenvalues, got shape {spectrum.shape}")
    spectrum = np.sort(spectrum, axis=-1)[..., ::-1]
    rounding = np.finfo(float).eps * np.abs(spectrum[..., 0]) + np.finfo(float).tiny
    entropies = np.empty(spectrum.shape)
    for k in range(spectrum.shape[-1]):
        subset = spectrum[..., k:] if equation == 20 else spectrum[..., : k + 1]
        floor = LEAST_BANDWIDTH * np.abs(subset[..., 0]) + rounding
        width = np.asarray(np.maximum(bandwidth_rule(subset, spectrum), floor))
        entropies[..., k] = kernel_entropy(subset, width, kernel)
    return np.diff(entropies, axis=-1, prepend=np.nan)


def entropy_steps(spectra: Real) -> Real:
    """`entropy_criterion` with its defaults, for descending (W, P), and many times quicker."""
    scores = constant(spectra.shape, np.nan)
    entropies = tail_entropies(spectra)
    scores[:, 1:] = entropies[:, 1:] - entropies[:, :-1]
    return scores


def eee(evidence: Evidence) -> Decision:
    """The paper's method, by equation 20. It cannot answer 0."""
    return smallest(entropy_steps(evidence.nonzero)[:, 1:], first=1)
