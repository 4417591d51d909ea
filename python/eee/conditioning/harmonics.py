"""The copies that overdrive makes: y ≈ f(z), with no memory.

Clipping I and Q alike keeps a fourfold symmetry, f(jz) = j f(z), so f is a series in
e^{j(4n + 1)θ}, where θ is the phase of the strongest signal, with coefficients that follow its
amplitude. A weaker source s is taken to first order: s e^{j4nθ} and s* e^{j(4n + 2)θ}. This
serves where too few values escape clipping to restore the rest from, and where a filter or a
phase correction behind the converter has hidden which ones were clipped.
"""

from collections.abc import Iterator

import numpy as np

from ..core.numeric import Complex, Mask, diagonal, power
from .batch import Batch, Proposal
from .dependence import (
    Signals,
    covariance_of,
    depth,
    periodogram,
    propose,
    time_bandwidth,
    widened,
    with_references,
)
from .regression import solve

_ORDERS = 3  # empirical: n runs from minus this to this; the terms fall as 1 / n²
_MODEL_ERROR = 0.015  # empirical: of the distortion; clipping also leaves the noise uneven
_LEAST_DEPTH = 3.0  # empirical: by so much must the fit lower what stands above the noise
_SUSPECT = 0.1  # empirical: the share of a signal that the third order must explain
_CHANCE = 8.0  # derived: times the mean that an unrelated term explains; once in 3000
_PROBE = 256  # speed: snapshots in which that is looked for
_LEAST_TIME_BANDWIDTH = 12.0  # empirical: less is a tone or two
_STILL = 0.4  # empirical: the mean of e^{j4θ} from which z is a constellation at rest


def propose_without_harmonics(batch: Batch, signals: Signals) -> Iterator[Proposal]:
    clipped = batch.flagged("clipped")[signals.rows]
    suspect = clipped.copy()
    if signals.references == 1 and (hidden := ~clipped & _holds_third_order(signals)).any():
        suspect[hidden] = _turns_freely(signals.z[hidden, 0])
    if not suspect.any():
        return
    signals, clipped = widened(batch, signals, suspect), clipped[suspect]
    rows = np.concatenate([signals.z, _terms(signals.z), signals.y], axis=1)
    targets = signals.y.shape[1]
    products = covariance_of(rows)
    weights, residual = solve(products, targets)
    total = products[:, -targets:, -targets:]
    credible = depth(residual, total)[0] > _LEAST_DEPTH
    if credible.any():
        after = with_references(
            rows[credible], weights[credible, None], signals.references, rows.shape[2]
        )
        # Without piled values to prove an overdrive, the fit must explain everything.
        most = np.where(clipped[credible], signals.sources, 1)
        yield from propose(batch, signals.select(credible), after, "clipped", most, _MODEL_ERROR)


def _turns_freely(z: Complex) -> Mask:
    """False for a tone, whose harmonic might be another tone, and for a still constellation."""
    fourth = (z / (np.abs(z) + np.finfo(np.float32).tiny)) ** 4
    is_still = np.abs(fourth.mean(axis=1)) > _STILL
    return ~is_still & (time_bandwidth(periodogram(z)) > _LEAST_TIME_BANDWIDTH)


def _terms(z: Complex) -> Complex:
    """The functions (W, F, N) of the references (W, k, N)."""
    amplitude = np.abs(z[:, :1]) + np.finfo(np.float32).tiny
    phasor, swing = z[:, :1] / amplitude, amplitude / amplitude.mean(axis=2, keepdims=True) - 1
    fourth = (phasor * phasor) ** 2
    turns = {0: np.ones_like(phasor)}
    for n in range(1, _ORDERS + 1):
        turns[n] = turns[n - 1] * fourth
        turns[-n] = turns[n].conj()
    terms = [phasor * turn for turn in turns.values()]
    terms += [phasor * turns[n] * swing**order for n in (-1, 1) for order in (1, 2)]
    terms.append(phasor * swing**2)
    if z.shape[1] > 1:
        mirrored = z[:, 1:].conj() * phasor**2
        terms += [z[:, 1:] * turns[n] for n in turns if 0 < abs(n) < _ORDERS]
        terms += [mirrored * turns[n] for n in turns if n < _ORDERS]
    return np.concatenate(terms, axis=1)


def _holds_third_order(signals: Signals) -> Mask:
    """Whether z*³, the mark of clipping in I and Q, explains much of a counted eigen-signal."""
    probe = signals.samples[:, :, :: max(1, signals.samples.shape[2] // _PROBE)]
    z = probe[:, :1] / np.sqrt(power(probe[:, :1]).mean(axis=2, keepdims=True) + 1)
    products = covariance_of(np.concatenate([(z * z * z).conj(), probe[:, 1:]], axis=1))
    powers = diagonal(products) + np.finfo(np.float32).tiny
    explained, total = power(products[:, 1:, 0]) / powers[:, :1], powers[:, 1:]
    return (explained > _SUSPECT * np.abs(total - 1) + _CHANCE * total / probe.shape[2]).any(axis=1)
