"""Focusing: the covariance that a window would have if each source's signature stood still.

    R' = R₀ + σ² I + Σ (p a aᴴ + (q + r) b bᴴ)

R₀ is what the tiles' sources and their ghosts leave: the noise, and whatever is too weak to show
in a tile. No fit is exact, so σ², a small share of the ghosts, is put back as noise.

The sum is over the sources, strongest first, each with its mean signature a. The unit vector b is
along the part of a that the sources before it do not span. Its power p is from the tiles in which
it is the strongest. Its power q is from those in which it lies under others, where an eigenvalue
measures only the part along b. A source that is certain, but too narrow to show in the whole band,
is raised by r until it does.
"""

from typing import NamedTuple

import numpy as np

from ..core.hermitian import SINGLE_ROUNDING, eigenvalues
from ..core.numeric import Complex, Mask, Real
from ..kernels.compiled import kernel, light_subroutine
from .vectors import add, dot, extend

_LEFT = 0.01  # empirical: of the ghosts, which is put back as noise, as no fit is exact
# An eigenvalue has changed if it differs from the plain one by this share of that:
_NOTABLE = 0.1  # empirical: one of the noise
_BY_TAPER = 3.0  # empirical: over √N, if that is more; the taper moves one by about 0.5 / √N
_SOURCE_ERROR = 0.5  # empirical: a source's, as a tile's 32 bins spread equal ones apart

RAISED = 3.0  # derived: times the noise; twice what the estimator tolerates, which is 1.5 dB
_ROUNDING = 10 * SINGLE_ROUNDING  # derived: of the largest eigenvalue, after the tiles' sums


class Heard(NamedTuple):
    """What to focus in each of W windows: M sources, strongest first. Spare rows have no power."""

    background: Complex  # (W, P, P): R₀
    signatures: Complex  # (W, M, P): a
    leading: Real  # (W, M): p
    covered: Real  # (W, M): q
    certain: Mask  # (W, M): it is a transmitter, however weak it is in the whole band


class Focused(NamedTuple):
    """Of W windows, on the levelled channels."""

    covariances: Complex  # (W, P, P)
    had_ghosts: Mask  # (W,): ghosts, images or spurs were taken out
    removed: Real  # (W, P): by how much that lowered each eigenvalue
    added: Real  # (W,): the noise that was put in their place
    raised: Mask  # (W,): a source is stronger here than in the plain covariance


def focus(heard: Heard, plain: Complex, snapshots: int) -> Focused:
    """Of windows whose `plain` levelled covariances (W, P, P) are each of so many `snapshots`."""
    covariances, directions, own_powers = _sum_sources(
        heard.background, heard.signatures, heard.leading, heard.covered
    )
    values = eigenvalues(np.concatenate([plain, covariances]))
    notable = max(_NOTABLE, _BY_TAPER / snapshots**0.5)
    before, after = values[: len(plain)], values[len(plain) :]
    return _finish(covariances, directions, own_powers, heard.certain, before, after, notable)


@kernel("complex128[:, :, ::1]", "complex64[:, :, ::1]", "float64[:, ::1]", "float64[:, ::1]")
def _sum_sources(
    background: Complex, signatures: Complex, leading: Real, covered: Real
) -> tuple[Complex, Complex, Real]:
    """R' (W, P, P), each source's direction b (W, M, P), and its power along that (W, M).

    One dimension is always left to the noise. Sources beyond the first P - 1 get no direction of
    their own, and add only what lies in the span of those.
    """
    windows, most, channels = signatures.shape
    covariances = background.copy()
    directions = np.zeros(signatures.shape, np.complex64)
    own_powers = np.zeros((windows, most))
    within = np.empty(channels, np.complex64)
    for w in range(windows):
        for m in range(most):
            if not leading[w, m] + covered[w, m] > 0:
                break
            if m < channels - 1:
                own_share = extend(directions[w], m, signatures[w, m])
                own_powers[w, m] = own_share * leading[w, m] + covered[w, m]
                _add_outer(covariances[w], leading[w, m], signatures[w, m])
                _add_outer(covariances[w], covered[w, m], directions[w, m])
            else:
                within[:] = 0
                for direction in directions[w, : channels - 1]:
                    add(within, dot(direction, signatures[w, m]), direction)
                _add_outer(covariances[w], leading[w, m] + covered[w, m], within)
    return covariances, directions, own_powers


@kernel(
    "complex128[:, :, ::1]",
    "complex64[:, :, ::1]",
    "float64[:, ::1]",
    "bool[:, ::1]",
    "float64[:, :]",
    "float64[:, :]",
    "float64",
)
def _finish(
    summed: Complex,
    directions: Complex,
    own_powers: Real,
    certain: Mask,
    before: Real,
    after: Real,
    notable: float,
) -> Focused:
    """Cover what is left of the ghosts with noise, and raise the certain sources clear of that.

    `before` and `after` (W, P) are the eigenvalues of the plain and of the `summed` covariances.
    """
    windows, channels = before.shape
    focused = Focused(
        summed.copy(),
        np.zeros(windows, np.bool_),
        before - after,
        _ROUNDING * before[:, 0],
        np.zeros(windows, np.bool_),
    )
    for w in range(windows):
        for k in range(1, channels):
            removed = focused.removed[w, k]
            is_source = k < own_powers.shape[1] and own_powers[w, k] > RAISED * after[w, -1]
            error = max(_SOURCE_ERROR, notable) if is_source else notable
            focused.raised[w] |= -removed > error * before[w, k] + _ROUNDING * before[w, 0]
            if removed > 0 and before[w, k] > 0:
                focused.had_ghosts[w] |= removed > error * before[w, k]
                # A ghost's eigenvalue all but vanishes, whereas a source's changes little.
                focused.added[w] += _LEFT * removed * min(removed / before[w, k], 1)
        for p in range(channels):
            focused.covariances[w, p, p] += focused.added[w]

        wanted = RAISED * (max(after[w, -1], 0) + focused.added[w])
        for m in range(min(own_powers.shape[1], channels - 1)):
            if certain[w, m] and own_powers[w, m] < wanted:
                _add_outer(focused.covariances[w], wanted - own_powers[w, m], directions[w, m])
                focused.raised[w] = True
    return focused


@light_subroutine
def _add_outer(matrix: Complex, power: float, vector: Complex) -> None:
    """Add `power` times v vᴴ, in double precision."""
    for p in range(len(vector)):
        weighted = power * np.complex128(vector[p])
        for q in range(len(vector)):
            matrix[p, q] += weighted * vector[q].conjugate()
