"""The batch of windows that every step works on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..core.estimate import BIT, UNCOUNTED
from ..core.hermitian import decompose
from ..core.numeric import Complex, Integer, Mask, Real, constant, with_rows
from ..kernels import kernel
from ..kernels.covariance import fill_eigenpairs

if TYPE_CHECKING:
    from ..estimators.estimator import Estimator
    from .calibration import Calibration

_SPARE_SNAPSHOTS = 2  # derived: however heavy its tails, a window keeps its full rank
_UNEQUAL_NOISE = BIT["unequal_noise"]


class Options(Protocol):
    """The user's settings that the conditioning reads."""

    @property
    def calibration(self) -> Calibration | None: ...
    @property
    def estimator(self) -> Estimator: ...
    @property
    def tolerance_db(self) -> float | None: ...
    @property
    def false_alarm(self) -> float: ...
    @property
    def removes_mean(self) -> bool: ...
    @property
    def sample_rate(self) -> float | None: ...


@dataclass
class Batch:
    """W windows of P channels and N snapshots. What is absent has a last axis of length 0."""

    options: Options
    rounding_error: float  # of the covariances, relative to the largest eigenvalue
    samples: Complex  # (W, P, N); they may be the caller's, or overlap: use `set_samples`
    covariances: Complex  # (W, P, P)
    eigenvalues: Real  # (W, P), of the covariances, descending
    eigenvectors: Complex  # (W, P, P), as columns
    snapshots: Integer  # (W,), independent ones
    kurtosis: Real  # (W,), of the noise, over a Gaussian's
    scales: Real  # (W, P), the amplitudes by which the covariances have been levelled
    flags: Integer  # (W,), sums of BIT
    has_own_mean_out: Mask  # (W,), rather than a DC offset that was learnt, or nothing

    # What the estimator saw and said. Smoothing leaves fewer than P dimensions.
    count: Integer  # (W,)
    counted_eigenvalues: Real  # (W, D)
    scores: Real  # (W, D)
    signatures: Complex  # (W, D, D); the first `count` columns span the sources

    owns_samples: bool = False  # they are a copy, which may be written to

    @classmethod
    def of(
        cls,
        options: Options,
        rounding_error: float,
        eigenvalues: Real,
        snapshots: int,
        covariances: Complex | None = None,
        samples: Complex | None = None,
    ) -> Batch:
        """An uncounted batch, whose eigenvectors are not yet known."""
        windows = len(eigenvalues)
        absent, no_values = np.empty((*eigenvalues.shape, 0), complex), np.empty((windows, 0))
        return cls(
            options,
            rounding_error,
            samples=absent if samples is None else samples,
            covariances=absent if covariances is None else covariances,
            eigenvalues=eigenvalues,
            eigenvectors=absent,
            snapshots=constant(windows, int(snapshots)),
            kurtosis=constant(windows, 1.0),
            scales=constant(eigenvalues.shape, 1.0),
            flags=np.zeros(windows, int),
            has_own_mean_out=constant(windows, options.removes_mean),
            count=constant(windows, UNCOUNTED),
            counted_eigenvalues=no_values,
            scores=no_values,
            signatures=absent,
        )

    def __len__(self) -> int:
        return len(self.eigenvalues)

    @property
    def channels(self) -> int:
        return self.eigenvalues.shape[1]

    @property
    def effective_snapshots(self) -> Integer:
        """N_eff = N / κ: heavy tails scatter the eigenvalues as fewer snapshots would."""
        return _effective_snapshots(self.snapshots, self.kurtosis, self.channels)

    @property
    def may_level(self) -> bool:
        """Whether the channels' noise is unknown, so that it is ours to level."""
        return self.options.tolerance_db != 0 and self.options.calibration is None

    @property
    def is_tolerant(self) -> bool:
        """Whether the count has the default tolerance, so that a few percent cannot move it."""
        return self.options.tolerance_db is None and self.options.calibration is None

    def flag(self, rows: Mask | Integer, name: str) -> None:
        self.flags[rows] |= BIT[name]

    def flagged(self, name: str) -> Mask:
        return self.flags & BIT[name] > 0

    def set_samples(self, rows: Mask | Integer, windows: Complex) -> None:
        """Replace these windows' samples. The caller's own are copied first."""
        if self.owns_samples:
            self.samples[rows] = windows
        else:
            self.samples, self.owns_samples = with_rows(self.samples, rows, windows), True

    def decompose(self) -> None:
        """Find the eigenpairs of the covariances."""
        self.eigenvalues, self.eigenvectors = decompose(self.covariances, self.rounding_error)

    def set_covariances(self, rows: Mask | Integer | slice, covariances: Complex) -> None:
        self.covariances[rows] = covariances
        self.eigenvalues[rows], self.eigenvectors[rows] = decompose(
            covariances, self.rounding_error
        )

    def select(self, rows: Mask | Integer) -> Batch:
        """A copy of these windows. It has their samples only if the estimator needs them."""
        fields = dict(vars(self))
        if not self.options.estimator.needs_samples:
            fields["samples"] = self.samples[:, :, :0]
        arrays: dict[str, Any] = {
            name: each[rows] for name, each in fields.items() if isinstance(each, np.ndarray)
        }
        return self.changed(**arrays)

    def changed(self, **fields: Any) -> Batch:
        """A batch with other values for these fields, which shares the rest."""
        return Batch(**{**vars(self), **fields})

    def level(self, rows: Mask | Integer | slice, floors: Real) -> None:
        """Divide these windows' covariances by the channels' `floors`."""
        _level(
            np.arange(len(self))[rows],
            floors,
            self.rounding_error,
            self.covariances,
            self.eigenvalues,
            self.eigenvectors,
            self.scales,
            self.flags,
        )

    def levelled(self, rows: Mask | Integer, floors: Real) -> Batch:
        """A copy of these windows, after `level`."""
        part = self.select(rows)
        part.level(np.s_[:], floors)
        return part

    def replace_rows(self, rows: Mask | Integer, other: Batch, chosen: Mask | None = None) -> None:
        """Overwrite `rows` with the `chosen` windows of `other`, but keep their samples."""
        chosen = np.ones(len(other), bool) if chosen is None else chosen
        for name, values in vars(other).items():
            if isinstance(values, np.ndarray) and values.size and name != "samples":
                getattr(self, name)[rows] = values[chosen]


@kernel("int64[:]", "float64[:]", "int64")
def _effective_snapshots(snapshots: Integer, kurtosis: Real, channels: int) -> Integer:
    effective = np.empty(len(snapshots), np.int64)
    for w in range(len(snapshots)):
        effective[w] = max(
            snapshots[w] / kurtosis[w], min(snapshots[w], channels + _SPARE_SNAPSHOTS)
        )
    return effective


@kernel(
    "int64[:]",
    "float64[:, :]",
    "float64",
    "out complex128[:, :, :]",
    "out float64[:, :]",
    "out complex128[:, :, :]",
    "out float64[:, :]",
    "out int64[:]",
)
def _level(
    rows: Integer,
    floors: Real,
    rounding_error: float,
    covariances: Complex,
    values: Real,
    vectors: Complex,
    scales: Real,
    flags: Integer,
) -> None:
    for k, row in enumerate(rows):
        for p, floor in enumerate(floors[k]):
            scale = 1 / np.sqrt(floor)
            scales[row, p] *= scale
            flags[row] |= _UNEQUAL_NOISE * (floor != 1)
            for q in range(floors.shape[1]):
                covariances[row, p, q] *= scale
                covariances[row, q, p] *= scale
        fill_eigenpairs(covariances[row], rounding_error, values[row], vectors[row])
