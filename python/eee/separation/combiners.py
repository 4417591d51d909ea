"""The weights that pass one source and null the others, for many windows at once.

A blind rotation of the K strongest components starts them. Each combiner w is then refined over
all P antennas, so that the spare ones null what drift and echoes leave of the other sources. It
maximises the likelihood of its output y = wᴴx under two models whose parameters are learnt too:

    in time        y is either off, or on with a steady envelope: a Gaussian and a Rice density
    in frequency   y is Gaussian, with the spectrum S(f)

Either counts for as much as it fits. Each step minimises a quadratic bound on the cost,

    wᴴ V w - 2 Re wᴴ b - 2 log |wᴴ a|²,

where V sums xxᴴ over the models' variances, b sums x times the envelope that is expected, and a is
the source's signature (as in N. Ono, "Stable and fast update rules for independent vector analysis
based on auxiliary function technique", WASPAA 2011).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..core.hermitian import noise_spread
from ..core.numeric import Complex, Mask, Real, adjoint, energy, from_db, power, rows_of
from ..kernels.fourier import fft
from ..tiles.grid import tukey_taper
from .blind import independent_rotation
from .envelope import LEAST_VARIANCE, envelope_model

LEAST_SAMPLES = 32  # empirical: fewer give a poor combiner
KEYED_SNR = 2.0  # empirical: an output is on if its power is so many times its noise

_STEPS = 4  # speed
_SETTLED = from_db(-28)  # speed: a step that changes every output less is the last
_SMOOTHING = 5  # empirical: bins of the periodogram that estimate S(f)
_UNEXPLAINED = 0.1  # empirical: the share of a drift's power that a cubic may leave
_IN_TURN = 0.8  # empirical: the share of a source that one which is off meanwhile cannot explain
_REAL = 0.5  # derived: |E z²| of unit signals, half-way from circular to real
_RIDGE = 1e-4  # derived: keeps a regression solvable in single precision
_TINY = 1e-12


class Combiners(NamedTuple):
    """Of K sources in each of W windows.

    `weights` (W, K, P) times the samples are outputs of unit power, and `signatures` (W, P, K)
    times the outputs are what each antenna hears of them. `snr` (W, K) is the power in an output
    that no other explains, over its noise. `resolved` (W,) is False where two sources could not be
    told apart blindly.
    """

    weights: Complex
    signatures: Complex
    snr: Real
    resolved: Mask


class _RefinedWindows(NamedTuple):
    """What each step of the refinement needs of W whitened windows."""

    samples: Complex  # (W, P, n)
    spectra: Complex  # (W, P, n)
    samples_adjoint: Complex  # (W, n, P), over n, so that a product with it is a mean
    spectra_adjoint: Complex  # the same
    noise: Complex  # (W, P, P), its covariance

    def only(self, chosen: Mask) -> "_RefinedWindows":
        return _RefinedWindows._make([rows_of(each, chosen) for each in self])


def find_combiners(x: Complex, count: int, expected: Complex | None = None) -> Combiners:
    """For windows (W, P, n) of `count` sources, in white noise of unit power.

    Sources that cannot be told apart blindly keep the `expected` signatures (P, count), or else
    the principal components.
    """
    length = x.shape[2]
    outputs, resolved = _start(x, count, expected)
    whitener = _whitener(x)
    white = whitener @ x
    weights = outputs @ adjoint(white) / length
    if count > 1 and resolved.any():
        noise = whitener @ adjoint(whitener)
        weights[resolved] = _refined(white[resolved], outputs[resolved], noise[resolved])
    weights = (weights / np.sqrt(energy(weights) + _TINY)[..., None]) @ whitener
    outputs = weights @ x
    own = np.concatenate([_own_part(outputs, k) for k in range(count)], axis=1)
    snr = energy(own) / length / (energy(weights) + _TINY)
    return Combiners(weights, _fit(x, outputs), snr, resolved)


def is_only_drift(x: Complex, count: int) -> bool:
    """Whether the last of `count` components is, in every window, just the others' drift.

    The others times a cubic in time then explain what they cannot explain as they are.
    """
    others = _strongest(x, count - 1)
    left_if_steady = _largest_power(_unexplained(x, others, degree=0))
    left_if_drifting = _largest_power(_unexplained(x, others, degree=3))
    if (left_if_drifting > np.maximum(least_snr(x), _UNEXPLAINED * left_if_steady)).any():
        return False
    heard = x[left_if_steady > least_snr(x)]
    if not len(heard):
        return True

    # Two sources that take turns are a mixture times a polynomial too, until they are parted.
    principal = np.linalg.eigh(heard @ adjoint(heard))[1][:, :, -count:]
    white = _unit(adjoint(principal) @ heard)
    rotation, _ = independent_rotation([white])
    parted = adjoint(rotation) @ white
    own_shares = [_mean(power(_own_part(parted, k))) for k in range(count)]
    return bool(np.min(own_shares, axis=0).mean() <= _IN_TURN)


def least_snr(x: Complex) -> float:
    """What an output's power over its noise must exceed in these windows, for it to be on."""
    return KEYED_SNR * float(noise_spread(*x.shape[1:])) ** 0.5


