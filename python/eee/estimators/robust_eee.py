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
    limits = np.array([_limits(evidence, evidence.false_alarm), _limits(evidence, _PLAINLY_NOISE)])
    scores = entropy_steps(values)
    counts = split_off_sources(values + _distortion(evidence), limits, scores)
    return Decision(counts, scores)


def robust_thresholds(evidence: Evidence) -> Real:
    """Where the noise test would stop passing each tail, if its first eigenvalue rose."""
    distortion = _distortion(evidence)
    limits = _limits(evidence, evidence.false_alarm)
    return most_for_noise(evidence.nonzero + distortion, limits) - distortion


def _limits(evidence: Evidence, false_alarm: float) -> Real:
    size = evidence.nonzero.shape[1]
    return noise_limits(size, evidence.freedom, false_alarm, evidence.tolerance_db, evidence.beta)


def _distortion(evidence: Evidence) -> Real | float:
    """Added to every eigenvalue of a window, it widens the tolerance as more noise would."""
    if not evidence.tolerance_db:  # an ideal receiver
        return 0.0
    largest, smallest = evidence.nonzero[:, :1], evidence.nonzero[:, -1:]
    return np.minimum(_DISTORTION * largest, _MOST_DISTORTION * smallest)
