"""Robust EEE's decision: a noise test says when to stop, and entropy says where to split."""

import numpy as np

from ..core.numeric import Real, from_db
from ..kernels.entropy import most_for_noise, split_off_sources
from .entropy import entropy_steps
from .estimator import Decision, Evidence
from .white_noise import noise_limits

# Entropy may split off an eigenvalue that the noise test alone would not prove, which is its
# gain in short windows. It may not split a tail as flat as half of all noise is.
_PLAINLY_NOISE = 0.5  # derived: the median

# Phase noise, images and compression leave about this much of a strong signal, spread unevenly
# over the channels. The allowance stops at twice the noise, so that it never hides a clear source.
_DISTORTION = from_db(-35)  # empirical
_MOST_DISTORTION = 2.0  # empirical


def robust(evidence: Evidence) -> Decision:
    """While the rest of the spectrum is not noise, let EEE split sources off it."""
    values = evidence.nonzero
    tested = values + _distortion(values) if evidence.tolerance_db else values
    limits = [
        noise_limits(values.shape[1], evidence.freedom, rate, evidence.tolerance_db)
        for rate in (evidence.false_alarm, _PLAINLY_NOISE)
    ]
    scores = entropy_steps(values)
    return Decision(split_off_sources(tested, np.array(limits), scores), scores)


def robust_thresholds(evidence: Evidence) -> Real:
    """Where the noise test would stop passing each tail, if its first eigenvalue rose."""
    values = evidence.nonzero
    added = _distortion(values) if evidence.tolerance_db else 0
    tests = evidence.false_alarm, evidence.tolerance_db
    limits = noise_limits(values.shape[1], evidence.freedom, *tests)
    return most_for_noise(values + added, limits) - added


def _distortion(values: Real) -> Real:
    """Added to every eigenvalue, it widens the tolerance as more noise would."""
    return np.minimum(_DISTORTION * values[:, :1], _MOST_DISTORTION * values[:, -1:])
