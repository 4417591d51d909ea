"""The batch of windows that every stage works on, and the two kinds of stage."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from ..core.estimate import BIT, UNCOUNTED
from ..core.hermitian import decompose
from ..core.numeric import Complex, Integer, Mask, Real

if TYPE_CHECKING:
    from .calibration import Calibration

_SPARE_SNAPSHOTS = 2  # derived: however heavy its tails, a window keeps its full rank


class Options(Protocol):
    """The user's settings that the cleaning steps read."""

    @property
    def calibration(self) -> Calibration | None: ...
    @property
    def tolerance_db(self) -> float | None: ...
    @property
    def false_alarm(self) -> float: ...
    @property
    def recentres(self) -> bool: ...


@dataclass
class Batch:
    """W windows of P channels and N snapshots. What is absent has a last axis of length 0."""

    options: Options
    rounding_error: float  # of the covariances, relative to the largest eigenvalue
    nominal_snapshots: int  # independent ones, if the noise is white
    dc_frequency: float  # where the receiver's 0 Hz lies, in cycles a sample
    samples: Complex  # (W, P, N); never written to, as they may be the caller's, or overlap
    unmended_samples: Complex  # (W, P, N), if impulses were mended in any window
    unmended_covariances: Complex  # (W, P, P), likewise
    covariances: Complex  # (W, P, P)
    eigenvalues: Real  # (W, P), of the covariances, descending
    eigenvectors: Complex  # (W, P, P), as columns
    snapshots: Integer  # (W,), independent ones
    kurtosis: Real  # (W,), of the noise, over a Gaussian's
    hidden_power: Real  # (W,), the weakest eigenvalue if it holds signals, else infinity
    has_echoes: Mask  # (W,), a delayed copy has been seen, which a longer or moving fit may remove
    revision: Integer  # (W,), how often copies have been taken out of the samples
    scales: Real  # (W, P), the amplitudes that the channels have been multiplied by
    noise_floors: Real  # (W, P), relative; the estimator sees the covariances levelled by them
    flags: Integer  # (W,), sums of BIT

    # What the estimator saw and said. Smoothing leaves fewer than P dimensions.
    count: Integer  # (W,)
    counted_eigenvalues: Real  # (W, D)
    scores: Real  # (W, D)
    signatures: Complex  # (W, D, D); the first `count` columns span the sources

    @classmethod
    def of(
        cls, options: Options, rounding_error: float, eigenvalues: Real, snapshots: int, **more: Any
    ) -> Batch:
        """An uncounted batch. `more` are the other fields that are known."""
        windows = len(eigenvalues)
        absent = np.empty((*eigenvalues.shape, 0), complex)
        matrices = ("samples", "covariances", "eigenvectors", "signatures")
        known = {
            **dict.fromkeys((*matrices, "unmended_samples", "unmended_covariances"), absent),
            **dict.fromkeys(("counted_eigenvalues", "scores"), np.empty((windows, 0))),
            "snapshots": np.full(windows, snapshots),
            "nominal_snapshots": snapshots,
            "dc_frequency": 0.0,
            "hidden_power": np.full(windows, np.inf),
            "has_echoes": np.zeros(windows, bool),
            "revision": np.zeros(windows, int),
            "scales": np.ones(eigenvalues.shape),
            "kurtosis": np.ones(windows),
            "noise_floors": np.ones(eigenvalues.shape),
            "flags": np.zeros(windows, int),
            "count": np.full(windows, UNCOUNTED),
        }
        return cls(options, rounding_error, eigenvalues=eigenvalues, **{**known, **more})

    def __len__(self) -> int:
        return len(self.eigenvalues)

    @property
    def channels(self) -> int:
        return self.eigenvalues.shape[1]

    @property
    def has_samples(self) -> bool:
        return self.samples.shape[2] > 0

    @property
    def effective_snapshots(self) -> Integer:
        """N_eff = N / κ: heavy tails scatter the eigenvalues as fewer snapshots would."""
        least = np.minimum(self.snapshots, self.channels + _SPARE_SNAPSHOTS)
        return np.maximum(self.snapshots / self.kurtosis, least).astype(int)

    def flag(self, rows: Mask | Integer, name: str) -> None:
        self.flags[rows] |= BIT[name]

    def flagged(self, name: str) -> Mask:
        return self.flags & BIT[name] > 0

    def select(self, rows: Mask | Integer, **changes: Any) -> Batch:
        """A copy of these windows, without their samples unless `changes` give some."""
        no_samples = self.samples[:, :, :0]
        fields = {**vars(self), "samples": no_samples, "unmended_samples": no_samples}
        arrays = {name: each[rows] for name, each in fields.items() if isinstance(each, np.ndarray)}
        return replace(self, **{**arrays, **changes})

    def with_covariances(self, rows: Mask | Integer, covariances: Complex) -> Batch:
        """These windows, as they would be with other covariances."""
        values, vectors = decompose(covariances, self.rounding_error)
        changes = {"eigenvalues": values, "eigenvectors": vectors, "covariances": covariances}
        return self.select(rows, noise_floors=np.ones(values.shape), **changes)

    def scale_channels(self, rows: Mask, scales: Real) -> None:
        """Multiply these windows' channels by amplitudes shaped (rows, P)."""
        products = scales[:, :, None] * scales[:, None, :]
        self.replace_rows(rows, self.with_covariances(rows, self.covariances[rows] * products))
        if self.unmended_covariances.size:
            self.unmended_covariances[rows] *= products
        self.scales[rows] *= scales
        factors = self.scales[:, :, None].astype(self.samples.real.dtype)
        self.samples = self.samples * factors
        self.unmended_samples = self.unmended_samples * factors

    def replace_rows(self, rows: Mask | Integer, other: Batch, chosen: Mask | None = None) -> None:
        """Overwrite `rows` with the `chosen` windows of `other`, but keep their samples."""
        chosen = np.ones(len(other), bool) if chosen is None else chosen
        for name, values in vars(other).items():
            if isinstance(values, np.ndarray) and values.size and not name.endswith("samples"):
                getattr(self, name)[rows] = values[chosen]


class Proposal(NamedTuple):
    """Another reading of some windows, in which fewer eigenvalues may be sources."""

    rows: Integer
    batch: Batch  # one window a row, not yet counted
    flag: str  # what an accepted window is flagged
    accepts: Callable[[Batch], Mask]  # given `batch` once it has been counted


Preparation = Callable[[Batch], None]
"""Changes a batch before it is counted."""

Explanation = Callable[[Batch], Iterator[Proposal]]
"""Proposes to explain eigenvalues away. The batch shows each outcome before the next proposal."""
