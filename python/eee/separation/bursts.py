"""Transmissions that are too brief for a segment to hear, such as an aircraft's reply of 120 µs.

A burst hardly moves the covariance R of a tenth of a second, and the combiners are found from only
some of the samples. But for that reason its snapshots x lie far out: xᴴR⁻¹x is about one over its
share of the time. Each burst is counted and separated on its own, and is then subtracted, so that
the lasting sources are found as if it had not been sent.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Real, adjoint, energy
from ..counting.api import count_from_covariance
from ..kernels.covariance import covariance
from ..kernels.products import squared_norms
from .combiners import LEAST_SAMPLES, find_combiners, least_snr

_RAREST_LASTING = 0.05  # empirical: of the time; a source that is on for more, the segment hears
_MARGIN = 8  # derived: samples either side, in which a receiver's filter rings
_MOST_BURSTS = 16  # speed: in a segment; the strongest are taken
_RIDGE = 1e-6  # derived: of the samples' power, which is single precision's rounding


class Burst(NamedTuple):
    """What one source sent in one burst."""

    start: int  # the sample of the segment
    signal: Complex  # (n,), of unit power
    signature: Complex  # (P,): times the signal, what each channel hears of it
    snr: float


def take_out_bursts(samples: Complex, longest: int) -> tuple[Complex, list[Burst]]:
    """The samples (P, N) without their bursts of up to `longest` samples, and those bursts."""
    channels = len(samples)
    [matrix], [values] = covariance(samples[None])
    if not values[0] > 0:  # silent, or not finite
        return samples, []
    whitener = np.linalg.inv(np.linalg.cholesky(matrix + _RIDGE * values[0] * np.eye(channels)))
    [distances] = squared_norms(samples[None], whitener[None])
    limit = 2 * channels + 1 / _RAREST_LASTING  # noise alone has a mean distance of `channels`

    bursts = [
        burst
        for span in _outlying_spans(distances, limit, longest)
        for burst in _separated(samples, span)
        if energy(whitener @ burst.signature) > limit / 2  # or it lasts; keying halves the power
    ]
    if bursts:
        samples = samples.copy()
    for start, signal, signature, _ in bursts:
        samples[:, start : start + len(signal)] -= np.outer(signature, signal)
    return samples, bursts


def _outlying_spans(distances: Real, limit: float, longest: int) -> list[slice]:
    """The stretches in which many snapshots pass the limit, in the order of time.

    A burst must be long enough to find a combiner from, and a shorter pause does not end it.
    """
    outliers = np.flatnonzero(distances > limit)
    pauses = np.flatnonzero(np.diff(outliers) > LEAST_SAMPLES) + 1
    edges = np.concatenate([[0], pauses, [len(outliers)]])
    spans = []
    for group in np.flatnonzero(np.diff(edges) >= LEAST_SAMPLES):
        start = int(outliers[edges[group]]) - _MARGIN
        stop = int(outliers[edges[group + 1] - 1]) + 1 + _MARGIN
        if start < 0 or stop > len(distances) or stop - start > longest:
            continue  # it lasts, or may last beyond the segment
        own = distances[start:stop].astype(float)
        # An impulse rings for long, but has nearly all its energy in under 8 samples.
        effective_length = own.sum() ** 2 / (own**2).sum()
        if effective_length >= LEAST_SAMPLES and own.mean() > limit / 4:
            spans.append(slice(start, stop))
    strongest = sorted(spans, key=lambda span: -distances[span].sum())[:_MOST_BURSTS]
    return sorted(strongest, key=lambda span: span.start)


def _separated(samples: Complex, span: slice) -> list[Burst]:
    """Every source that is on in the span, the lasting ones too."""
    heard = samples[:, span].astype(complex)
    snapshots = heard.shape[1]
    matrix = heard @ adjoint(heard) / snapshots
    count = count_from_covariance(matrix, snapshots).count
    if count < 1:
        return []
    values = np.linalg.eigvalsh(matrix)
    noise_amplitude = max(values[:-count].mean(), _RIDGE * values[-1]) ** 0.5
    window = (heard / noise_amplitude).astype(np.complex64)[None]
    found = find_combiners(window, count)
    signals = found.weights[0] @ window[0]
    signatures = found.signatures[0].T.astype(complex) * noise_amplitude
    return [
        Burst(span.start, signals[k], signatures[k], float(found.snr[0, k]))
        for k in np.flatnonzero(found.snr[0] > least_snr(window))
    ]
