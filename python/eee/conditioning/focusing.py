"""Following a signal subspace across the band, and rotating each slice back onto the first."""

import numpy as np
from scipy import ndimage

from ..core.hermitian import eigenvalues, noise_spread
from ..core.numeric import Complex, Mask, Real, adjoint, from_db, power
from .slices import Slices, valleys

# With one threshold a dimension would flicker, and each return would count anew.
_CLEAR = 2.0  # empirical: times the noise's upper edge, from which a dimension is followed
_FADED = 1.2  # empirical: the same, below which it no longer is
_WIDEST_NULL = 0.1  # empirical: of the band; guard bands, and the nulls between a signal's lobes
_FAINT = from_db(-15)  # empirical: a second signal so far down hardly moves the first's vector
_DOUBT = 2.0  # empirical: standard errors of a measured turn
_UNEVEN = 4.0  # empirical: in power; echoes may turn a signature twice as fast off the peaks


def follow(slices: Slices) -> tuple[Complex, Mask]:
    """The eigenvectors (W, S, D, D), and which of them (W, S, D) belong to signals.

    In a narrow null they keep the value that they had where they last stood clear of the noise.
    """
    ratios = _over_noise_edge(slices)
    count = ratios.shape[1]
    places, clear = np.arange(count)[:, None], ratios > _CLEAR
    last = np.maximum.accumulate(np.where(clear, places, -count), axis=1)
    following = np.minimum.accumulate(np.where(clear, places, 2 * count)[:, ::-1], axis=1)[:, ::-1]
    in_null = ~clear & (following - last - 1 <= _WIDEST_NULL * count)

    vectors = slices.eigenvectors.copy()
    window, i = np.nonzero(in_null.any(axis=2))
    source = np.where(in_null, last, places)[window, i]
    kept = np.take_along_axis(vectors[window], source[:, None, None, :], axis=1)[:, 0]
    vectors[window, i] = _orthonormalised(kept)
    return vectors, _with_hysteresis(ratios) | in_null


def _over_noise_edge(slices: Slices) -> Real:
    """Eigenvalues (W, S, D), divided by the Marchenko-Pastur upper edge of the noise."""
    weakest = slices.eigenvalues[:, :, -1:]
    # The mean keeps a filter's stop band, where leakage outweighs the noise, from being followed.
    noise = np.maximum(weakest, weakest.mean(axis=1, keepdims=True))
    return slices.eigenvalues / noise / noise_spread(slices.eigenvalues.shape[2], slices.bins)


def _with_hysteresis(ratios: Real) -> Mask:
    along_frequency = np.zeros((3, 3, 3), bool)
    along_frequency[1, :, 1] = True
    runs, total = ndimage.label(ratios > _FADED, along_frequency)
    is_signal = np.zeros(total + 1, bool)
    is_signal[runs[ratios > _CLEAR]] = True
    return is_signal[runs]


def _orthonormalised(columns: Complex) -> Complex:
    """By Gram-Schmidt, for a stack of matrices. A column that adds nothing becomes zero."""
    for j in range(columns.shape[2]):
        earlier, column = columns[:, :, :j], columns[:, :, j : j + 1]
        column -= earlier @ (adjoint(earlier) @ column)
        norms = np.linalg.norm(column, axis=1, keepdims=True)
        column *= (norms > 1e-6) / np.maximum(norms, 1e-6)
    return columns


def slice_rotations(values: Real, vectors: Complex, followed: Mask, max_angle: float) -> Complex:
    """The rotations (W, S - 1, D, D) that carry each slice's signals onto the slice before."""
    count, slices, size = values.shape
    rotations = np.tile(np.eye(size, dtype=complex), (count, slices - 1, 1, 1))
    window, i = np.nonzero(followed[:, :-1, 0] & followed[:, 1:, 0])
    # Within the subspace a strong source could drift into the place of a faint dimension, and
    # be left there when that fades. So the strong ones are then lined up on their own.
    strong = followed & (values > _FAINT * values[:, :, :1])
    for chosen in (followed, strong):
        most = np.flatnonzero(chosen.any(axis=(0, 1))).max(initial=0) + 1
        before, after = (
            vectors[window, j, :, :most] * chosen[window, j, None, :most] for j in (i, i + 1)
        )
        so_far = rotations[window, i]
        rotations[window, i] = direct_rotation(before, so_far @ after, max_angle) @ so_far
    return rotations