def _largest_power(x: Complex) -> Real:
    """The largest eigenvalue (W,) of each window's covariance."""
    return np.linalg.eigvalsh(x @ adjoint(x))[:, -1] / x.shape[2]


def _strongest(x: Complex, count: int) -> Complex:
    """Principal components (W, count, n) of unit power, each without the stronger ones' drift."""
    found = x[:, :0]
    for _ in range(count):
        rest = _unexplained(x, found, degree=1)
        direction = np.linalg.eigh(rest @ adjoint(rest))[1][:, :, -1:]
        found = np.concatenate([found, _unit(adjoint(direction) @ rest)], axis=1)
    return found


def _start(x: Complex, count: int, expected: Complex | None) -> tuple[Complex, Mask]:
    """Independent signals (W, K, n) of unit power, and whether they are certain."""
    view = found = _strongest(x, count)
    if len(x) == 1 and _share_a_carrier(found[0]):
        # One half plus j times the other is the same mixture, of circular signals.
        half = found.shape[2] // 2
        view = found[:, :, :half] + 1j * found[:, :, -half:]
        view -= _mean(view)
        whitener = _whitener(view)
        found, view = whitener @ found, whitener @ view
    start = np.tile(np.eye(count), (len(x), 1, 1))
    if expected is not None:
        start = np.linalg.pinv(_fit(x, found)) @ expected
        start /= np.linalg.norm(start, axis=1, keepdims=True) + _TINY
    rotation, resolved = independent_rotation([view, _unitary_fft(view)], start)
    return _unit(adjoint(rotation) @ found), resolved


def _share_a_carrier(signals: Complex) -> bool:
    """Whether two of (K, n) are real signals at 0 Hz, so that no random phase lies between them."""
    pseudo_covariance = signals @ signals.T / signals.shape[1]
    return bool((np.linalg.svd(pseudo_covariance, compute_uv=False) > _REAL).sum() > 1)


def _whitener(x: Complex) -> Complex:
    covariances = x.astype(complex) @ adjoint(x) / x.shape[2] + _RIDGE * np.eye(x.shape[1])
    return np.linalg.inv(np.linalg.cholesky(covariances)).astype(x.dtype)


def _refined(white: Complex, outputs: Complex, noise: Complex) -> Complex:
    """Weights (W, K, P) for whitened windows whose noise has the covariance `noise` (W, P, P)."""
    length = white.shape[2]
    spectra = _unitary_fft(white * _taper(length))
    windows = _RefinedWindows(
        samples=white,
        spectra=spectra,
        samples_adjoint=adjoint(white) / length,
        spectra_adjoint=adjoint(spectra) / length,
        noise=noise,
    )
    weights = outputs @ windows.samples_adjoint
    unsettled = np.arange(len(white))
    for _ in range(_STEPS):
        before = weights[unsettled]
        after = _step(before.copy(), outputs, windows)
        weights[unsettled] = after
        squared_sines = 1 - power((after * before.conj()).sum(axis=2)) / (energy(before) + _TINY)
        is_moving = squared_sines.max(axis=1) > _SETTLED
        if not is_moving.any():
            break
        unsettled, outputs = unsettled[is_moving], outputs[is_moving]
        windows = windows.only(is_moving)
    return weights


