"""The model in time of one source's output y: it is either off, or on with a steady envelope.

    off   y is Gaussian, with the variance q
    on    |y| has Rice's density: a level A, which may slope, in Gaussian noise of the variance s

One round of expectation-maximisation fits these to the output, from a first guess by a threshold.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Real, from_db
from ..kernels import kernel, subroutine

LEAST_VARIANCE = from_db(-25)  # empirical: of any model of an output, under its power
_KEYED = 0.3  # derived: of the power while on, which is about half of the amplitude
_RIDGE = 1e-4  # derived: keeps the slope finite if the source is on for a single sample
_MOST_LOG_ODDS = 100.0  # derived: keeps the exponential finite
_TINY = 1e-12


class ExpectedOutput(NamedTuple):
    """For each sample."""

    precision: Real  # one over its variance
    weighed_value: Complex  # the value that the model expects, times that precision


class _EnvelopeFit(NamedTuple):
    share_on: float
    first_level: float  # A at sample 0
    slope: float  # of A, for each sample
    on_variance: float  # s
    off_variance: float  # q


@kernel("complex64[:, :]")
def envelope_model(outputs: Complex) -> ExpectedOutput:
    """Of outputs (W, n) of unit power."""
    windows, length = outputs.shape
    precision = np.empty((windows, length), np.float32)
    weighed_value = np.empty((windows, length), np.complex64)
    envelope, on = np.empty(length), np.empty(length)
    for w in range(windows):
        power_while_on = 0.0  # E|y|⁴ / E|y|², for a keyed carrier
        for n in range(length):
            envelope[n] = np.sqrt(outputs[w, n].real ** 2 + outputs[w, n].imag ** 2) + _TINY
            power_while_on += envelope[n] ** 4 / length
        for n in range(length):
            on[n] = envelope[n] ** 2 > _KEYED * power_while_on
        _weigh_chances(envelope, _fitted(envelope, on), on)
        fit = _fitted(envelope, on)

        for n in range(length):
            level = abs(fit.first_level + fit.slope * n)
            # The expected value has the output's phase, and is shrunk by I1 / I0 of this argument.
            argument = 2 * level * envelope[n] / fit.on_variance
            bessel_ratio = argument / (0.5 + np.sqrt(argument**2 + 2.25))  # Amos's bound
            on_precision = on[n] / fit.on_variance
            precision[w, n] = on_precision + (1 - on[n]) / fit.off_variance
            weighed_value[w, n] = on_precision * level * bessel_ratio / envelope[n] * outputs[w, n]
    return ExpectedOutput(precision, weighed_value)


@subroutine
def _weigh_chances(envelope: Real, fit: _EnvelopeFit, on: Real) -> None:
    """Fill `on` by Bayes's rule. I0(z) is taken as exp(z) / √(2πz + 1)."""
    prior_odds_off = (1 + 1 / len(envelope)) / fit.share_on - 1
    for n in range(len(envelope)):
        level = abs(fit.first_level + fit.slope * n)
        on_width = np.sqrt(4 * np.pi * fit.on_variance * level * envelope[n] + fit.on_variance**2)
        on_misfit = (envelope[n] - level) ** 2 / fit.on_variance
        off_misfit = envelope[n] ** 2 / fit.off_variance
        exponent = on_misfit - off_misfit
        likelihood_ratio = on_width / fit.off_variance * np.exp(min(exponent, _MOST_LOG_ODDS))
        on[n] = 1 / (1 + prior_odds_off * likelihood_ratio)


@subroutine
def _fitted(envelope: Real, on: Real) -> _EnvelopeFit:
    """By least squares, with each sample weighed by its chance of being `on`."""
    length = len(envelope)
    samples_on, centre, mean = _TINY, 0.0, 0.0
    for n in range(length):
        samples_on += on[n]
        centre += on[n] * n
        mean += on[n] * envelope[n]
    centre /= samples_on
    mean /= samples_on

    moment, inertia = 0.0, _RIDGE * length * (length / 2) ** 2
    for n in range(length):
        moment += on[n] * (n - centre) * envelope[n]
        inertia += on[n] * (n - centre) ** 2
    slope = moment / inertia
    first_level = mean - slope * centre

    on_error = off_energy = 0.0
    for n in range(length):
        on_error += on[n] * (envelope[n] - abs(first_level + slope * n)) ** 2
        off_energy += (1 - on[n]) * envelope[n] ** 2
    on_variance = 2 * on_error / samples_on  # half of the noise only turns the phase
    # Three imagined samples keep this defined for a source that is never off.
    off_variance = (off_energy + 1) / (length - samples_on + 3)
    return _EnvelopeFit(
        samples_on / length,
        first_level,
        slope,
        on_variance + LEAST_VARIANCE,
        off_variance + LEAST_VARIANCE,
    )
