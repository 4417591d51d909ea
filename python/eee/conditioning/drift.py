"""The copies that motion, changing gains and I/Q imbalance make:

    y(t) ≈ Σ_d H_d(t) z(t - d) + G z*(t)

H_d(t) varies slowly, with Doppler-shifted echoes, a turning array, drifting oscillators or gain
steps, and G is the image. The mean of each H_d is a fixed filter, and is left for `echoes` to
judge.

A flexible model fits any two narrow signals to each other. So for those the same search is made
with a surrogate, z*(-t), which has the spectrum of z and no other tie to y, and the fit stands
only where it is clearly the better of the two.
"""

from collections.abc import Iterator

import numpy as np

from ..core.numeric import Complex, Mask, Real, adjoint, diagonal, from_db, power, rows_of
from ..kernels.products import scatter
from .batch import Batch, Proposal
from .dependence import (
    Signals,
    delayed,
    depth,
    periodogram,
    propose,
    references_overlap,
    time_bandwidth,
    widened,
    with_references,
    write_delayed,
)
from .regression import Fit, Search, search

_LEAST_SPAN = 4  # derived: a block must hold several samples for each gain fitted in it
_BLOCKS = 64  # empirical: in a window of 4096, and more with the square root of the length
_SUSPECT = 0.2  # empirical: the share of a signal that the blocks' own gains must explain
_WIDE = 256.0  # empirical: the time-bandwidth product from which no fit is chance
_LAGS = (-2, -1, 1, 2)  # empirical: samples; they span an echo of a microsecond at 2.4 MS/s
_LAGGED = 48.0  # empirical: the time-bandwidth product from which lags are fitted
_BETTER = 2.0  # empirical: times less residual than the surrogate's, if that explains nothing
_FAR_BETTER = 10.0  # empirical: the same, if it explains nearly all
_EXPLAINED = 8.0  # empirical: times less above the noise, for a fit to have explained a signal
_WEAK = from_db(-15)  # empirical: what an echo drifts by in half a cycle
_MOST_IMAGE = from_db(-10)  # empirical: more is two real-valued signals at 0 Hz
_MOST_JUMP = 0.25  # empirical: radians; signatures a fifth of a beam apart differ by 0.35
_STRETCHES = 5  # empirical: for each lag, in which the references must overlap
_HEARD = 3.0  # empirical: times the noise, for a block to have a signature


def propose_without_drift(batch: Batch, signals: Signals) -> Iterator[Proposal]:
    length = batch.samples.shape[2]
    span = max(_LEAST_SPAN, int(length / _BLOCKS / np.clip((length / 4096) ** 0.5, 1, 4)))
    suspect = _may_drift(signals, span, batch.dc_frequency)
    # An echo's fixed part hides its drift from that test, and so does a delay.
    suspect |= batch.has_echoes[signals.rows]
    if (echoed := ~suspect & (batch.revision[signals.rows] > 0)).any():
        suspect[echoed] = _may_drift_late(signals.select(echoed), span)
    if not suspect.any():
        return
    signals = widened(batch, signals, suspect)
    classes = np.digitize(time_bandwidth(periodogram(signals.z[:, 0])), (_LAGGED, _WIDE))
    for each in set(classes.tolist()):
        lags, is_wide, chosen = (0, *_LAGS) if each else (0,), each == 2, classes == each
        yield from _propose(batch, signals.select(chosen), span, lags, is_wide)


def _may_drift(signals: Signals, span: int, dc_frequency: float) -> Mask:
    """Whether the image, and a gain of its own in each block, explain more than chance does."""
    k, counted = signals.references, signals.samples
    products = scatter(counted, span)[0]
    powers = diagonal(products) + np.finfo(np.float32).tiny
    energies = powers.sum(axis=1)
    explained = (power(products[:, :, k:, :k]) / powers[:, :, None, :k]).sum(axis=(1, 3))
    z = _image(signals.z, dc_frequency).conj() if dc_frequency else signals.z
    improper = (counted[:, k:, None, None] @ z[:, None, :, :, None])[..., 0, 0]
    explained += (power(improper.astype(complex)) / energies[:, None, :k]).sum(axis=2)
    by_chance, above_noise = energies[:, k:] * k / span, energies[:, k:] - counted.shape[2]
    return (explained - by_chance > _SUSPECT * above_noise).any(axis=1)


