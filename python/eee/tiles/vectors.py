"""Algebra on the short complex vectors that signatures are, for compiled loops."""

import numpy as np

from ..core.numeric import Complex, Real
from ..kernels.compiled import light_subroutine

_TINY = 1e-20  # derived: keeps a vector of zeros from dividing by zero


@light_subroutine
def highest(values: Real) -> float:
    most = values[0]
    for k in range(1, len(values)):
        most = max(most, values[k])
    return most


@light_subroutine
def dot(a: Complex, b: Complex) -> complex:
    """aᴴ b."""
    total = np.complex64(0)
    for p in range(len(a)):
        total += a[p].conjugate() * b[p]
    return total  # type: ignore[return-value]


@light_subroutine
def squared(value: complex) -> float:
    return value.real**2 + value.imag**2


@light_subroutine
def likeness(a: Complex, b: Complex) -> float:
    """|aᴴ b|², which for unit vectors is the squared cosine of the angle between them."""
    return squared(dot(a, b))


@light_subroutine
def assign(target: Complex, vector: Complex) -> None:
    for p in range(len(target)):
        target[p] = vector[p]


@light_subroutine
def add(target: Complex, gain: complex, vector: Complex) -> None:
    for p in range(len(target)):
        target[p] += gain * vector[p]


@light_subroutine
def normalise(vector: Complex) -> float:
    """Scale it to unit length. Returns the squared length that it had."""
    energy = dot(vector, vector).real
    scale = np.float32(1 / np.sqrt(energy + _TINY))
    for p in range(len(vector)):
        vector[p] *= scale
    return energy


@light_subroutine
def share_within(vector: Complex, basis: Complex, size: int) -> float:
    """The squared length of its projection on the first `size` orthonormal rows of `basis`."""
    share = 0.0
    for k in range(size):
        share += likeness(basis[k], vector)
    return share


@light_subroutine
def project_out(vector: Complex, basis: Complex, size: int) -> None:
    """Take from it, in place, what the first `size` orthonormal rows of `basis` span."""
    for k in range(size):
        add(vector, -dot(basis[k], vector), basis[k])


@light_subroutine
def extend(basis: Complex, size: int, vector: Complex) -> float:
    """One step of Gram and Schmidt: row `size` of `basis` becomes the unit vector along what the
    rows before it do not span of `vector`. Returns the squared length of that part.
    """
    assign(basis[size], vector)
    project_out(basis[size], basis, size)
    return normalise(basis[size])
