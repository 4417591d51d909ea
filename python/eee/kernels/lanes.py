"""Sixteen single-precision numbers that the compiled loops treat as one.

The compiler vectorises a plain loop behind checks that cost more than a tile's few operations.
Lanes say it outright, and become whatever vector instructions the processor has. With one small
problem in each lane, sixteen are solved for the price of one:

    matrices = complex_lanes((2, 2))
    determinants = matrices[0, 0] * matrices[1, 1] - matrices[0, 1] * matrices[1, 0]

Real lanes take +, -, *, /, <, >, `abs`, `math.sqrt` and `math.copysign`, with each other or with
numbers. A comparison gives a mask: 1 in the lanes where it holds, and 0 in the others. Complex
lanes take +, - and *, and have `.real` and `.imag`.

Lanes exist only in compiled loops, and nothing here checks bounds. `lanes_lowering` gives the
functions that have no body their meaning.
"""

from typing import Any

import numpy as np

from ..core.numeric import Complex, Integer, Real

LANES = 16  # speed: the widest register of today's processors
GATHERED = LANES // 2  # derived: the complex numbers that fill a register

# These name the types for the reader alone.
Lanes = Any
ComplexLanes = Any
LaneArray = Any  # indexed by integers; `.numbers` is the same memory as a plain array


def real_lanes(shape: tuple[int, ...]) -> LaneArray:
    """An array of real lanes, not yet filled. Its `.numbers` are shaped (*shape, LANES)."""
    return as_real_lanes(aligned(shape + (LANES,)))  # noqa: RUF005


def complex_lanes(shape: tuple[int, ...]) -> LaneArray:
    """An array of complex lanes, not yet filled. Its `.numbers` are shaped (*shape, 2, LANES)."""
    return as_complex_lanes(aligned(shape + (2, LANES)))  # noqa: RUF005


def aligned(shape: tuple[int, ...]) -> Real:
    """An empty array that begins on a line of the cache. Lanes that straddle two load slowly."""
    size = 1
    for length in shape:
        size *= length
    memory = np.empty(size + LANES, np.float32)
    first = -np.int64(memory.ctypes.data // memory.itemsize) % LANES
    return memory[first : first + size].reshape(shape)


def as_real_lanes(numbers: Real) -> LaneArray:
    """A view of contiguous numbers (..., LANES)."""


def as_complex_lanes(numbers: Real) -> LaneArray:
    """A view of contiguous numbers (..., 2, LANES): the real parts, and then the imaginary."""


def load(array: Real, index: tuple[Any, ...]) -> Lanes:
    """`array[index]` and the numbers that follow it."""


def store(array: Real, index: tuple[Any, ...], lanes: Lanes) -> None:
    """The opposite of `load`."""


def gather(
    source: Complex, starts: Integer, shift: int, target: LaneArray, index: tuple[Any, ...]
) -> None:
    """Give each lane a run of `GATHERED` numbers from its own place in a contiguous `source`.

    Lane l of the n-th element from `target[index]` on becomes source.flat[starts[l] + shift + n].
    """


def spread(number: float) -> Lanes:
    """In every lane."""


def summed(lanes: Lanes) -> Any:
    """Their sum."""


def minimum(first: Lanes, second: Lanes) -> Lanes:
    """Lane by lane. Where either is NaN, it is the second."""


def maximum(first: Lanes, second: Lanes) -> Lanes:
    """Lane by lane. Where either is NaN, it is the second."""


def where(mask: Lanes, chosen: Any, otherwise: Any) -> Any:
    """As numpy's, of real or complex lanes or numbers."""


def from_parts(real: Lanes, imag: Lanes) -> ComplexLanes:
    """real + j imag, of lanes or numbers."""


def conjugate(lanes: ComplexLanes) -> ComplexLanes:
    """real - j imag."""


def squared(lanes: ComplexLanes) -> Lanes:
    """The squared magnitudes."""
