"""Sums of outer products, linear mixtures and Mahalanobis distances of windows (W, P, N)."""

import numpy as np

from ..core.numeric import Complex, Real, adjoint, power
from .compiled import kernel
from .lanes import LANES, load, spread, store
from .planar import RUN, combine, part_of_run, split


def _scatter_loops(windows: Complex, span: int) -> tuple[Complex, Complex]:
    count, channels, length = windows.shape
    products = np.zeros((count, -(-length // span), channels, channels), np.complex128)
    sums = np.zeros(products.shape[:3], np.complex128)
    real, imag = np.empty((channels, RUN), np.float32), np.empty((channels, RUN), np.float32)
    for w in range(count):
        for start in range(0, length, RUN):
            run = split(windows[w], start, real, imag)
            for block in range(start // span, (start + run - 1) // span + 1):
                first, last = part_of_run(block, span, start, run)
                for i in range(channels):
                    re = im = own = np.float32(0)
                    for n in range(first, last):
                        re += real[i, n]
                        im += imag[i, n]
                        own += real[i, n] * real[i, n] + imag[i, n] * imag[i, n]
                    sums[w, block, i] += complex(re, im)
                    products[w, block, i, i] += own
                    for j in range(i):
                        re = im = np.float32(0)
                        for n in range(first, last):
                            re += real[i, n] * real[j, n] + imag[i, n] * imag[j, n]
                            im += imag[i, n] * real[j, n] - real[i, n] * imag[j, n]
                        products[w, block, i, j] += complex(re, im)
                        products[w, block, j, i] += complex(re, -im)
    return products, sums


@kernel(_scatter_loops, "complex64[:, :, :]", "int64")
def scatter(windows: Complex, span: int) -> tuple[Complex, Complex]:
    """X X^H (W, B, P, P) and the sum (W, B, P) of each block of `span` samples.

    The last block may be short. Products are taken in the samples' own precision.
    """
    blocks = _in_blocks(windows, span)
    with np.errstate(invalid="ignore", over="ignore"):
        return (blocks @ adjoint(blocks)).astype(complex), blocks.sum(axis=3).astype(complex)


def _mix_loops(windows: Complex, weights: Complex, span: int) -> Complex:
    count, channels, length = windows.shape
    mixed = np.empty((count, weights.shape[2], length), np.complex64)
    real, imag = np.empty((channels, RUN), np.float32), np.empty((channels, RUN), np.float32)
    re, im = np.empty(RUN, np.float32), np.empty(RUN, np.float32)
    for w in range(count):
        for start in range(0, length, RUN):
            run = split(windows[w], start, real, imag)
            for k in range(weights.shape[2]):
                for block in range(start // span, (start + run - 1) // span + 1):
                    first, last = part_of_run(block, span, start, run)
                    combine(weights[w, block, k], real, imag, first, last, re, im)
                row = mixed[w, k, start : start + run].view(np.float32)
                for n in range(run):
                    row[2 * n], row[2 * n + 1] = re[n], im[n]
    return mixed


@kernel(_mix_loops, "complex64[:, :, :]", "complex128[:, :, :, :]", "int64")
def mix(windows: Complex, weights: Complex, span: int) -> Complex:
    """K mixtures (W, K, N) of the channels, by `weights` (W, B, K, P) for each block of `span`."""
    with np.errstate(invalid="ignore", over="ignore"):
        mixed = weights.astype(windows.dtype) @ _in_blocks(windows, span)
    joined = mixed.swapaxes(1, 2).reshape(len(windows), weights.shape[2], weights.shape[1] * span)
    return np.ascontiguousarray(joined[:, :, : windows.shape[2]])


def _distance_loops(windows: Complex, weights: Complex) -> Real:
    count, channels, length = windows.shape
    distances = np.empty((count, length), np.float32)
    real, imag = np.zeros((channels, RUN), np.float32), np.zeros((channels, RUN), np.float32)
    squares, single = np.empty(RUN, np.float32), weights.astype(np.complex64)
    for w in range(count):
        for start in range(0, length, RUN):
            run = split(windows[w], start, real, imag)
            for n in range(0, run, LANES):
                square = spread(0)
                for k in range(weights.shape[1]):
                    re = im = spread(0)
                    for p in range(channels):
                        a, b = single[w, k, p].real, single[w, k, p].imag
                        x, y = load(real, (p, n)), load(imag, (p, n))
                        re, im = re + (a * x - b * y), im + (a * y + b * x)
                    square += re * re + im * im
                store(squares, (n,), square)
            for n in range(run):
                distances[w, np.uint64(start + n)] = squares[n]
    return distances


@kernel(_distance_loops, "complex64[:, :, :]", "complex128[:, :, :]")
def squared_norms(windows: Complex, weights: Complex) -> Real:
    """‖A x‖² (W, N) of each snapshot x, for matrices A shaped (W, K, P)."""
    with np.errstate(invalid="ignore", over="ignore"):
        return power(weights.astype(windows.dtype) @ windows).sum(axis=1)


def _shift_loops(windows: Complex, offsets: Complex) -> Complex:
    moved = np.empty(windows.shape, np.complex64)
    for w in range(windows.shape[0]):
        for channel in range(windows.shape[1]):
            row, offset = (
                np.ascontiguousarray(windows[w, channel]),
                np.complex64(offsets[w, channel]),
            )
            for n in range(len(row)):
                moved[w, channel, n] = row[n] + offset
    return moved


@kernel(_shift_loops, "complex64[:, :, :]", "complex128[:, :]")
def shifted(windows: Complex, offsets: Complex) -> Complex:
    """The windows with an offset (W, P) added to each channel."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.add(windows, offsets.astype(windows.dtype)[:, :, None], order="C")


def _in_blocks(windows: Complex, span: int) -> Complex:
    """Shaped (W, B, P, span), with zeros to fill the last block."""
    count, channels, length = windows.shape
    if length % span:
        windows = np.pad(windows, ((0, 0), (0, 0), (0, -length % span)))
    return windows.reshape(count, channels, -(-length // span), span).swapaxes(1, 2)