def _step(weights: Complex, outputs: Complex, windows: _RefinedWindows) -> Complex:
    """Improve each combiner in turn, and its output in place."""
    for k in range(outputs.shape[1]):
        own = slice(k, k + 1)
        signature = adjoint(_own_part(outputs, k) @ windows.samples_adjoint)

        expected = envelope_model(outputs[:, k])
        in_time = (windows.samples * expected.precision[:, None]) @ windows.samples_adjoint
        pull = adjoint(expected.weighed_value[:, None] @ windows.samples_adjoint)

        periodogram = power(weights[:, own] @ windows.spectra)
        density = uniform_filter1d(periodogram, _SMOOTHING, mode="wrap") + LEAST_VARIANCE
        in_frequency = (windows.spectra * (1 / density)) @ windows.spectra_adjoint

        row = _minimum(in_time + in_frequency + 2 * windows.noise, pull, signature)
        weights[:, own] = row / np.sqrt(energy(row) + _TINY)[..., None]
        outputs[:, own] = weights[:, own] @ windows.samples
    return weights


def _minimum(curvature: Complex, pull: Complex, signature: Complex) -> Complex:
    """The rows wᴴ (W, 1, P) that minimise wᴴVw - 2 Re wᴴb - 2 log |wᴴa|², given V, b and a."""
    solved = np.linalg.solve(curvature, np.concatenate([signature, pull], axis=2))
    towards_signature, towards_pull = solved[:, :, :1], solved[:, :, 1:]  # V⁻¹a and V⁻¹b
    # Not by a product of two vectors: OpenBLAS 0.3.21 reads past the end of one with a stride.
    products = adjoint(signature) @ solved
    own, pulled = np.abs(products[:, :, :1]), products[:, :, 1:]
    # The gradient vanishes at w = V⁻¹b + 2 V⁻¹a / (wᴴa), which is a quadratic in the gain |wᴴa|.
    gain = (np.abs(pulled) + np.sqrt(power(pulled) + 8 * own)) / 2 + _TINY
    phase = np.exp(1j * np.angle(pulled))
    return adjoint(towards_pull + towards_signature * (2 / gain * phase))


def _own_part(outputs: Complex, k: int) -> Complex:
    """What the other outputs do not explain of one (W, 1, n), though they drift."""
    return _unexplained(outputs[:, k : k + 1], np.delete(outputs, k, axis=1), degree=2)


def _unexplained(x: Complex, signals: Complex, degree: int) -> Complex:
    """x less its regression on the signals times polynomials in time, and on their echoes."""
    if not signals.shape[1]:
        return x
    terms = (signals[:, :, None] * _trend(x.shape[2], degree)).reshape(len(x), -1, x.shape[2])
    if degree:  # at this scale, the ridge holds an echo's delay to about two samples
        slopes = np.roll(signals, 1, axis=2) - np.roll(signals, -1, axis=2)
        terms = np.concatenate([terms, slopes * np.float32(_RIDGE**0.5)], axis=1)
    return x - _fit(x, terms) @ terms


def _fit(x: Complex, terms: Complex) -> Complex:
    """The least-squares C in x = C terms, for terms of about unit power."""
    conjugate = adjoint(terms)
    ridge = np.eye(terms.shape[1], dtype=np.float32) * np.float32(_RIDGE * x.shape[2])
    return (x @ conjugate) @ np.linalg.inv(terms @ conjugate + ridge)


@lru_cache(maxsize=16)
def _trend(length: int, degree: int) -> Real:
    """The first Legendre polynomials, (degree + 1, length)."""
    time = np.linspace(-1, 1, length, dtype=np.float32)
    return np.polynomial.legendre.legvander(time, degree).T.astype(np.float32, order="C")


@lru_cache(maxsize=16)
def _taper(length: int) -> Real:
    """Tukey's, of unit power. Without it a strong source's leakage would fill the spectrum."""
    return _unit(tukey_taper(length)).astype(np.float32)


def _unitary_fft(signals: Complex) -> Complex:
    return fft(signals) * np.float32(signals.shape[-1] ** -0.5)


def _mean(values: Real) -> Real:
    return values.sum(axis=-1, keepdims=True) / np.float32(values.shape[-1])


def _unit(signals: Complex) -> Complex:
    return signals / np.sqrt(_mean(power(signals)) + _TINY)