def direct_rotation(target: Complex, moved: Complex, max_angle: float) -> Complex:
    """The direct rotation (M, D, D) between two subspaces, given by orthonormal columns.

    Each principal vector u of `moved` is turned onto its partner v in `target`, by
    I + 2 v u^H - (u + v)(u + v)^H / (1 + cos θ). Angles θ over `max_angle` are left alone.
    """
    overlap = adjoint(target) @ moved
    squares, pairs = np.linalg.eigh(adjoint(overlap) @ overlap)
    cosines = np.sqrt(np.maximum(squares, np.cos(max_angle) ** 2))[:, None, :]
    pairs = pairs * (squares > np.cos(max_angle) ** 2)[:, None, :]
    u, v = moved @ pairs, target @ (overlap @ pairs) / cosines
    return np.eye(target.shape[1]) + 2 * v @ adjoint(u) - (u + v) / (1 + cosines) @ adjoint(u + v)


def focused_sum(covariances: Complex, rotations: Complex) -> Complex:
    """Σ T_s R_s T_s^H, shaped (W, D, D), where T_s is the product of the first s rotations."""
    frames = np.empty_like(covariances)
    frames[:, 0] = np.eye(covariances.shape[2])
    frames[:, 1:] = rotations
    for i in range(2, frames.shape[1]):
        frames[:, i] = frames[:, i - 1] @ frames[:, i]
    turned = frames @ covariances
    # Turn the sum back onto the mean signatures, which are the ones that give bearings.
    left, _, right = np.linalg.svd(turned.sum(axis=1))
    back = adjoint(left @ right)
    return back @ (turned @ adjoint(frames)).sum(axis=1) @ adjoint(back)


def is_two_transmitters(slices: Slices, followed: Mask, focused: Complex) -> Mask:
    """Whether the signature turns only in a valley, where two transmitters' skirts meet.

    A delay turns a signature at a steady rate, r radians a slice. A source whose power has a
    variance of v slices² then loses a share r² v of it to ghosts, which refocusing gathers. If
    far more was gathered than the rate at the spectrum's peaks accounts for, it was no delay.
    """
    strongest = slices.eigenvalues[:, :, 0]
    shares = strongest / strongest.sum(axis=1, keepdims=True)
    places = np.arange(strongest.shape[1])
    variance = shares @ places**2 - (shares @ places) ** 2
    gathered = 1 - slices.covariances[:, :, 0, 0].real.sum(axis=1) / eigenvalues(focused)[:, 0]
    expected = _squared_rate_at_peaks(slices, followed, shares) * variance
    return valleys(strongest, _FAINT).any(axis=1) & (gathered > _UNEVEN * expected)


def _squared_rate_at_peaks(slices: Slices, followed: Mask, shares: Real) -> Real:
    """An upper bound (W,) on the mean sin² θ between neighbouring signatures, weighted by power."""
    signatures = slices.eigenvectors[..., 0]
    # An eigenvector from n bins is off by sin² θ = Σ λ_i / (n λ_1), over the weaker eigenvalues.
    errors = slices.eigenvalues[:, :, 1:] / (slices.bins * slices.eigenvalues[:, :, :1])
    sines = 1 - power((signatures[:, 1:].conj() * signatures[:, :-1]).sum(axis=2))
    heard = np.any(signatures, axis=2)
    sines = (sines - _with_neighbour(errors.sum(axis=2))) * (heard[:, 1:] & heard[:, :-1])
    weights = shares[:, 1:] * shares[:, :-1]
    weights /= weights.sum(axis=1, keepdims=True) + np.finfo(float).tiny
    # A second signal in the same slices shakes the signature, and could hide a slow turn.
    shaking = _with_neighbour((errors * followed[:, :, 1:]).sum(axis=2))
    return (weights * sines).sum(axis=1) + _DOUBT * np.linalg.norm(weights * shaking, axis=1)


def _with_neighbour(values: Real) -> Real:
    return values[:, 1:] + values[:, :-1]
