"""The one path from windows, covariances or eigenvalues to their estimates.

    front end ─► band ─► colour ─► tiles ─► calibration ─► level, decide ─► review

A method that is not `clean` takes only the band, the calibration and the decision. Real-valued
samples leave the path after the band, for that of `real`.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.calibration import whitener
from ..conditioning.channels import may_have_bad_channels, working_channels
from ..conditioning.colour import colour
from ..conditioning.decorrelation import longest_run
from ..conditioning.empty import Filled, filled_dimensions
from ..conditioning.faults import lacks_quadrature
from ..conditioning.front_end import Watcher, mend, part_of, receive, runs
from ..conditioning.received import CONSTANT, UNDERFLOW, Earlier, Received
from ..conditioning.sync import flag_out_of_sync
from ..core.estimate import Estimates
from ..core.hermitian import DOUBLE_ROUNDING, eigenvalues
from ..core.numeric import Complex, Integer, Mask, Real, adjoint
from ..core.pacing import NOMINAL_RATE
from ..core.process import one_blas_thread
from ..kernels.covariance import centred, covariance, moments
from .band_filter import Passband
from .decision import decided, levelled
from .doubts import review
from .focus import Tiled, focus_tiles
from .memory import Past
from .real import RealPast, as_complex, counted_real, mend_real, settings_for
from .results import Results
from .settings import Settings


def count_windows(
    windows: Complex, settings: Settings, snapshots: int | None = None, past: Past | None = None
) -> Estimates:
    """Count (W, P, N) windows. `snapshots` is how many are independent, if they were filtered."""
    return count_samples(windows, settings, snapshots, past=past).estimate()


def count_with_signatures(
    windows: Complex, settings: Settings, snapshots: int | None = None, past: Past | None = None
) -> tuple[Estimates, Complex]:
    """As `count_windows`, with each window's signatures (W, P, P).

    They are the cleaned covariance's eigenvectors, carried back to the input's channels: the
    first `count` columns span the sources. A channel that was not used has a row of zeros.
    """
    results = count_samples(windows, settings, snapshots, wants_signatures=True, past=past)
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
    batch = Batch.of(settings, rounding_error, values, snapshots, covariances)
    results = Results(batch.flags, values, snapshots, settings)
    usable = _screen(batch, 0.0)
    if valid is not None:
        batch.flag(~valid, "invalid_covariance")
        usable &= valid
    if settings.method.clean:
        odd = usable & may_have_bad_channels(values, covariances, rounding_error)
        if odd.any():
            results.working[odd] = working_channels(covariances[odd], snapshots, rounding_error)
    for rows, channels in _countable(usable, results, settings):
        matrices = covariances[np.ix_(rows, channels, channels)]
        part = Batch.of(
            settings, rounding_error, values[np.ix_(rows, channels)], snapshots, matrices
        )
        if settings.method.clean or settings.calibration:
            part.decompose()
        for filled in _filled(part, settings):
            results.add(
                rows[filled.rows], channels, _counted(filled.batch, channels, _Job(settings))
            )
    return results.estimate()


def count_spectra(
    values: Real, snapshots: int, settings: Settings, rounding_error: float
) -> Estimates:
    """Count descending (W, P) eigenvalues. No cleaning step can work without the matrix."""
    batch = Batch.of(settings, rounding_error, values, snapshots)
    results = Results(batch.flags, values, snapshots, settings)
    rows = np.flatnonzero(_screen(batch, 0.0))
    if len(rows):
        for filled in _filled(batch.select(rows), settings):
            part = decided(filled.batch, settings)
            if settings.method.clean:
                review(part, None)
            results.add(rows[filled.rows], np.ones(batch.channels, bool), part)
    return results.estimate()


class _Job(NamedTuple):
    """What is asked of one batch of windows."""

    settings: Settings
    band: Passband | None = None
    wants_signatures: bool = False
    watch: Watcher | None = None

    @classmethod
    def of(
        cls,
        windows: Complex,
        settings: Settings,
        wants_signatures: bool = False,
        watch: Watcher | None = None,
    ) -> "_Job":
        settings = settings_for(windows, settings)
        band = Passband.of(settings, windows.shape[2])
        if band is not None:
            settings.check(windows.shape[1], band.independent_snapshots)
        return cls(settings, band, wants_signatures, watch)

    def show(self, step: str, batch: Batch, found: object = None) -> None:
        if self.watch is not None:
            self.watch(step, batch, found)


@one_blas_thread
def count_samples(
    windows: Complex,
    settings: Settings,
    snapshots: int | None = None,
    wants_signatures: bool = False,
    watch: Watcher | None = None,
    past: Past | None = None,
) -> Results:
    """What `count_windows` makes its estimates from. Windows with a `past` are a stream's."""
    job = _Job.of(windows, settings, wants_signatures, watch)
    return _begin(windows, snapshots or windows.shape[2], job, past)()


