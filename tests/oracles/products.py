"""The formulas of `eee.kernels.products`, in plain numpy."""

import numpy as np

from eee.core.numeric import adjoint, power


def scatter(windows, span):
    blocks = _in_blocks(windows, span)
    with np.errstate(invalid="ignore", over="ignore"):
        return (blocks @ adjoint(blocks)).astype(complex), blocks.sum(axis=3).astype(complex)


def mix(windows, weights, span):
    with np.errstate(invalid="ignore", over="ignore"):
        mixed = weights.astype(windows.dtype) @ _in_blocks(windows, span)
    joined = mixed.swapaxes(1, 2).reshape(len(windows), weights.shape[2], weights.shape[1] * span)
    return np.ascontiguousarray(joined[:, :, : windows.shape[2]])


def squared_norms(windows, weights):
    with np.errstate(invalid="ignore", over="ignore"):
        return power(weights.astype(windows.dtype) @ windows).sum(axis=1)


def _in_blocks(windows, span):
    """Shaped (W, B, P, span), with zeros to fill the last block."""
    count, channels, length = windows.shape
    if length % span:
        windows = np.pad(windows, ((0, 0), (0, 0), (0, -length % span)))
    return windows.reshape(count, channels, -(-length // span), span).swapaxes(1, 2)
