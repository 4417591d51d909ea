"""The eigenvalues and eigenvectors of tiles, by Jacobi's method, sixteen tiles at a time."""

import math

import numpy as np

from ..core.numeric import Complex, Real
from ..kernels import light_subroutine, subroutine
from ..kernels.lanes import (
    LANES,
    LaneArray,
    complex_lanes,
    conjugate,
    maximum,
    real_lanes,
    spread,
    squared,
    summed,
)
from ..kernels.tiles import ROUNDING, TINY, groups_for, normalise

_CONVERGED = 0.05  # empirical: a group's squared coherences before a sweep, which squares each
_MOST_SWEEPS = 12  # derived: Jacobi's method converges quadratically, in about five


@subroutine
def find_eigenpairs(covariances: LaneArray, gains: Real, values: Real, vectors: Complex) -> None:
    """Decompose G R G, for the covariances R (groups, P, P) of T tiles and amplitudes G (P,).

    Fills `values` (T, P), descending, and `vectors` (T, P, P), with one in each row.
    """
    tiles, channels = values.shape
    matrix = complex_lanes((channels, channels))
    basis = complex_lanes((channels, channels))
    unsorted = real_lanes((channels,))
    places = real_lanes((channels,))
    basis_parts, unsorted_numbers, place_numbers = basis.numbers, unsorted.numbers, places.numbers
    for group in range(groups_for(tiles)):
        trace = normalise(covariances, group, gains, matrix)
        _diagonalise(matrix, basis, channels)
        for i in range(channels):
            unsorted[i] = maximum(matrix[i, i].real, ROUNDING) * trace

        # An eigenvalue's place in descending order is the number of those that are larger.
        for i in range(channels):
            places[i] = 0
            for j in range(i):
                is_larger = unsorted[i] > unsorted[j]
                places[j] += is_larger
                places[i] += 1 - is_larger

        for lane in range(min(LANES, tiles - group * LANES)):
            tile = np.uint64(group * LANES + lane)  # unsigned indices need no test for wrapping
            for i in range(channels):
                place = np.uint64(place_numbers[i, lane])
                values[tile, place] = unsorted_numbers[i, lane]
                for p in range(channels):
                    real, imag = basis_parts[i, p, 0, lane], basis_parts[i, p, 1, lane]
                    vectors[tile, place, p] = complex(real, imag)


@subroutine
def _diagonalise(matrix: LaneArray, basis: LaneArray, size: int) -> None:
    """Leave the eigenvalues on the diagonal, and their vectors in the rows of `basis`."""
    for i in range(size):
        for j in range(size):
            basis[i, j] = 0
        basis[i, i] = 1
    for _ in range(_MOST_SWEEPS):
        if _sweep(matrix, basis, size) < _CONVERGED:
            break


@light_subroutine
def _sweep(matrix: LaneArray, basis: LaneArray, size: int) -> float:
    """Zero each element off the diagonal in turn, by a plane rotation.

    Returns the sum of the squared coherences |R_ij|² / (R_ii R_jj) that those elements had.
    """
    coherences = spread(0)
    # Planes with the same i + j, modulo the size, share no axis, so their rotations need not wait.
    for total in range(size):
        for i in range(size):
            j = total - i if i <= total else total - i + size
            if j <= i:
                continue
            element, first, second = matrix[i, j], matrix[i, i].real, matrix[j, j].real
            square = squared(element)
            coherences += square / abs(first * second)

            # The smaller of the two rotations has tan θ = |R_ij| / (root + |gap|).
            gap = 0.5 * (second - first)
            root = math.sqrt(gap * gap + square + TINY)
            adjacent = root + abs(gap)
            per_hypotenuse = 1 / math.sqrt(2 * root * adjacent)
            cosine = adjacent * per_hypotenuse
            sine = element * math.copysign(per_hypotenuse, gap)
            shift = math.copysign(square / adjacent, gap)

            matrix[i, i] = first - shift
            matrix[j, j] = second + shift
            matrix[i, j] = 0
            matrix[j, i] = 0
            for k in range(size):
                if k != i and k != j:
                    a, b = matrix[k, i], matrix[k, j]
                    a, b = cosine * a - conjugate(sine) * b, cosine * b + sine * a
                    matrix[k, i], matrix[i, k] = a, conjugate(a)
                    matrix[k, j], matrix[j, k] = b, conjugate(b)
            for k in range(size):
                a, b = basis[i, k], basis[j, k]
                basis[i, k] = cosine * a - conjugate(sine) * b
                basis[j, k] = cosine * b + sine * a
    return summed(coherences)  # type: ignore[no-any-return]
