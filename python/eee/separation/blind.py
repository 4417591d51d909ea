"""The rotation that makes whitened signals independent, with no geometry.

Whitening leaves the sources unknown up to a unitary matrix, which is found one pair at a time
(P. Comon, "Independent component analysis, a new concept?", Signal Processing 36, 1994). Each
snapshot (a, b) of a pair is a Stokes vector S = (|a|² - |b|², 2 Re a b*, -2 Im a b*) of length
S0 = |a|² + |b|². Independent sources have a random phase
between them, so these vectors are symmetric about one axis, whose poles are the two sources. The
axis is the leading eigenvector of

    G = (E[S Sᵀ / S0] / E[S0] - I / 3)² + v vᵀ,    v = E[S √S0] / E[S0^1.5],

summed over views of the same signals: in time a constant or a keyed envelope shows it, and in
frequency a difference of spectra. Steady Gaussian signals of one spectrum give G = 0.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..core.numeric import Complex, Mask, Real, adjoint
from ..kernels import kernel, subroutine

_SWEEPS = 4  # speed: over all pairs
_GAUSSIAN_EVIDENCE = 3.5  # empirical: over the snapshots; Gaussian signals pass it once in 1000
_SURE_EVIDENCE = 0.02  # empirical: it needs no test; two constant envelopes give 1/9
_TINY = 1e-15  # derived: its square is still a number in single precision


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


def _axis(pairs: Sequence[Complex], snapshots: float) -> tuple[Real, Mask]:
    """Each window's axis of symmetry (W, 3), and whether it stands out by more than chance."""
    evidence = np.zeros((len(pairs[0]), 3, 3))  # G
    independent = np.full(len(evidence), snapshots, float)
    for pair in pairs:
        effective_snapshots = _add_evidence(pair, evidence)
        independent = np.minimum(independent, effective_snapshots)
    values, axes = np.linalg.eigh(evidence)
    axis = axes[:, :, -1]
    axis = axis * np.where(axis[:, :1] < 0, -1, 1)  # the pole that leaves the pair in its order
    return axis, values[:, -1] > np.minimum(_GAUSSIAN_EVIDENCE / independent, _SURE_EVIDENCE)


@kernel("complex64[:, :, ::1]", "out float64[:, :, ::1]")
def _add_evidence(pairs: Complex, evidence: Real) -> Real:
    """Add the G (W, 3, 3) of one view (W, 2, M). Returns how many snapshots (W,) that is worth."""
    windows, _, length = pairs.shape
    effective_snapshots = np.empty(windows)
    vectors = np.empty((3, length), np.float32)  # S / √S0
    lengths = np.empty(length, np.float32)  # S0
    spread, skew = np.empty((3, 3)), np.empty(3)
    for w in range(windows):
        total = total_cubed_roots = total_squares = np.float32(0)
        for n in range(length):
            first, second = pairs[w, 0, n], pairs[w, 1, n]
            first_power = first.real * first.real + first.imag * first.imag
            second_power = second.real * second.real + second.imag * second.imag
            cross = first * second.conjugate()
            lengths[n] = first_power + second_power + np.float32(_TINY)
            root = np.sqrt(lengths[n])
            vectors[0, n] = (first_power - second_power) / root
            vectors[1, n] = (cross.real + cross.real) / root
            vectors[2, n] = -(cross.imag + cross.imag) / root
            total += lengths[n]
            total_cubed_roots += lengths[n] * root
            total_squares += lengths[n] * lengths[n]
        for i in range(3):
            skew[i] = _dot(vectors[i], lengths) / total_cubed_roots
            for j in range(3):
                spread[i, j] = _dot(vectors[i], vectors[j]) / total - (i == j) / 3
        for i in range(3):
            for j in range(3):
                evidence[w, i, j] += _dot(spread[i], spread[j]) + skew[i] * skew[j]
        # A few strong snapshots count as few. Two Gaussian signals have E S0² = 1.5 (E S0)².
        effective_snapshots[w] = 1.5 * float(total) ** 2 / total_squares
    return effective_snapshots


@subroutine
def _dot(first: Real, second: Real) -> float:
    total = first[0] * second[0]
    for n in range(1, len(first)):
        total += first[np.uint64(n)] * second[np.uint64(n)]  # unsigned, so that it vectorises
    return total


def _onto(axis: Real) -> Complex:
    """The 2 × 2 rotations whose first columns have these Stokes vectors."""
    cosine = np.sqrt((1 + axis[:, 0]) / 2)
    sine = (axis[:, 1] + 1j * axis[:, 2]) / (2 * cosine)
    return np.array([[cosine, -sine.conj()], [sine, cosine]]).transpose(2, 0, 1)
