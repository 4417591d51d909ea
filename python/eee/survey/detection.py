"""One transmitter, as it was heard in one block."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..bearings.solver import Bearing
from ..core.numeric import Complex, Real, diagonal


@dataclass(frozen=True)
class Detection:
    """`scan` gives frequencies in cycles a sample, and times in samples from the block's first.

    The tracker gets them `rescaled` to Hz and seconds.

    Attributes
    ----------
    low, high
        The edges of its occupied bandwidth.
    carrier
        The centroid of its spectrum, which is far more exact than the edges.
    snr
        Within its width, at one antenna, while it is keyed.
    runs
        (n, 2): when it comes on and goes off.
    covariance, error, drift
        Its signature as in `Signatures`, shaped (channels, channels) in the receiver's channels.
    change
        By how much its signature turned meanwhile; see `steady_changes`.
    is_hidden
        It was mostly heard together with others, so all of this is less sure.
    label, beside
        A number within the block, and those of the detections that share tiles with it.
    pattern
        One of `PATTERNS`, or None.
    bearing
        None without an array.
    """

    low: float
    high: float
    carrier: float
    snr: float
    runs: Real
    covariance: Complex
    error: float
    drift: float
    change: float
    is_hidden: bool
    label: int
    beside: frozenset[int]
    pattern: str | None
    bearing: Bearing | None = None

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def start(self) -> float:
        return float(self.runs[0, 0])

    @property
    def stop(self) -> float:
        return float(self.runs[-1, 1])

    @cached_property
    def keyed(self) -> float:
        """For how long it was on."""
        return float((self.runs[:, 1] - self.runs[:, 0]).sum())

    @property
    def duty(self) -> float:
        """The share of its time for which it was on: 1 for a voice, and less for pulses."""
        return self.keyed / (self.stop - self.start)

    def overlap(self, other: "Detection") -> float:
        """For how long both were on."""
        return float(overlap(self.runs, other.runs).sum())

    def rescaled(self, centre: float, rate: float, runs: Real) -> "Detection":
        """In Hz, for a receiver with this `centre` and sample `rate`, and with other `runs`."""
        return replace(
            self,
            low=centre + self.low * rate,
            high=centre + self.high * rate,
            carrier=centre + self.carrier * rate,
            runs=runs,
        )


def overlap(runs: Real, others: Real) -> Real:
    """(n, m): for how long each of `runs` (n, 2) overlaps each of the `others` (m, 2)."""
    starts = np.maximum(runs[:, :1], others[:, 0])
    stops = np.minimum(runs[:, 1:], others[:, 1])
    return np.maximum(stops - starts, 0)


def principal_vector(covariances: Complex) -> Complex:
    """The unit signature that each covariance mostly holds, with 0 for the channels left out."""
    return np.linalg.eigh(covariances)[1][..., -1] * (diagonal(covariances) != 0)
