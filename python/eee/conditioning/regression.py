"""Least squares with gains that vary slowly, solved from the covariances of short blocks.

The model is  y(t) ≈ Σ_m φ_m(t) H_m z(t) + G w(t):  targets y, regressors z whose gains vary,
and regressors w whose gains do not. Each basis function φ_m is constant within a block.
Rows are ordered z, w, y, and `products` (W, B, D, D) holds each block's sum of outer products.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.hermitian import decompose, eigenvalues
from ..core.numeric import Complex, Mask, Real, adjoint, diagonal, power, rows_of, tail_sums

_RIDGE = 1e-6  # derived: the rounding error of single-precision products
_OVERSAMPLING = 4  # speed: Doppler shifts on offer for each cycle in the window
_MOST_FUNCTIONS = 40  # speed
_SAMPLES_A_GAIN = 16  # empirical: with fewer, a fit takes so much noise that the floor is uneven
_LEAST_GAIN = 0.03  # empirical: nats of residual that a further function must take away
_FAST_GAIN = 0.4  # empirical: nats; while the residual falls this fast, the search goes on
_PATIENCE = 2  # empirical: functions that may be tried in vain
_LIKE_NOISE = 1.25  # empirical: a residual this flat is not searched further


class Fit(NamedTuple):
    gains: Complex  # (W, B, targets, regressors), in each block
    residual: Complex  # (W, targets, targets), the covariance that is left
    kept: Mask  # (W, B), the blocks that were fitted


class Search(NamedTuple):
    fit: Fit  # the one that is furthest beyond chance
    total: Complex  # (W, targets, targets), of the targets
    by_chance: Complex  # (W, targets, targets), what as many functions leave of the surrogate
    ramp: Fit  # with no function but the constant and the ramp


def search(
    products: Complex, surrogate: Complex | None, varying: int, targets: int, samples: int
) -> Search:
    """Add functions to each window's basis for as long as they explain more than chance does.

    Targets are in units of the noise. `surrogate` holds the products of regressors that are
    unrelated to them; None says that chance explains no more than fixed gains on z do.
    `samples` is the window's length.
    """
    count, blocks = products.shape[:2]
    most = min(_MOST_FUNCTIONS, blocks // 4, samples // (_SAMPLES_A_GAIN * varying))
    total = products[:, :, -targets:, -targets:].mean(axis=1)
    fixed = np.r_[:varying, -targets:0]
    without_drift = solve(products.mean(axis=1)[:, fixed[:, None], fixed], targets)[1]
    copies = 1 if surrogate is None else 2
    if surrogate is not None:  # each window's two searches run side by side
        products = np.stack([products, surrogate], axis=1).reshape(-1, *products.shape[1:])
    basis = np.tile([np.ones(blocks), _functions(blocks)[0]], (len(products), 1, 1))
    fitted = fit(products, basis, np.ones((len(products), blocks), bool), varying, targets)
    best = Fit(*(part[::copies].copy() for part in fitted))
    found = Search(best, total, total.copy(), Fit(*(part[::copies] for part in fitted)))
    scores, idle = np.full(count, -np.inf), np.zeros(count, int)
    active, before = np.arange(count), _log_volume(total)
    while True:
        real = Fit(*(part[::copies] for part in fitted))
        by_chance = without_drift[active] if surrogate is None else fitted.residual[1::2]
        volume = _log_volume(real.residual)
        score = _log_volume(by_chance) - volume
        better = score > scores[active] + _LEAST_GAIN
        for whole, part in zip(
            (*best, found.by_chance, scores), (*real, by_chance, score), strict=True
        ):
            whole[active[better]] = part[better]

        values = eigenvalues(real.residual)
        is_noise = values[:, 0] < _LIKE_NOISE * np.minimum(values[:, -1], 1)
        idle[active] = np.where(better, 0, idle[active] + (volume > before - _FAST_GAIN))
        going = (idle[active] < _PATIENCE) & ~is_noise
        if not going.any() or basis.shape[1] >= most:
            return found
        active, before, going = active[going], volume[going], np.repeat(going, copies)
        products, fitted = rows_of(products, going), Fit(*(rows_of(part, going) for part in fitted))
        basis, kept = extend(products, basis[going], fitted, varying)
        fitted = fit(products, basis, kept, varying, targets)


def solve(covariances: Complex, targets: int) -> tuple[Complex, Complex]:
    """Regress the last rows of (W, D, D) on the others, with fixed gains.

    Returns the weights (W, targets, D) that give the residuals, and their covariance.
    """
    cross = covariances[:, :-targets, -targets:]
    gains = adjoint(np.linalg.solve(_ridged(covariances[:, :-targets, :-targets]), cross))
    identity = np.broadcast_to(np.eye(targets), (len(gains), targets, targets))
    residual = covariances[:, -targets:, -targets:] - gains @ cross
    return np.concatenate([-gains, identity], axis=2), residual


def _ridged(grams: Complex) -> Complex:
    powers = diagonal(grams)
    return grams + (_RIDGE * powers + (powers <= 0))[:, None, :] * np.eye(grams.shape[1])


def _log_volume(covariances: Complex) -> Real:
    return np.log(np.maximum(eigenvalues(covariances), _RIDGE)).sum(axis=1)


def fit(products: Complex, basis: Complex, kept: Mask, varying: int, targets: int) -> Fit:
    """Fit over the `kept` (W, B) blocks. `basis` is (W, M, B), and begins with the constant."""
    count, blocks, size, _ = products.shape
    regressors, order = size - targets, basis.shape[1]
    row = np.r_[:regressors, np.tile(np.arange(varying), order - 1)]
    function = np.r_[np.zeros(regressors, int), np.repeat(np.arange(1, order), varying)]

    masked = basis * kept[:, None, :]
    pairs = (masked[:, :, None] * basis.conj()[:, None]).reshape(count, -1, blocks)
    sums = pairs @ products[:, :, :regressors, :regressors].reshape(count, blocks, -1)
    sums = sums.reshape(count, order, order, regressors, regressors)
    gram = sums[:, function[:, None], function, row[:, None], row]

    sums = masked.conj() @ products[:, :, regressors:].reshape(count, blocks, -1)
    sums = sums.reshape(count, order, targets, size).swapaxes(1, 2)
    cross = sums[:, :, function, row]
    weights = adjoint(np.linalg.solve(_ridged(gram), adjoint(cross)))
    residual = (sums[:, :, 0, regressors:] - weights @ adjoint(cross)) / kept.sum(1)[:, None, None]

    coefficients = np.zeros((count, order, targets, regressors), complex)
    coefficients.swapaxes(1, 2)[:, :, function, row] = weights
    gains = basis.swapaxes(1, 2) @ coefficients.reshape(count, order, -1)
    return Fit(gains.reshape(count, blocks, targets, regressors), residual, kept)


def extend(products: Complex, basis: Complex, fitted: Fit, varying: int) -> tuple[Complex, Mask]:
    """The basis with the function that would explain most, by orthogonal least squares.

    On offer are a ramp, Doppler shifts, and a step at each edge between blocks. The two blocks
    beside a step are no longer kept, as it may lie anywhere in them.
    """
    count, blocks, targets, regressors = fitted.gains.shape
    kept = fitted.kept
    explained = np.einsum("wbtr,wbrv->wtvb", fitted.gains, products[:, :, :regressors, :varying])
    left = products[:, :, regressors:, :varying].transpose(0, 2, 3, 1) - explained
    whitened = _whitening(fitted.residual) @ left.reshape(count, targets, -1)
    powers = diagonal(products)[:, :, :varying] * kept[:, :, None]
    totals = powers.sum(axis=1, keepdims=True) + np.finfo(float).tiny
    left = whitened.reshape(left.shape) * (kept[:, None] / np.sqrt(totals).swapaxes(1, 2))[:, None]
    gain = power(_correlated(left.reshape(count, -1, blocks))).sum(axis=1)

    # What a function adds is its energy outside the span of the basis, where there is power.
    weights = (powers / totals).mean(axis=2)[:, None, :]
    orthonormal = _whitening(basis * weights @ adjoint(basis)) @ (basis * weights)
    energy = weights[:, 0] @ power(_functions(blocks)).T
    novel = energy - power(_correlated(orthonormal)).sum(axis=1)
    best = (gain / (novel + 100 * _RIDGE)).argmax(axis=1)

    edge = best[:, None] - (len(_functions(blocks)) - blocks)
    beside = (edge >= 0) & (np.abs(np.arange(blocks) - edge + 0.5) < 1)
    return np.concatenate([basis, _functions(blocks)[best, None]], axis=1), kept & ~beside


@lru_cache(maxsize=8)
def _functions(blocks: int) -> Complex:
    """The ramp, the Doppler shifts up to a cycle in four blocks, and the steps: (functions, B)."""
    time = (np.arange(blocks) + 0.5) / blocks - 0.5
    most = blocks * _OVERSAMPLING // 4
    cycles = np.r_[-most:0, 1 : most + 1] / _OVERSAMPLING
    return np.vstack([time, np.exp(2j * np.pi * np.outer(cycles, time)), np.tri(blocks).T])


def _correlated(rows: Complex) -> Complex:
    """The inner products (W, R, functions) of rows (W, R, B) with every function on offer."""
    blocks = rows.shape[2]
    flat = rows.reshape(-1, blocks).astype(np.complex64)
    smooth = flat @ _functions(blocks)[:-blocks].conj().T.astype(np.complex64)
    return np.hstack([smooth, tail_sums(flat)]).reshape(*rows.shape[:2], -1)


def _whitening(covariances: Complex) -> Complex:
    values, vectors = decompose(covariances, _RIDGE)
    return adjoint(vectors / np.sqrt(np.maximum(values, _RIDGE**2))[:, None])
