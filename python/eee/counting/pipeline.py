"""The one path from windows, covariances or eigenvalues to their estimates.

measure → screen → choose channels → whiten → prepare → decide → explain → Estimate
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..conditioning.batch import Batch, Explanation
from ..conditioning.calibration import whitener
from ..conditioning.channels import working_channels
from ..conditioning.decorrelation import longest_run
from ..conditioning.faults import Repaired, is_partly_muted, lacks_quadrature, repair
from ..core.estimate import Estimates
from ..core.hermitian import DOUBLE_ROUNDING, decompose, eigenvalues
from ..core.numeric import Complex, Integer, Mask, Real, adjoint
from ..core.process import one_blas_thread
from ..kernels.covariance import moments, without_means
from .band_filter import Band, cut, spectrum
from .decision import decided
from .method import Stages
from .results import Results
from .settings import Settings

_CONSTANT = 1e-12  # derived: the share of a window's power that rounding leaves of a pure mean
_UNDERFLOW = 1e-250  # derived: powers beyond this, either way, leave double precision no room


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
    return results.estimate(), results.signatures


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
        part = decided(batch.select(rows), settings)
        for review in settings.stages.review:
            review(part)
        results.add(rows, np.ones(batch.channels, bool), part)
    return results.estimate()


@one_blas_thread
def _count_samples(
    windows: Complex, settings: Settings, snapshots: int | None, wants_signatures: bool
) -> Results:
    count, _, length = windows.shape
    repaired = Repaired(windows, np.zeros(count, int), np.ones(count))
    if settings.stages.checks_input:
        repaired = repair(windows)
    batch, raw = _measured(repaired.windows, settings, snapshots or length)
    batch.flags |= repaired.flags
    least_power = _CONSTANT * raw[:, 0]
    raw = raw / repaired.scales[:, None] ** 2
    if (changed := repaired.flags > 0).any():
        raw[changed] = _measured(windows[changed], settings, length)[1]
    results = Results(batch, raw, length, settings, repaired.scales**-2)
    usable = _screen(batch, least_power)

    one_sided = lacks_quadrature(windows) & usable[:, None]
    batch.flag(np.any(one_sided, axis=1), "not_complex")
    if not settings.stages.checks_input:
        usable &= ~one_sided.any(axis=1)
    else:
        usable &= ~one_sided.all(axis=1)
        results.working[usable] = ~one_sided[usable]
        muted = usable & is_partly_muted(windows) & (settings.bandwidth is None)
        for row in np.flatnonzero(muted):  # zeros are no snapshots, so only the rest is counted
            heard = np.ascontiguousarray(windows[row][None, :, windows[row].any(axis=0)])
            if heard.shape[2] > 2:
                results.copy_row(row, _count_samples(heard, settings, None, wants_signatures))
            else:
                batch.flag(row, "no_signal")
        usable &= ~muted
    _count(batch, usable, settings, results, wants_signatures)
    return results


def _measured(windows: Complex, settings: Settings, snapshots: int) -> tuple[Batch, Real]:
    """The windows' band of interest, less its mean; and its eigenvalues with the mean."""
    # Two snapshots less their mean leave one, in which nothing can be told from noise.
    removes_mean = settings.removes_mean and windows.shape[2] > 2
    band = Band.of(settings, windows.shape[2])
    if band is not None:
        windows = cut(spectrum(windows, removes_mean), *band)
        snapshots, removes_mean = band.independent_snapshots, False
        settings.check(windows.shape[1], snapshots)
    covariances, offsets, raw = moments(windows)
    values = raw
    if removes_mean:
        windows, covariances, values = without_means(windows, covariances, offsets, raw)
        snapshots -= 1
    batch = Batch.of(
        settings, DOUBLE_ROUNDING, values, snapshots, covariances=covariances, samples=windows
    )
    batch.dc_frequency = 0.0 if band is None else band.dc_frequency
    return batch, raw


def _screen(batch: Batch, least_power: Real | float) -> Mask:
    """Which windows can be counted. The others are flagged."""
    finite = np.all(np.abs(batch.eigenvalues) < 1 / _UNDERFLOW, axis=1)
    usable = finite & (batch.eigenvalues[:, 0] > least_power + _UNDERFLOW)
    batch.flag(~finite, "non_finite")
    batch.flag(finite & ~usable, "no_signal")
    return usable


def _count(
    batch: Batch, usable: Mask, settings: Settings, results: Results, wants_signatures: bool
) -> None:
    stages = settings.stages
    if stages.checks_input and usable.any():
        results.working[usable] &= working_channels(
            batch.covariances[usable], batch.nominal_snapshots, batch.rounding_error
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
        part = _explained(_levelled(part, settings), stages.explain, _levelled, settings)
        if not settings.decorrelates and part.signatures.size:
            part.signatures /= part.scales[:, :, None]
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
        batch.nominal_snapshots,
        dc_frequency=batch.dc_frequency,
        covariances=batch.covariances[np.ix_(rows, channels, channels)],
        samples=samples,
        flags=batch.flags[rows],
    )


def _levelled(batch: Batch, settings: Settings) -> Batch:
    return _explained(decided(batch, settings), settings.stages.level, decided, settings)


def _explained(
    batch: Batch,
    steps: Sequence[Explanation],
    recount: Callable[[Batch, Settings], Batch],
    settings: Settings,
) -> Batch:
    """Propose, recount, accept."""
    for step in steps:
        for proposal in step(batch):
            recounted = recount(proposal.batch, settings)
            accepted = proposal.accepts(recounted)
            if accepted.any():
                recounted.flag(accepted, proposal.flag)
                batch.replace_rows(proposal.rows[accepted], recounted, accepted)
    return batch
