"""Subroutines of the compiled loops.

They work on a few hundred samples at a time, split into rows of real and of imaginary parts.
Those stay in the first-level cache, and the compiler vectorises plain loops over them.
"""

from typing import Any

import numpy as np

from ..core.numeric import Complex, Real
from .compiled import light_subroutine, subroutine

RUN = 512  # speed: samples at a time


@subroutine
def split(window: Complex, start: int, real: Real, imag: Real) -> int:
    """Fill `real` and `imag` from `window[:, start:]`. Returns how many samples that took."""
    length = min(real.shape[1], window.shape[1] - start)
    for channel in range(window.shape[0]):
        row = np.ascontiguousarray(window[channel, start : start + length])
        for n in range(length):
            real[channel, n] = row[n].real
            imag[channel, n] = row[n].imag
    return length


@subroutine
def part_of_run(block: int, span: int, start: int, run: int) -> tuple[Any, Any]:
    """Where a block begins and ends in a run. Loops vectorise only if these are unsigned."""
    return np.uint64(max(block * span - start, 0)), np.uint64(min((block + 1) * span - start, run))


@light_subroutine
def combine(
    weights: Complex, real: Real, imag: Real, first: Any, last: Any, re: Real, im: Real
) -> None:
    """`re + 1j * im` becomes the sum of the split rows, each times its weight."""
    channels = len(weights)
    a, b = np.float32(weights[-1].real), np.float32(weights[-1].imag)
    if channels % 2 == 0:
        a = b = np.float32(0)
    for n in range(first, last):
        re[n] = a * real[channels - 1, n] - b * imag[channels - 1, n]
        im[n] = a * imag[channels - 1, n] + b * real[channels - 1, n]
    for i in range(0, channels - 1, 2):  # two at a time, as the stores set the pace
        a, b = np.float32(weights[i].real), np.float32(weights[i].imag)
        c, d = np.float32(weights[i + 1].real), np.float32(weights[i + 1].imag)
        for n in range(first, last):
            re[n] += a * real[i, n] - b * imag[i, n] + c * real[i + 1, n] - d * imag[i + 1, n]
            im[n] += a * imag[i, n] + b * real[i, n] + c * imag[i + 1, n] + d * real[i + 1, n]


@subroutine
def median_power(powers: Real) -> float:
    """Of contiguous single-precision powers; of an even number, the upper one.

    Positive numbers are in the order of their bits, so the median's are found one by one, from
    the highest. Unlike a partition, that has no branch for the processor to guess wrong.
    """
    patterns = powers.view(np.int32)
    found = np.int32(0)
    for bit in range(30, -1, -1):
        trial = np.int32(found | (1 << bit))
        below = np.int32(0)
        for n in range(len(patterns)):
            below = np.int32(below + (patterns[n] < trial))
        found = trial if below <= len(patterns) // 2 else found
    return np.int32(found).view(np.float32)  # type: ignore[return-value]


@light_subroutine
def ranked(values: Real, rank: int) -> float:
    """The value that `rank` others lie under, of a few finite ones."""
    found = -np.inf
    for value in values:
        under = 0
        for other in values:
            under += other < value
        if under <= rank:
            found = max(found, value)
    return found