@one_blas_thread
def begin_count(windows: Complex, settings: Settings, past: Past) -> Callable[[], Results]:
    """Take a stream's windows through the front end. Call the result for the rest of the count.

    The two halves use different parts of the memory. So another thread may finish one batch while
    this one begins the next.
    """
    return one_blas_thread(_begin(windows, windows.shape[2], _Job.of(windows, settings), past))


def _begin(given: Complex, snapshots: int, job: _Job, past: Past | None) -> Callable[[], Results]:
    settings = job.settings
    windows = as_complex(given) if settings.real else given
    if not settings.method.clean:
        return partial(_count_as_given, windows, snapshots, job)
    earlier = None if past is None or settings.real else Earlier(past.memory.receiver, past.starts)
    received = receive(windows, settings, snapshots, earlier, job.watch)
    raw = received.raw_eigenvalues if job.band is None else _in_band(windows, job.band, settings)
    results = Results(received.flags, raw, windows.shape[2], settings, received.amplitudes**2)
    results.working = received.working
    if job.band is None and np.count_nonzero(received.probe.is_muted):
        _count_muted(given, received, results, job)

    parts = []
    for rows, used in _countable(received.usable, results, settings, in_order=past is not None):
        for filled in _filled(part_of(received, rows, used), settings):
            if not settings.real:
                mend(filled.batch, job.watch)
            parts.append((rows[filled.rows], used, filled))

    def finish() -> Results:
        for rows, used, filled in parts:
            part, its_past = filled.batch, None if past is None else past.select(rows)
            if settings.real:
                part = _counted_real(part, job, its_past, given[np.ix_(rows, used)])
            else:
                part = _counted(part, used & (used.cumsum() <= part.channels), job, its_past)
            results.add(rows, used, _on_channels(part, filled))
        return results

    return finish


def _count_as_given(windows: Complex, snapshots: int, job: _Job) -> Results:
    """For a method that is not `clean`. The samples keep their precision."""
    settings = job.settings
    covariances, means, raw = moments(windows)
    batch = Batch.of(settings, DOUBLE_ROUNDING, raw, snapshots, covariances, windows)
    # Two snapshots less their mean leave one, in which nothing can be told from noise.
    if settings.removes_mean and windows.shape[2] > 2:
        is_finite = np.isfinite(raw[:, 0])
        less = centred(windows, covariances, means[:, :, 0], means[:, :, 0], is_finite)
        batch.samples, batch.covariances = less.samples, less.covariances
        batch.eigenvalues = np.where(is_finite[:, None], less.eigenvalues, np.nan)
        batch.snapshots -= 1
    usable = _screen(batch, CONSTANT * raw[:, 0] if settings.removes_mean else 0.0)
    if np.count_nonzero(is_one_sided := lacks_quadrature(windows)):
        batch.flag(is_one_sided.any(axis=1) & usable, "not_complex")
        usable &= ~is_one_sided.any(axis=1)

    raw = raw if job.band is None else _in_band(windows, job.band, settings)
    results = Results(batch.flags, raw, windows.shape[2], settings)
    if len(rows := usable.nonzero()[0]):
        part, channels = batch, results.working[0]
        if len(rows) < len(batch):
            part = batch.select(rows)
            part.samples = batch.samples[rows]
        if job.wants_signatures or settings.calibration or job.band:
            part.decompose()
        if settings.removes_mean:
            job.show("DC offset", part)
        for filled in _filled(part, settings):
            part = _counted(filled.batch, channels, job)
            results.add(rows[filled.rows], channels, _on_channels(part, filled))
    return results


def _filled(batch: Batch, settings: Settings) -> Iterable[Filled]:
    """Without empty dimensions. A calibration and decorrelation need every channel in its place."""
    if settings.calibration is not None or settings.decorrelates:
        return [Filled(np.arange(len(batch)), batch, None)]
    return filled_dimensions(batch, settings.beta, settings.estimator.least_channels)


def _on_channels(batch: Batch, filled: Filled) -> Batch:
    """The counted batch, with any signatures carried back from the filled dimensions."""
    if filled.to_channels is not None and batch.signatures.size:
        batch.signatures = filled.to_channels @ batch.signatures
    return batch


def _in_band(windows: Complex, band: Passband, settings: Settings) -> Real:
    """The plain eigenvalues (W, P) of the band."""
    return covariance(band.cut(windows, settings.removes_mean))[1]


def _screen(batch: Batch, least_power: Real | float) -> Mask:
    """Which windows can be counted. The others are flagged."""
    largest = batch.eigenvalues[:, 0]
    usable = (largest > least_power + UNDERFLOW) & (largest < 1 / UNDERFLOW)
    usable &= batch.eigenvalues[:, -1] > -np.inf
    if np.count_nonzero(usable) < len(usable):
        finite = np.all(np.abs(batch.eigenvalues) < 1 / UNDERFLOW, axis=1)
        batch.flag(~finite, "non_finite")
        batch.flag(finite & ~usable, "no_signal")
    return usable


