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
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..core.hermitian import noise_spread
from ..core.numeric import Complex, Mask, Real, adjoint, energy, from_db, power, rows_of
from .blind import independent_rotation

_STEPS = 4  # speed
_SETTLED = from_db(-28)  # speed: a step that changes every output less is the last
_FLOOR = from_db(-25)  # empirical: the least variance of either model, under the output's power
_SMOOTHING = 5  # empirical: bins of the periodogram that estimate S(f)
_FLOOR_SPREAD = 2.0  # empirical: of the noise, beyond chance, under which an output is off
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
    """Whether the last of `count` components is, in every window, just the others' drift."""
    others = _strongest(x, count - 1)
    steady, drifting = (
        np.linalg.eigvalsh(rest @ adjoint(rest))[:, -1] / x.shape[2]
        for rest in (_unexplained(x, others, degree) for degree in (0, 3))
    )
    if (drifting > np.maximum(least_snr(x), _UNEXPLAINED * steady)).any():
        return False
    # Two sources that take turns are a mixture times a polynomial too, until they are parted.
    if not len(heard := x[steady > least_snr(x)]):
        return True
    white = _unit(adjoint(np.linalg.eigh(heard @ adjoint(heard))[1][:, :, -count:]) @ heard)
    parted = adjoint(independent_rotation([white])[0]) @ white
    own = np.min([_mean(power(_own_part(parted, k))) for k in range(count)], axis=0)
    return bool(own.sum() <= _IN_TURN * len(own))


def least_snr(x: Complex) -> float:
    """What an output's power over its noise must exceed in these windows, for it to be on."""
    return _FLOOR_SPREAD * float(noise_spread(*x.shape[1:])) ** 0.5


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
    rotation, resolved = independent_rotation([view, fft.fft(view, norm="ortho")], start)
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
    # The ends are tapered, or a strong source's leakage would hide the spectrum's empty parts.
    ramp = np.minimum(np.arange(length), np.arange(length)[::-1]) / (length / 8)
    taper = _unit(np.sin(np.pi / 2 * np.minimum(ramp, 1)) ** 2).astype(np.float32)
    spectra = fft.fft(white * taper, norm="ortho")
    in_time, in_frequency = adjoint(white) / length, adjoint(spectra) / length
    weights = outputs @ in_time
    rows = np.arange(len(white))
    unsettled = [white, spectra, in_time, in_frequency, noise]
    for _ in range(_STEPS):
        before = weights[rows]
        weights[rows] = _step(before.copy(), outputs, *unsettled)
        turn = 1 - power((weights[rows] * before.conj()).sum(axis=2)) / (energy(before) + _TINY)
        if not (moving := turn.max(axis=1) > _SETTLED).any():
            break
        rows, outputs = rows[moving], outputs[moving]
        unsettled = [rows_of(each, moving) for each in unsettled]
    return weights


def _step(
    weights: Complex,
    outputs: Complex,
    white: Complex,
    spectra: Complex,
    in_time: Complex,
    in_frequency: Complex,
    noise: Complex,
) -> Complex:
    """Improve each combiner in turn, and its output in place. `in_time` is whiteᴴ / n."""
    for k in range(outputs.shape[1]):
        signature = adjoint(_own_part(outputs, k) @ in_time)
        precision, target = _envelope_model(outputs[:, k : k + 1])
        periodogram = power(weights[:, k : k + 1] @ spectra)
        density = uniform_filter1d(periodogram, _SMOOTHING, mode="wrap") + _FLOOR
        curvature = (white * precision) @ in_time + (spectra * (1 / density)) @ in_frequency
        row = _minimum(curvature + 2 * noise, adjoint(target @ in_time), signature)
        weights[:, k : k + 1] = row / np.sqrt(energy(row) + _TINY)[..., None]
        outputs[:, k : k + 1] = weights[:, k : k + 1] @ white
    return weights


def _minimum(curvature: Complex, pull: Complex, signature: Complex) -> Complex:
    """The rows wᴴ (W, 1, P) that minimise wᴴVw - 2 Re wᴴb - 2 log |wᴴa|², given V, b and a."""
    solved = np.linalg.solve(curvature, np.concatenate([signature, pull], axis=2))
    gains = adjoint(signature) @ solved
    own, pulled = gains[:, :, :1].real, gains[:, :, 1:]
    gain = (np.abs(pulled) + np.sqrt(power(pulled) + 8 * np.abs(own))) / 2 + _TINY  # |wᴴa|
    return adjoint(solved[:, :, 1:] + solved[:, :, :1] * 2 / gain * np.exp(1j * np.angle(pulled)))


def _envelope_model(output: Complex) -> tuple[Real, Complex]:
    """Each sample's precision, and that times the value which the model expects of it."""
    powers = power(output)
    envelope = np.sqrt(powers) + _TINY
    on = (powers > 0.3 * _mean(powers**2)).astype(np.float32)  # about half the keyed amplitude
    level, spread, quiet = _envelope_fit(envelope, on)
    odds = (1 + 1 / on.shape[2]) / (_mean(on) + _TINY) - 1
    widths = np.sqrt(4 * np.pi * spread * level * envelope + spread**2)
    against = (envelope - level) ** 2 / spread - powers / quiet + np.log(odds / quiet * widths)
    on = 1 / (1 + np.exp(against.clip(-30, 30)))
    level, spread, quiet = _envelope_fit(envelope, on)
    argument = 2 * level * envelope / spread
    bessel_ratio = argument / (0.5 + np.sqrt(argument**2 + 2.25))  # about I1 / I0
    return on / spread + (1 - on) / quiet, on / spread * level * bessel_ratio / envelope * output


def _envelope_fit(envelope: Real, on: Real) -> tuple[Real, Real, Real]:
    """The level while on, which may slope; the variance about it; and the variance while off."""
    length, share = envelope.shape[2], _mean(on) + _TINY
    time = _trend(length, 1)[1]
    time = time - _mean(on * time) / share
    slope = _mean(on * time * envelope) / (_mean(on * time**2) + _RIDGE)
    level = np.abs(_mean(on * envelope) / share + slope * time)
    spread = 2 * _mean(on * (envelope - level) ** 2) / share
    quiet = (_mean((1 - on) * envelope**2) + 1 / length) / (1 - share + 3 / length)
    return level, spread + _FLOOR, quiet + _FLOOR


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


def _mean(values: Real) -> Real:
    return values.sum(axis=-1, keepdims=True) / np.float32(values.shape[-1])


def _unit(signals: Complex) -> Complex:
    return signals / np.sqrt(_mean(power(signals)) + _TINY)