def _may_drift_late(signals: Signals, span: int) -> Mask:
    """The same for z at the furthest lags. Longer blocks do, as only a drift is looked for."""
    k, lags, span = signals.references, (_LAGS[0], _LAGS[-1]), 4 * span
    rows = delayed(signals.z, lags, signals.y)
    products = scatter(rows, span)[0]
    powers = diagonal(products) + np.finfo(np.float32).tiny
    explained = (power(products[:, :, 2 * k :, : 2 * k]) / powers[:, :, None, : 2 * k]).sum(axis=1)
    energies = powers.sum(axis=1)[:, 2 * k :]
    beyond_chance = explained.max(axis=2) - energies / span
    return (beyond_chance > _SUSPECT * (energies - rows.shape[2])).any(axis=1)


def _image(z: Complex, dc_frequency: float) -> Complex:
    """z mirrored about the receiver's 0 Hz."""
    if not dc_frequency:
        return z.conj()
    return z.conj() * np.exp(4j * np.pi * dc_frequency * np.arange(z.shape[2])).astype(z.dtype)


def _propose(
    batch: Batch, signals: Signals, span: int, lags: tuple[int, ...], is_wide: bool
) -> Iterator[Proposal]:
    k, varying, targets = signals.references, signals.references * len(lags), signals.y.shape[1]

    size = varying + k + targets
    rows: Complex = np.empty((len(signals.z), size + varying, signals.z.shape[2]), signals.z.dtype)
    rows[:, size - targets : size] = signals.y

    def products_with(z: Complex) -> Complex:
        write_delayed(rows, z, lags)
        rows[:, varying : varying + k] = _image(z, batch.dc_frequency)
        return scatter(rows[:, :size], span)[0] / span

    surrogate = None if is_wide else products_with(signals.z[:, :, ::-1].conj())
    products = products_with(signals.z)
    found = search(products, surrogate, varying, targets, rows.shape[2])
    strongest = products[:, :, 0, 0].real.mean(axis=1)
    if is_wide:
        fitted, credible = _judged_wide(found, strongest, varying)
    else:
        fitted, credible, cannot_tell = _judged_narrow(found, strongest, varying)
        batch.flag(signals.rows[cannot_tell & (signals.sources == k + 1)], "doubtful")
    credible &= _image_gain(fitted, varying) < _MOST_IMAGE
    if not credible.any():
        return
    credible &= ~_jumps(fitted, products, signals)
    if k > 1:
        pair, blocks = np.r_[:k, -targets], max(1, products.shape[1] // (_STRETCHES * len(lags)))
        starts = np.arange(0, products.shape[1], blocks)
        cells = np.add.reduceat(products[:, :, pair[:, None], pair], starts, axis=1)
        credible &= references_overlap(cells, k)
    if credible.any():
        rows, products, *parts = (rows_of(each, credible) for each in (rows, products, *fitted))
        ramp = (np.arange(rows.shape[2]) % span + 0.5) / span - 0.5
        np.multiply(rows[:, :varying], ramp.astype(rows.dtype), out=rows[:, size:])
        after = with_references(rows, _residual_weights(Fit(*parts), products, varying), k, span)
        yield from propose(batch, signals.select(credible), after)


def _judged_wide(found: Search, strongest: Real, varying: int) -> tuple[Fit, Mask]:
    """The fit, and whether it explains clearly more than a fixed filter does."""
    # The lags of z can pick out its image too, which z* then fits no better.
    has_image = _image_gain(found.fit, varying) * strongest > _SUSPECT
    baseline = np.where(has_image[:, None, None], found.total, found.by_chance)
    return found.fit, depth(found.fit.residual, baseline)[0] > _BETTER


def _judged_narrow(found: Search, strongest: Real, varying: int) -> tuple[Fit, Mask, Mask]:
    """The fit to use, whether it is credible, and whether chance might have given it."""
    ratio, whole = depth(found.fit.residual, found.by_chance, found.total)
    # `ratio / whole` is the share that the surrogate leaves.
    clear = ratio > np.minimum(np.sqrt(_BETTER * np.maximum(whole, _BETTER)), _FAR_BETTER)
    fitted = Fit(*(part.copy() for part in found.ramp))
    for chosen, best in zip(fitted, found.fit, strict=True):
        chosen[clear] = best[clear]

    # The ramp explains most of the signal, or all of it that stands above the noise.
    weak = found.total[:, 0, 0].real
    explained = depth(found.ramp.residual, found.total)[0] > np.clip(weak, _BETTER, _EXPLAINED)
    # A weak signal that keeps within half a cycle of a carrier is far likelier its echo than not.
    is_echo = (
        explained
        & (weak < _WEAK * strongest)
        & (_image_gain(fitted, varying) * strongest < weak / 2)
    )
    return fitted, clear | is_echo, explained & ~clear


def _image_gain(fitted: Fit, varying: int) -> Real:
    """|G|² (W,), for the strongest reference, whose image is the first fixed regressor."""
    return power(fitted.gains[:, 0, :, varying]).sum(axis=1)


def _jumps(fitted: Fit, products: Complex, signals: Signals) -> Mask:
    """Whether the phases of a signature jump, as they do when another transmitter takes over.

    Gain steps change only its magnitudes. Across a pause it may go on turning at its usual rate.
    """
    k, blocks = signals.references, fitted.kept.shape[1]
    basis, targets = signals.basis.swapaxes(1, 2)[:, None], signals.y.shape[1]
    powers = diagonal(products)[:, :, :k]
    heard = (powers > _HEARD).swapaxes(1, 2) & fitted.kept[:, None]
    places = np.arange(blocks)
    last = np.maximum.accumulate(np.where(heard, places, -1), axis=2)[:, :, :-1]

    def turns_of(gains: Complex) -> Real:
        signatures = basis[:, 0, :k, None] + gains.transpose(0, 3, 1, 2) @ basis[:, :, k:]
        earlier = np.take_along_axis(signatures, last[..., None], axis=2)
        overlap = signatures[:, :, 1:] * earlier.conj()  # (W, k, B - 1, P)
        cosines = np.abs(overlap.sum(axis=3)) / (np.abs(overlap).sum(axis=3) + np.finfo(float).tiny)
        return np.arccos(np.minimum(cosines, 1)) * (heard[:, :, 1:] & (last >= 0))

    # Each block's own gains are shaken by other sources, and the fitted ones where z fades.
    own = products[:, :, -targets:, :k] / np.maximum(powers, _HEARD)[:, :, None]
    turns = np.minimum(turns_of(fitted.gains[..., :k]), turns_of(own))
    pauses = places[1:] - last
    adjacent = heard[:, :, 1:] & (pauses == 1)
    usual = (np.minimum(turns, _MOST_JUMP) * adjacent).sum(axis=2) / (adjacent.sum(axis=2) + 1)
    return (turns > _MOST_JUMP + usual[:, :, None] * pauses).any(axis=(1, 2))


def _residual_weights(fitted: Fit, products: Complex, varying: int) -> Complex:
    """The weights (W, B, T, R) that take the image and the varying part of the gains from y.

    They apply to the regressors, to y, and to the varying regressors times a ramp in each block.
    """
    count, blocks, targets, _ = fitted.gains.shape
    identity = np.broadcast_to(np.eye(targets), (count, blocks, targets, targets))
    weights = np.concatenate([-fitted.gains, identity], axis=3)
    slopes = np.gradient(fitted.gains[..., :varying], axis=1)

    # A step's block is dropped, unless it holds more than the step can account for: a burst.
    window, block = np.nonzero(~fitted.kept)
    beside, steps = products[window, block], 2 * slopes[window, block]
    left = diagonal(weights[window, block] @ beside @ adjoint(weights[window, block])).sum(axis=1)
    stepped = diagonal(steps @ beside[:, :varying, :varying] @ adjoint(steps)).sum(axis=1)
    used = fitted.kept.copy()
    used[window, block] = left > stepped + _HEARD * diagonal(fitted.residual).sum(axis=1)[window]
    weights *= (used / np.sqrt(used.mean(axis=1, keepdims=True)))[:, :, None, None]

    shares = products[:, :, 0, 0].real / products[:, :, 0, 0].real.sum(axis=1, keepdims=True)
    mean_gains = np.einsum("wb,wbtr->wtr", shares, fitted.gains[..., :varying])
    weights[..., :varying] += mean_gains[:, None]
    # The gains were fitted as stairs, and are taken away as slopes.
    return np.concatenate([weights, -slopes * fitted.kept[:, :, None, None]], axis=3)
