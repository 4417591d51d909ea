"""Telling a short transmission from impulses: it lasts, and it comes from one direction."""

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, adjoint, power

_RUN = 26  # empirical: samples; a receiver's filters can ring nearly this long after an impulse
_FILLED = 20  # empirical: outliers in such a run
_ONE_SIGNATURE = 0.7  # empirical: the share of a run's power that lies in one direction
_ONE_CHANNEL = 0.9  # empirical: the share of that direction that makes it one channel's fault


def short_bursts(windows: Complex, outliers: Integer, values: Real, vectors: Complex) -> Mask:
    """The snapshots (W, N) of each run of outliers that has one signature.

    `outliers` are ascending places in the flattened (W, N), and the eigenpairs are those of the
    covariance without them.
    """
    length = windows.shape[2]
    bursts = np.zeros((len(windows), length), bool)
    first, last = outliers[: max(0, len(outliers) - _FILLED + 1)], outliers[_FILLED - 1 :]
    dense = (last - first < _RUN) & (first // length == last // length)
    if not dense.any():
        return bursts
    first, last = first[dense], last[dense]
    apart = (first[1:] > last[:-1] + _RUN) | (first[1:] // length > first[:-1] // length)
    for start, stop in zip(first[np.r_[True, apart]], last[np.r_[apart, True]], strict=True):
        row, run = start // length, slice(start % length, stop % length + 1)
        if stop - start + 1 >= _RUN:
            bursts[row, run] = _has_one_signature(windows[row, :, run], values[row], vectors[row])
    return bursts


def _has_one_signature(snapshots: Complex, values: Real, vectors: Complex) -> bool:
    """Judged on whitened snapshots of unit length, so that no single impulse can decide."""
    roots = np.sqrt(values)
    whitened: Complex = adjoint(vectors / roots) @ snapshots
    whitened /= np.linalg.norm(whitened, axis=0) + np.finfo(float).tiny
    shares, directions = np.linalg.eigh(whitened @ adjoint(whitened) / snapshots.shape[1])
    signature = power(vectors * roots @ directions[:, -1])
    return bool(shares[-1] > _ONE_SIGNATURE and signature.max() < _ONE_CHANNEL * signature.sum())
