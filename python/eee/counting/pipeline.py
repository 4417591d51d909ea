"""The one path from windows, covariances or eigenvalues to their estimates.

measure → screen → choose channels → whiten → prepare → decide → explain → Estimate
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..cleaning.batch import Batch, Explanation
from ..cleaning.calibration import whitener
from ..cleaning.channels import is_clipped, working_channels
from ..cleaning.decorrelation import decorrelate, longest_run
from ..core.estimate import Estimates
from ..core.hermitian import DOUBLE_ROUNDING, decompose, eigenvalues, floored
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, from_db
from ..estimators.estimator import Evidence
from ..kernels.covariance import moments, without_means
from .band_filter import Band, cut, spectrum
from .method import Stages
from .results import Results
from .settings import Settings

_CONSTANT = 1e-12  # derived: the share of a window's power that rounding leaves of a pure mean


def count_windows(windows: Complex, settings: Settings, snapshots: int | None = None) -> Estimates:
    """Count (W, P, N) windows. `snapshots` is how many are independent, if they were filtered."""
    return _count_samples(windows, settings, snapshots, wants_signatures=False).estimate()


def count_with_signatures(
    windows: Complex, settings: Settings, snapshots: int | None = None
) -> tuple[Estimates, Complex]:
    """As `count_windows`, with each window's signatures (W, P, P).

    They are the cleaned covariance's eigenvectors, carried back to the input's channels: the
    first `count` columns span the sources. A channel that was not used has a row of zeros.
    """
    results = _count_samples(windows, settings, snapshots, wants_signatures=True)
    return results.estimate(), results.signatures()


def count_covariances(
    covariances: Complex,
    snapshots: int,
    settings: Settings,
    rounding_error: float,
    valid: Mask | None = None,
) -> Estimates:
    """Count (W, P, P) matrices. Those that are not `valid` get no count."""
    values = eigenvalues(covariances)
    batch = Batch.of(settings, rounding_error, values, snapshots, covariances=covariances)
    results = Results(batch, values, snapshots, settings)
    usable = _screen(batch, 0.0)
    if valid is not None:
        batch.flag(~valid, "invalid_covariance")
        usable &= valid
    _count(batch, usable, settings, results, wants_signatures=False)
    return results.estimate()


def count_spectra(
    values: Real, snapshots: int, settings: Settings, rounding_error: float
) -> Estimates:
    """Count descending (W, P) eigenvalues. No cleaning step can work without the matrix."""
    batch = Batch.of(settings, rounding_error, values, snapshots)
    results = Results(batch, values, snapshots, settings)
    rows = np.flatnonzero(_screen(batch, 0.0))
    if len(rows):
        results.add(rows, np.ones(batch.channels, bool), _decided(batch.select(rows), settings))
    return results.estimate()


def _count_samples(
    windows: Complex, settings: Settings, snapshots: int | None, wants_signatures: bool
) -> Results:
    length = windows.shape[2]
    snapshots = snapshots or length
    # Two snapshots less their mean leave one, in which nothing can be told from noise.
    removes_mean = settings.removes_mean and length > 2
    samples = windows
    if (band := Band.of(settings, length)) is not None:
        samples = cut(spectrum(windows, removes_mean), band)
        snapshots, removes_mean = band.independent_snapshots, False
        settings.check(windows.shape[1], snapshots)
    covariances, offsets, raw = moments(samples)
    values = raw
    if removes_mean:
        samples, covariances, values = without_means(samples, covariances, offsets, raw)
        snapshots -= 1

    batch = Batch.of(
        settings, DOUBLE_ROUNDING, values, snapshots, covariances=covariances, samples=samples
    )
    results = Results(batch, raw, length, settings)
    usable = _screen(batch, _CONSTANT * raw[:, 0])
    if settings.stages.checks_channels:
        batch.flag(is_clipped(windows) & usable, "clipped")
    _count(batch, usable, settings, results, wants_signatures)
    return results


def _screen(batch: Batch, least_power: Real | float) -> Mask:
    """Which windows can be counted. The others are flagged."""
    finite = np.isfinite(batch.eigenvalues.sum(axis=1))
    usable = finite & (batch.eigenvalues[:, 0] > least_power)
    batch.flag(~finite, "non_finite")
    batch.flag(finite & ~usable, "no_signal")
    return usable


def _count(
    batch: Batch, usable: Mask, settings: Settings, results: Results, wants_signatures: bool
) -> None:
    stages = settings.stages
    if stages.checks_channels and usable.any():
        results.working[usable] = working_channels(
            batch.covariances[usable], batch.snapshots[0], batch.rounding_error
        )
    for rows, channels in _groups(usable, results.working):
        if settings.decorrelates:
            channels = longest_run(channels)
        if channels.sum() - settings.smoothing + 1 < settings.estimator.least_channels:
            batch.flag(rows, "too_few_channels")
            continue
        part = _part(batch, rows, channels)
        whitening = whitener(settings.calibration, channels) if settings.calibration else None
        if whitening is not None:
            part.covariances = whitening @ part.covariances @ adjoint(whitening)
            part.samples = whitening.astype(part.samples.dtype) @ part.samples
        if wants_signatures or whitening is not None or stages != Stages():
            part.eigenvalues, part.eigenvectors = decompose(part.covariances, part.rounding_error)
        for prepare in stages.prepare:
            prepare(part)
        part = _explained(_decided(part, settings), stages.explain, settings)
        for review in stages.review:
            review(part)
        if whitening is not None and not settings.decorrelates:
            part.signatures = np.linalg.inv(whitening) @ part.signatures
        results.add(rows, channels, part)


def _groups(usable: Mask, working: Mask) -> Iterator[tuple[Integer, Mask]]:
    """The usable windows, grouped by which channels work in them."""
    left = usable.copy()
    while left.any():
        channels = working[left.argmax()]
        alike = left & (working == channels).all(axis=1)
        left &= ~alike
        yield np.flatnonzero(alike), channels


def _part(batch: Batch, rows: Integer, channels: Mask) -> Batch:
    samples = batch.samples
    if len(rows) < len(batch) or not channels.all():
        samples = np.ascontiguousarray(samples[np.ix_(rows, channels)])
    return Batch.of(
        batch.options,
        batch.rounding_error,
        batch.eigenvalues[np.ix_(rows, channels)],
        batch.snapshots[rows],
        covariances=batch.covariances[np.ix_(rows, channels, channels)],
        samples=samples,
        flags=batch.flags[rows],
    )


def _explained(batch: Batch, steps: Sequence[Explanation], settings: Settings) -> Batch:
    """Propose, recount, accept. A proposal is recounted with the steps before its own."""
    for i, step in enumerate(steps):
        for proposal in step(batch):
            recounted = _explained(_decided(proposal.batch, settings), steps[:i], settings)
            accepted = proposal.accepts(recounted)
            if accepted.any():
                recounted.flag(accepted, proposal.flag)
                batch.replace_rows(proposal.rows[accepted], recounted, accepted)
    return batch


def _decided(batch: Batch, settings: Settings) -> Batch:
    """The batch with the estimator's counts."""
    values, signatures = batch.eigenvalues, batch.eigenvectors
    if settings.decorrelates or (batch.noise_floors != 1).any():
        gains = np.sqrt(batch.noise_floors)[:, :, None]
        levelled = batch.covariances / gains / gains.swapaxes(1, 2)
        averaged = decorrelate(levelled, settings.forward_backward, settings.smoothing)
        values, signatures = decompose(averaged, batch.rounding_error)
        signatures = signatures if settings.decorrelates else signatures * gains

    relative = floored(values / values[:, :1], batch.rounding_error)
    samples = batch.samples.astype(complex) if settings.estimator.needs_samples else None
    count, scores = np.empty(len(batch), int), np.full(values.shape, np.nan)
    snapshots = batch.effective_snapshots
    for size in set(snapshots.tolist()):
        rows = snapshots == size
        evidence = Evidence(
            relative[rows],
            size,
            settings.false_alarm,
            settings.noise_tolerance_db,
            samples,
            values[rows, 0],
        )
        count[rows], given = settings.estimator.decide(evidence)
        scores[rows, : given.shape[1]] = given
    if settings.dynamic_range_db is not None:
        count = np.minimum(count, (relative >= from_db(-settings.dynamic_range_db)).sum(axis=1))
    return replace(
        batch,
        count=count,
        counted_eigenvalues=np.maximum(values, 0),
        scores=scores,
        signatures=signatures.copy(),
    )
