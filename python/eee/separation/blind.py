"""The rotation that makes whitened signals independent, with no geometry.

Whitening leaves the sources unknown up to a unitary matrix, which is found one pair at a time
(P. Comon, "Independent component analysis, a new concept?", Signal Processing 36, 1994). Each
snapshot of a pair is a Stokes vector S of length S0. Independent sources have a random phase
between them, so these vectors are symmetric about one axis, whose poles are the two sources. The
axis is the leading eigenvector of

    G = (E[S Sᵀ / S0] / E[S0] - I / 3)² + v vᵀ,    v = E[S √S0] / E[S0^1.5],

summed over views of the same signals: in time a constant or a keyed envelope shows it, and in
frequency a difference of spectra. Steady Gaussian signals of one spectrum give G = 0.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..core.numeric import Complex, Mask, Real, adjoint, power

_SWEEPS = 4  # speed: over all pairs
_GAUSSIAN_EVIDENCE = 3.5  # empirical: over the snapshots; Gaussian signals pass it once in 1000
_SURE_EVIDENCE = 0.02  # empirical: it needs no test; two constant envelopes give 1/9
_TINY = 1e-20


def independent_rotation(
    views: Sequence[Complex], expected: Complex | None = None, snapshots: float = np.inf
) -> tuple[Complex, Mask]:
    """Unitary matrices U (W, K, K) that make Uᴴz independent, and whether each is certain.

    Parameters
    ----------
    views
        Each holds W sets of K whitened signals z, shaped (W, K, M): their samples, their spectra,
        or the cells of a short-time transform.
    expected
        (W, K, K): columns near the sources' whitened signatures. Sources that cannot be told
        apart blindly keep these.
    snapshots
        How many of the M are independent, if the views themselves do not show that.
    """
    windows, count, _ = views[0].shape
    rotation = np.tile(np.eye(count, dtype=views[0].dtype), (windows, 1, 1))
    if expected is not None:
        left, _, right = np.linalg.svd(expected)
        rotation = (left @ right).astype(rotation.dtype)
    signals = [adjoint(rotation) @ view for view in views]
    pairs = [list(pair) for pair in combinations(range(count), 2)]
    resolved = np.ones(windows, bool)
    for _ in range(1 if count == 2 else _SWEEPS):
        resolved[:] = True
        for pair in pairs:
            axis, certain = _axis([view[:, pair] for view in signals], snapshots)
            resolved &= certain
            if expected is not None:
                axis[~certain] = 1, 0, 0
            turn = _onto(axis).astype(rotation.dtype)
            rotation[:, :, pair] = rotation[:, :, pair] @ turn
            if count > 2:  # or no other pair follows
                for view in signals:
                    view[:, pair] = adjoint(turn) @ view[:, pair]
    return rotation, resolved


def stokes(first: Complex, second: Complex) -> Real:
    """The Stokes parameters S1, S2 and S3 of two signals, along a new axis before their last."""
    cross = 2 * first * second.conj()
    return np.stack([power(first) - power(second), cross.real, -cross.imag], axis=-2)


def _axis(pairs: Sequence[Complex], snapshots: float) -> tuple[Real, Mask]:
    """Each window's axis of symmetry (W, 3), and whether it stands out by more than chance."""
    evidence = np.zeros((len(pairs[0]), 3, 3))  # G
    independent = np.full(len(evidence), snapshots, float)
    for pair in pairs:
        lengths = power(pair).sum(axis=1, keepdims=True) + _TINY  # S0
        roots = np.sqrt(lengths)
        total = lengths.sum(axis=2, keepdims=True)
        vectors = stokes(pair[:, 0], pair[:, 1]) / roots  # S / √S0
        spread = vectors @ vectors.swapaxes(1, 2) / total - np.eye(3) / 3
        skew = vectors @ lengths.swapaxes(1, 2) / (lengths * roots).sum(axis=2, keepdims=True)  # v
        evidence += spread @ spread + skew @ skew.swapaxes(1, 2)
        # A few strong snapshots count as few. Two Gaussian signals have E S0² = 1.5 (E S0)².
        effective_snapshots = 1.5 / ((lengths / total) ** 2).sum(axis=(1, 2))
        independent = np.minimum(independent, effective_snapshots)
    values, axes = np.linalg.eigh(evidence)
    axis = axes[:, :, -1]
    axis = axis * np.where(axis[:, :1] < 0, -1, 1)  # the pole that leaves the pair in its order
    return axis, values[:, -1] > np.minimum(_GAUSSIAN_EVIDENCE / independent, _SURE_EVIDENCE)


def _onto(axis: Real) -> Complex:
    """The 2 × 2 rotations whose first columns have these Stokes vectors."""
    cosine = np.sqrt((1 + axis[:, 0]) / 2)
    sine = (axis[:, 1] + 1j * axis[:, 2]) / (2 * cosine)
    return np.array([[cosine, -sine.conj()], [sine, cosine]]).transpose(2, 0, 1)
