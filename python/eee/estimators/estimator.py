"""What every estimator is given and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.limits import whole_number
from ..core.numeric import Complex, Integer, Real, constant


class Evidence(NamedTuple):
    """A batch of spectra to decide on. A spectrum is a covariance's eigenvalues."""

    eigenvalues: Real  # (windows, channels), descending, positive, the largest of each 1
    snapshots: int  # independent ones
    false_alarm: float  # how often noise may be taken for a source
    tolerance_db: float  # how far a noise eigenvalue may stand from the mean floor
    samples: Complex | None = None  # (windows, channels, snapshots), for methods that ask
    scale: Real | float = 1.0  # (windows,), the largest eigenvalue in linear power
    each_snapshots: Integer | None = None  # (windows,), for an estimator that mixes snapshots
    beta: int = 2  # Dyson's index, the real numbers in a sample: 1 if real, and 2 if complex

    @property
    def freedom(self) -> Integer:
        """The larger of each window's channels and snapshots."""
        each = self.snapshots if self.each_snapshots is None else self.each_snapshots
        return np.maximum(each, constant(len(self.eigenvalues), self.channels))

    @property
    def channels(self) -> int:
        return self.eigenvalues.shape[-1]

    @property
    def nonzero(self) -> Real:
        """With fewer snapshots than channels, the eigenvalues beyond them are rounding error."""
        return self.eigenvalues[:, : self.snapshots]


class Decision(NamedTuple):
    """An estimator's counts, and the criterion that it chose them by."""

    counts: Integer  # (windows,)
    scores: Real  # (windows, candidates from 0); may be shorter than the spectrum


@dataclass(frozen=True)
class Estimator:
    """An estimator, and what it needs."""

    decide: Callable[[Evidence], Decision]
    label: str
    score: str  # what its scores measure
    spare_channels: int = 1  # its highest count is this many below the number of channels
    least_channels: int = 2
    needs_full_rank: bool = False  # at least as many snapshots as channels
    needs_samples: bool = False  # such methods are too slow for the blocks
    mixes_snapshots: bool = False  # one call may hold windows with different numbers of them
    # (windows, channels): the least value at which each eigenvalue would count, given those after
    thresholds: Callable[[Evidence], Real] | None = None


def smallest(scores: Real, first: int = 0) -> Decision:
    """The candidate with the least score, where `scores[:, 0]` belongs to count `first`."""
    if not first:
        return Decision(scores.argmin(axis=1), scores)
    unscored = np.full((len(scores), first), np.nan)
    return Decision(first + scores.argmin(axis=1), np.hstack([unscored, scores]))


def from_rule(name: str, rule: Callable[[Real, int], int]) -> Estimator:
    """An estimator from a user's function of one window's eigenvalues and snapshots."""

    def decide(evidence: Evidence) -> Decision:
        spectra = evidence.eigenvalues * np.reshape(evidence.scale, (-1, 1))
        subject = f"the count from the rule of {name!r}"
        counts = np.empty(len(spectra), int)
        for window, values in enumerate(spectra):
            answer = np.asarray(rule(values, evidence.snapshots)).tolist()  # a plain number
            counts[window] = whole_number(subject, answer, 0, evidence.channels)
        return Decision(counts, scores=np.empty((len(counts), 0)))

    return Estimator(decide, name, "Score")
