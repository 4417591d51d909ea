"""The model in time of one source's output y: it is either off, or on with a steady envelope.

    off   y is Gaussian, with the variance q
    on    |y| has Rice's density: a level A, which may slope, in Gaussian noise of the variance s

One round of expectation-maximisation fits these to the output, from a first guess by a threshold.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Real, from_db, power

LEAST_VARIANCE = from_db(-25)  # empirical: of any model of an output, under its power
_KEYED = 0.3  # derived: of the power while on, which is about half of the amplitude
_RIDGE = 1e-4  # derived: keeps the slope finite if the source is on for a single sample
_MOST_LOG_ODDS = 30  # derived: beyond this a probability is 0 or 1 in single precision
_TINY = 1e-12


class ExpectedOutput(NamedTuple):
    """For each sample."""

    precision: Real  # one over its variance
    weighed_value: Complex  # the value that the model expects, times that precision


class _EnvelopeFit(NamedTuple):
    level: Real  # A, for each sample
    on_variance: Real  # s
    off_variance: Real  # q


def envelope_model(output: Complex) -> ExpectedOutput:
    """Of outputs (..., n) of unit power."""
    powers = power(output)
    envelope = np.sqrt(powers) + _TINY
    power_while_on = _mean(powers**2)  # E|y|⁴ / E|y|², for a keyed carrier
    seems_on = (powers > _KEYED * power_while_on).astype(np.float32)
    on = _chance_of_on(envelope, _fitted(envelope, seems_on), _mean(seems_on))
    fit = _fitted(envelope, on)

    # The expected value has the output's phase, and is shrunk by I1 / I0 of this argument.
    argument = 2 * fit.level * envelope / fit.on_variance
    bessel_ratio = argument / (0.5 + np.sqrt(argument**2 + 2.25))  # Amos's bound
    on_precision = on / fit.on_variance
    return ExpectedOutput(
        precision=on_precision + (1 - on) / fit.off_variance,
        weighed_value=on_precision * fit.level * bessel_ratio / envelope * output,
    )


def _chance_of_on(envelope: Real, fit: _EnvelopeFit, share_on: Real) -> Real:
    """Bayes's rule for each sample. I0(z) is taken as exp(z) / √(2πz + 1)."""
    prior_odds_off = (1 + 1 / envelope.shape[-1]) / (share_on + _TINY) - 1
    on_width = np.sqrt(4 * np.pi * fit.on_variance * fit.level * envelope + fit.on_variance**2)
    log_odds_off = (
        (envelope - fit.level) ** 2 / fit.on_variance
        - envelope**2 / fit.off_variance
        + np.log(prior_odds_off / fit.off_variance * on_width)
    )
    return 1 / (1 + np.exp(log_odds_off.clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS)))


def _fitted(envelope: Real, on: Real) -> _EnvelopeFit:
    """By least squares, with each sample weighed by its chance of being `on`."""
    length = envelope.shape[-1]
    share_on = _mean(on) + _TINY
    time = np.linspace(-1, 1, length, dtype=np.float32)
    time = time - _mean(on * time) / share_on
    slope = _mean(on * time * envelope) / (_mean(on * time**2) + _RIDGE)
    level = np.abs(_mean(on * envelope) / share_on + slope * time)
    on_variance = 2 * _mean(on * (envelope - level) ** 2) / share_on  # half of it turns the phase
    # Three imagined samples keep this defined for a source that is never off.
    off_variance = (_mean((1 - on) * envelope**2) + 1 / length) / (1 - share_on + 3 / length)
    return _EnvelopeFit(level, on_variance + LEAST_VARIANCE, off_variance + LEAST_VARIANCE)


def _mean(values: Real) -> Real:
    return values.sum(axis=-1, keepdims=True) / np.float32(values.shape[-1])
