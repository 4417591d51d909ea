"""Passes over a spectrogram's cells, which are shaped (channels, frames, bins)."""

import numpy as np

from ..core.numeric import Complex, Integer, Real, adjoint, power
from .compiled import kernel

_CELLS = "complex64[:,:,::1]"


def _tile_powers(cells: Complex, weights: Real, span: int, out: Real) -> None:
    channels, frames, bins = cells.shape
    for c in range(channels):
        weight = weights[c]
        for t in range(frames):
            row, total = cells[c, t], out[t // span]
            for f in range(bins):
                total[f] += weight * (row[f].real ** 2 + row[f].imag ** 2)


@kernel(_tile_powers, _CELLS, "float32[::1]", "int64", "out float32[:,::1]")
def add_tile_powers(cells: Complex, weights: Real, span: int, out: Real) -> None:
    """Add to `out` (tiles, bins) the channels' weighted powers, summed over `span` frames."""
    powers = np.tensordot(weights, power(cells), 1)
    for first in range(span):
        rows = powers[first::span]
        out[: len(rows)] += rows


def _bin_scatter(cells: Complex, gate: Real, span: int, real: Real, imag: Real) -> None:
    channels, frames, bins = cells.shape
    # Two frames at a time, in separate real and imaginary rows, which vectorise.
    x = np.zeros((channels, 4, bins), np.float32)
    for first in range(0, frames, 2):
        for k in range(2):
            t = min(first + k, frames - 1)
            present, gains = np.float32(first + k < frames), gate[t // span]
            for c in range(channels):
                row, re, im = cells[c, t], x[c, 2 * k], x[c, 2 * k + 1]
                for f in range(bins):
                    re[f] = row[f].real * gains[f] * present
                    im[f] = row[f].imag * gains[f] * present
        for i in range(channels):
            for j in range(i + 1):
                a, b, re, im = x[i], x[j], real[i, j], imag[i, j]
                for f in range(bins):
                    re[f] += (
                        a[0, f] * b[0, f]
                        + a[1, f] * b[1, f]
                        + a[2, f] * b[2, f]
                        + a[3, f] * b[3, f]
                    )
                if j < i:
                    for f in range(bins):
                        im[f] += (a[1, f] * b[0, f] - a[0, f] * b[1, f]) + (
                            a[3, f] * b[2, f] - a[2, f] * b[3, f]
                        )


@kernel(_bin_scatter, _CELLS, "float32[:,::1]", "int64", *["out float32[:,:,::1]"] * 2)
def add_bin_scatter(cells: Complex, gate: Real, span: int, real: Real, imag: Real) -> None:
    """Add the lower triangle of each bin's X X^H to `real` and `imag` (channels, channels, bins).

    Each cell is first multiplied by `gate` (tiles, bins), where a tile is `span` frames.
    """
    gated = cells * np.repeat(gate, span, axis=0)[: cells.shape[1]]
    by_bin = np.ascontiguousarray(gated.transpose(2, 0, 1))
    lower = np.tril(by_bin @ adjoint(by_bin)).transpose(1, 2, 0)
    real += lower.real
    imag += lower.imag


def bin_scatter(cells: Complex, gate: Real, span: int) -> Complex:
    """Each bin's X X^H over the gated frames, shaped (bins, channels, channels)."""
    channels, _, bins = cells.shape
    real, imag = np.zeros((2, channels, channels, bins), np.float32)
    add_bin_scatter(cells, gate, span, real, imag)
    for i in range(1, channels):
        real[:i, i], imag[:i, i] = real[i, :i], -imag[i, :i]
    scatter = np.empty((bins, channels, channels), complex)
    scatter.real, scatter.imag = real.transpose(2, 0, 1), imag.transpose(2, 0, 1)
    return scatter


def _beam_powers(cells: Complex, rows: Complex, beams: Integer, bins: Integer, out: Real) -> None:
    channels, frames, _ = cells.shape
    pairs = len(bins)
    re, im = np.empty(pairs, np.float32), np.empty(pairs, np.float32)
    weights = np.empty((channels, 2, pairs), np.float32)
    for c in range(channels):
        for n in range(pairs):
            weights[c, 0, n], weights[c, 1, n] = rows[beams[n], c].real, rows[beams[n], c].imag
    x, y = np.empty(pairs, np.float32), np.empty(pairs, np.float32)
    for t in range(frames):
        re[:], im[:] = 0, 0
        for c in range(channels):
            row, a, b = cells[c, t], weights[c, 0], weights[c, 1]
            for n in range(pairs):
                cell = row[np.uint64(bins[n])]
                x[n], y[n] = cell.real, cell.imag
            for n in range(pairs):
                re[n] += a[n] * x[n] - b[n] * y[n]
                im[n] += a[n] * y[n] + b[n] * x[n]
        total = out[t]
        for n in range(pairs):
            total[np.uint64(beams[n])] += re[n] ** 2 + im[n] ** 2


@kernel(_beam_powers, _CELLS, "complex64[:,::1]", "int64[::1]", "int64[::1]", "out float32[:,::1]")
def add_beam_powers(
    cells: Complex, rows: Complex, beams: Integer, bins: Integer, out: Real
) -> None:
    """Add to `out` (frames, beams) the power of beam `rows[beams[n]]` in `bins[n]`, for each n."""
    for beam, row in enumerate(rows):
        out[:, beam] += power(np.tensordot(row, cells[:, :, bins[beams == beam]], 1)).sum(axis=1)
