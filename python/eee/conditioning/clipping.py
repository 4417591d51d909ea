"""Restoring the values that an overdriven converter has clipped.

Clipping spreads a source over every eigenvalue. But the clipped I and Q values are known, and
the others are still linear. So the clipped ones are treated as missing data: the covariance is
fitted to the rest by maximum likelihood, and each missing value is drawn from its conditional
distribution, which leaves the noise white. The draws are the same in every window.
"""

from functools import lru_cache

import numpy as np

from ..core.hermitian import decompose
from ..core.numeric import Complex, Mask, Real, adjoint
from ..kernels.clipping import fill_missing

_LEAST_PILE = 8  # empirical: fewer equal peaks happen by chance in rounded samples
_PILE_UP = 3.0  # empirical: times as many values at the limit as one step below it
_FINE_STEP = 0.9  # empirical: a signal of a few converter steps is too weak to be clipping
_NOTABLE_SHARE = 0.002  # empirical: less makes distortion over 40 dB down
_FIT_SNAPSHOTS = 2048  # speed
_LEAST_SNAPSHOTS_PER_CHANNEL = 16  # empirical: with fewer the fit is too rough to draw from
_LEAST_UNCLIPPED = 0.03  # empirical: the share of snapshots
_ROUNDS = 10  # empirical
_ROUNDING = 1e-7  # derived: of single-precision samples
_IN_MEMORY = 2**15  # speed: snapshots that are restored at a time


def clipped_share(windows: Complex) -> Real:
    """The share (W, P) of each channel's I and Q values that clip."""
    return _clipped(windows).mean(axis=(2, 3))


def is_clipped(windows: Complex, at_peak: Real) -> Mask:
    """Whether some channel clips, given how many of its values (W, P) reach its peak."""
    clipped = at_peak.max(axis=1) >= max(_LEAST_PILE, _NOTABLE_SHARE * windows.shape[2] / 4)
    if clipped.any():
        clipped[clipped] = clipped_share(windows[clipped]).max(axis=1) >= _NOTABLE_SHARE
    return clipped


def _clipped(windows: Complex) -> Mask:
    """Shaped (W, P, 2, N), for I and Q."""
    parts = np.stack([windows.real, windows.imag], axis=2)
    return _piled_at_top(parts) | _piled_at_top(-parts)


def _piled_at_top(parts: Real) -> Mask:
    peak = parts.max(axis=3, keepdims=True)
    at_peak = parts == peak
    # Rounded samples repeat their peak too, but less often than the level just below it.
    below = np.where(at_peak, -np.inf, parts).max(axis=3, keepdims=True)
    pile, at_next = (
        np.count_nonzero(each, axis=3, keepdims=True) for each in (at_peak, parts == below)
    )
    return at_peak & ((pile > _PILE_UP * np.maximum(at_next, 1)) & (below > _FINE_STEP * peak))


def restore_clipped(windows: Complex) -> Complex:
    """The windows (W, P, N), with their clipped values drawn anew from the other channels."""
    count, channels, length = windows.shape
    if length < _LEAST_SNAPSHOTS_PER_CHANNEL * channels:
        return windows
    missing = _clipped(windows).transpose(0, 3, 1, 2).reshape(count, length, -1)
    # With few snapshots wholly linear, the fit would only follow which values are small.
    missing &= (~missing.any(axis=2)).mean(axis=1)[:, None, None] > _LEAST_UNCLIPPED
    if not missing.any():
        return windows
    offsets = windows.mean(axis=2, keepdims=True)
    snapshots = np.ascontiguousarray((windows - offsets).swapaxes(1, 2))
    stride = -(-length // _FIT_SNAPSHOTS) | 1  # odd, so as not to follow a tone at a quarter rate
    precisions = _fit(*_by_pattern(snapshots[:, ::stride], missing[:, ::stride])[:2])
    for start in range(0, length, _IN_MEMORY):
        part = snapshots[:, start : start + _IN_MEMORY]
        values, lost, order = _by_pattern(part, missing[:, start : start + _IN_MEMORY])
        draws = _draws(2 * channels)[: part.shape[1]]
        part[order] = fill_missing(values, lost, precisions, draws)[0].view(complex)
    return np.add(snapshots.swapaxes(1, 2), offsets, order="C")


def _by_pattern(snapshots: Complex, missing: Mask) -> tuple[Real, Mask, tuple[Real, Real]]:
    """Real vectors (W, N, 2P) and their masks, with like masks together, and the index to them."""
    keys = missing @ np.sqrt(np.arange(missing.shape[2]) + np.pi, dtype=np.float32)
    order = np.arange(len(keys))[:, None], keys.argsort(axis=1, kind="stable")
    return snapshots[order].astype(complex).view(float), missing[order], order


def _fit(values: Real, missing: Mask) -> Real:
    """The precision (W, 2P, 2P) of the circular Gaussian that best explains the observed values.

    Expectation-maximisation would crawl when most values are missing. Dividing its step by the
    share of the information that is observed, as Fisher scoring does, takes a few rounds.
    """
    _, length, size = values.shape
    no_draws = np.zeros((length, size))
    covariance: Complex = _as_complex(values.swapaxes(1, 2) @ values) / length
    for _ in range(_ROUNDS):
        root, whitening = _roots(covariance)
        filled, unexplained = fill_missing(values, missing, _precision(whitening), no_draws)
        seen, unseen = (
            whitening @ _as_complex(each) @ adjoint(whitening) / length
            for each in (filled.swapaxes(1, 2) @ filled, unexplained)
        )
        step = root @ _roots(np.eye(size // 2) - unseen)[1]
        covariance = step @ seen @ adjoint(step)
    return _precision(_roots(covariance)[1])


def _roots(matrices: Complex) -> tuple[Complex, Complex]:
    """The Hermitian square root, and its inverse."""
    values, vectors = decompose(matrices, _ROUNDING)
    roots = np.sqrt(values)[:, None, :]
    return vectors * roots @ adjoint(vectors), vectors / roots @ adjoint(vectors)


def _as_complex(products: Real) -> Complex:
    """The sum of x x^H, from that of the real vectors (I, Q, I, Q, ...)."""
    real = products[:, ::2, ::2] + products[:, 1::2, 1::2]
    return real + 1j * (products[:, 1::2, ::2] - products[:, ::2, 1::2])


def _precision(whitening: Complex) -> Real:
    """That of the real vectors (I, Q, I, Q, ...), each part having half of the power."""
    inverse = 2 * whitening @ whitening
    return np.kron(inverse.real, np.eye(2)) + np.kron(inverse.imag, [[0.0, -1], [1, 0]])


@lru_cache(maxsize=2)
def _draws(size: int) -> Real:
    return np.random.default_rng(0).standard_normal((_IN_MEMORY, size))
