"""Sums of outer products, linear mixtures and Mahalanobis distances of windows (W, P, N)."""

from typing import Any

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
    count, channels, length = windows.shape
    products = np.zeros((count, -(-length // span), channels, channels), np.complex128)
    sums = np.zeros(products.shape[:3], np.complex128)
    for w in range(count):
        add_products(windows[w], span, np.float32, products[w], sums[w])
    return products, sums


@subroutine
def add_products(
    window: Complex, span: int, precision: Any, products: Complex, sums: Complex
) -> None:
    """Add X X^H to `products` (B, P, P), and Σ x to `sums` (B, P), for each block of `span`.

    Each run of a few hundred samples is summed in this `precision`, np.float32 or np.float64.
    """
    channels, length = window.shape
    real, imag = np.empty((channels, RUN), precision), np.empty((channels, RUN), precision)
    for start in range(0, length, RUN):
        run = split(window, start, real, imag)
        for block in range(start // span, (start + run - 1) // span + 1):
            first, last = part_of_run(block, span, start, run)
            for i in range(channels):
                re = im = square = precision(0)
                for n in range(first, last):
                    re += real[i, n]
                    im += imag[i, n]
                    square += real[i, n] * real[i, n] + imag[i, n] * imag[i, n]
                sums[block, i] += complex(re, im)
                products[block, i, i] += square
                for j in range(i):
                    re = im = precision(0)
                    for n in range(first, last):
                        re += real[i, n] * real[j, n] + imag[i, n] * imag[j, n]
                        im += imag[i, n] * real[j, n] - real[i, n] * imag[j, n]
                    products[block, i, j] += complex(re, im)
                    products[block, j, i] += complex(re, -im)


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
    distances = np.empty((windows.shape[0], windows.shape[2]), np.float32)
    for w in range(len(windows)):
        fill_squared_norms(windows[w], weights[w], distances[w])
    return distances


@subroutine
def fill_squared_norms(window: Complex, weights: Complex, distances: Real) -> None:
    """`distances` (N,) become ‖A x‖², for one window (P, N) and its matrix A (K, P)."""
    channels, length = window.shape
    real, imag = np.zeros((channels, RUN), np.float32), np.zeros((channels, RUN), np.float32)
    squares, single = np.empty(RUN, np.float32), weights.astype(np.complex64)
    for start in range(0, length, RUN):
        run = split(window, start, real, imag)
        for n in range(0, run, LANES):
            square = spread(0)
            for k in range(len(weights)):
                re = im = spread(0)
                for p in range(channels):
                    a, b = single[k, p].real, single[k, p].imag
                    x, y = load(real, (p, n)), load(imag, (p, n))
                    re, im = re + (a * x - b * y), im + (a * y + b * x)
                square += re * re + im * im
            store(squares, (n,), square)
        for n in range(run):
            distances[np.uint64(start + n)] = squares[n]


@subroutine
def subtract(window: Complex, offsets: Complex, target: Complex) -> None:
    """A contiguous `target` becomes the window (P, N) less an offset (P,) on each channel."""
    for p in range(len(window)):
        given = np.ascontiguousarray(window[p]).view(np.float32)
        left = target[p].view(np.float32)
        real, imag = np.float32(offsets[p].real), np.float32(offsets[p].imag)
        for n in range(window.shape[1]):
            left[2 * n], left[2 * n + 1] = given[2 * n] - real, given[2 * n + 1] - imag
