"""Type names and small helpers for stacks of numpy arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Precision is chosen at run time, so these name the kind of number for the reader alone.
Complex = NDArray[Any]
Real = NDArray[Any]
Integer = NDArray[Any]
Mask = NDArray[Any]


def constant(shape: int | tuple[int, ...], value: bool | int | float) -> NDArray[Any]:
    """As `np.full`, in a quarter of its time. One short window needs dozens of such arrays.

    The array has the type of the `value`: True gives a mask, 0 integers, and 0.0 floats.
    """
    array = np.empty(shape, type(value))
    array.fill(value)
    return array


def adjoint(matrices: Complex) -> Complex:
    """The conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def diagonal(matrices: Complex) -> Real:
    """The diagonal of each Hermitian matrix in a stack."""
    return matrices.diagonal(0, -2, -1).real


def power(values: Complex) -> Real:
    """Squared magnitude, without the square root that `abs` would take."""
    return values.real**2 + values.imag**2


def energy(signals: Complex) -> Real:
    """The sum of squared magnitudes along the last axis."""
    parts = np.ascontiguousarray(signals).view(signals.real.dtype)
    return np.einsum("...n,...n->...", parts, parts)


def rows_of(stack: NDArray[Any], chosen: Mask | Integer) -> NDArray[Any]:
    """`stack[chosen]`, for a mask or ascending rows, without the copy when all are chosen."""
    count = np.count_nonzero(chosen) if chosen.dtype == bool else len(chosen)
    return stack if count == len(stack) else stack[chosen]


def with_rows(stack: NDArray[Any], chosen: Mask | Integer, rows: NDArray[Any]) -> NDArray[Any]:
    """`stack` with the chosen rows, in their order, replaced. The original is left as it is."""
    if len(rows) == len(stack):
        return rows
    changed = stack.copy()
    changed[chosen] = rows
    return changed


def median(values: Real) -> Real:
    """Along the last axis; of an even number, the upper one. Five times as quick as numpy's."""
    middle = values.shape[-1] // 2
    return np.partition(values, middle, axis=-1)[..., middle]


def from_db(level: Any) -> Any:
    """Decibels to a power ratio."""
    return 10.0 ** (level / 10)


def to_db(ratio: Any) -> Any:
    """A power ratio to decibels; zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def tail_sums(values: Real) -> Real:
    """Element k is the sum of `values[..., k:]`."""
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]


def tail_means(values: Real) -> Real:
    """Element k is the mean of `values[..., k:]`."""
    return tail_sums(values) / np.arange(values.shape[-1], 0, -1)


def leading_true(mask: Mask) -> Integer:
    """How many elements of the last axis are true before the first false one."""
    return np.logical_and.accumulate(mask, axis=-1).sum(axis=-1)