def _count_muted(windows: Complex, received: Received, results: Results, job: _Job) -> None:
    """Zeros are no snapshots. So the rest of a partly muted window is counted, by itself."""
    is_muted = received.probe.is_muted & received.usable
    for row in np.flatnonzero(is_muted):
        heard = np.ascontiguousarray(windows[row][None, :, windows[row].any(axis=0)])
        if heard.shape[2] == windows.shape[2]:  # not zeros, but too faint for single precision
            is_muted[row] = False
        elif heard.shape[2] > 2:
            results.copy_row(row, _begin(heard, heard.shape[2], job, past=None)())
        else:
            results.flag(row, "no_signal")
    received.usable &= ~is_muted


def _countable(
    usable: Mask, results: Results, settings: Settings, in_order: bool = False
) -> Iterator[tuple[Integer, Mask]]:
    """The rows of the usable windows, in groups, each with the channels that it can use."""
    if 0 < np.count_nonzero(usable[:, None] & results.working) == results.working.size:
        yield np.arange(len(usable)), results.working[0]
        return
    for rows, working in runs(usable, results.working, in_order):
        channels = longest_run(working) if settings.decorrelates else working
        if channels.sum() - settings.smoothing + 1 < settings.estimator.least_channels:
            results.flag(rows, "too_few_channels")
        else:
            yield rows, channels


def _counted(batch: Batch, channels: Mask, job: _Job, past: Past | None = None) -> Batch:
    """Windows that share their working `channels`, from the front end to their counts."""
    settings, clean = job.settings, job.settings.method.clean
    _cut_band(batch, job, without_images=clean)
    tiled = unfocused = None
    if clean and batch.samples.shape[2]:
        if past is None or np.count_nonzero(past.in_step) < len(batch):
            unfocused = batch.eigenvalues.copy(), batch.eigenvectors.copy()
        tiled = _focused(batch, channels, job, past)

    whitening = whitener(settings.calibration, channels) if settings.calibration else None
    if whitening is not None:
        batch.set_covariances(np.s_[:], whitening @ batch.covariances @ adjoint(whitening))
        if settings.estimator.needs_samples:
            batch.samples = whitening.astype(batch.samples.dtype) @ batch.samples
        job.show("calibration", batch)
    batch = levelled(batch, settings, tiled) if clean else decided(batch, settings)
    job.show("noise", batch)

    if not job.wants_signatures:
        batch.signatures = batch.signatures[..., :0]
    elif not settings.decorrelates:
        batch.signatures /= batch.scales[:, :, None]
        if whitening is not None:
            batch.signatures = np.linalg.inv(whitening) @ batch.signatures
    if clean:
        review(batch, tiled)
    if unfocused is not None:
        flag_out_of_sync(batch, *unfocused, in_step=False if past is None else past.in_step)
    return batch


def _focused(batch: Batch, channels: Mask, job: _Job, past: Past | None) -> Tiled | None:
    """Give the batch its independent snapshots and its focused covariances."""
    settings, decimation = job.settings, job.band.decimation if job.band else 1.0
    if past is None:
        eigenpairs, most = (batch.eigenvalues, batch.eigenvectors), int(batch.snapshots[0])
        batch.snapshots, has_lines = colour(batch.samples, *eigenpairs, most, batch.is_tolerant)
        tiled = focus_tiles(batch, settings, decimation, always=has_lines)
    else:
        rate = settings.sample_rate or NOMINAL_RATE
        batch.snapshots = past.memory.receiver.colour.snapshots(batch, past.starts, rate)
        memory = past.tiles_for(channels)
        tiled = focus_tiles(batch, settings, decimation, True, memory, past.starts)
    job.show("tiles", batch, tiled)
    return tiled


def _counted_real(batch: Batch, job: _Job, past: Past | None, given: Real) -> Batch:
    """As `mend` and `_counted`, for windows that were `given` as real samples."""
    unmended, batch.owns_samples = batch.samples, False  # so that no step writes to them
    mend_real(batch, job.show)
    _cut_band(batch, job, without_images=False)
    real_past = None if past is None else RealPast(past.memory.echoes, past.starts, given)
    batch = counted_real(batch, unmended, job.settings, job.show, job.band, real_past)
    batch.signatures /= batch.scales[:, :, None]
    review(batch, None)
    return batch


def _cut_band(batch: Batch, job: _Job, without_images: bool) -> None:
    """Keep only the band of interest, if there is one."""
    if (band := job.band) is None:
        return
    batch.samples = band.cut(batch.samples, batch.has_own_mean_out, without_images)
    batch.set_covariances(np.s_[:], covariance(batch.samples)[0])
    batch.snapshots[:], batch.kurtosis[:] = band.independent_snapshots, 1
    job.show("band", batch, band)
