"""Sums of outer products, linear mixtures and Mahalanobis distances of windows (W, P, N)."""

import numpy as np

from ..core.numeric import Complex, Real
from .compiled import kernel, subroutine
from .lanes import LANES, load, spread, store
from .planar import RUN, combine, part_of_run, split


@kernel("complex64[:, :, :]", "int64")
def scatter(windows: Complex, span: int) -> tuple[Complex, Complex]:
    """X X^H (W, B, P, P) and the sum (W, B, P) of each block of `span` samples.

    The last block may be short. Products are taken in single precision.
    """
    return _scatter(windows, span)


@kernel("complex64[:, :, :]", "int64")
def averages(windows: Complex, span: int) -> tuple[Complex, Complex]:
    """X X^H / N (W, P, P) and the means (W, P, 1). Sums of `span` are added as doubles."""
    count, channels, length = windows.shape
    products, sums = _scatter(windows, min(span, length))
    matrices = np.zeros((count, channels, channels), np.complex128)
    means = np.zeros((count, channels, 1), np.complex128)
    for w in range(count):
        for block in range(products.shape[1]):
            for i in range(channels):
                means[w, i, 0] += _divided(sums[w, block, i], length)
                for j in range(channels):
                    matrices[w, i, j] += _divided(products[w, block, i, j], length)
    return matrices, means


@subroutine
def _divided(value: complex, by: int) -> complex:
    return complex(value.real / by, value.imag / by)


@subroutine
def _scatter(windows: Complex, span: int) -> tuple[Complex, Complex]:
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


@kernel("complex64[:, :, :]", "complex128[:, :, :, :]", "int64")
def mix(windows: Complex, weights: Complex, span: int) -> Complex:
    """K mixtures (W, K, N) of the channels, by `weights` (W, B, K, P) for each block of `span`."""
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


@kernel("complex64[:, :, :]", "complex128[:, :, :]")
def squared_norms(windows: Complex, weights: Complex) -> Real:
    """‖A x‖² (W, N) of each snapshot x, for matrices A shaped (W, K, P)."""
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


@kernel("complex64[:, :, :]", "complex128[:, :]")
def subtracted(windows: Complex, offsets: Complex) -> Complex:
    """The windows less an offset (W, P) on each channel."""
    centred = np.empty(windows.shape, np.complex64)
    for w in range(windows.shape[0]):
        for p in range(windows.shape[1]):
            given = np.ascontiguousarray(windows[w, p]).view(np.float32)
            left = centred[w, p].view(np.float32)
            real, imag = np.float32(offsets[w, p].real), np.float32(offsets[w, p].imag)
            for n in range(windows.shape[2]):
                left[2 * n], left[2 * n + 1] = given[2 * n] - real, given[2 * n + 1] - imag
    return centred
