"""The one path from windows, covariances or eigenvalues to their estimates.

    front end ─► band ─► colour ─► tiles ─► calibration ─► level, decide ─► review

A method that is not `clean` takes only the band, the calibration and the decision. Real-valued
samples leave the path after the band, for that of `real`.
"""

from collections.abc import Iterable, Iterator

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
from ..core.process import one_blas_thread
from ..kernels.covariance import centred, covariance, moments
from .band_filter import Passband
from .decision import decided, levelled
from .doubts import review
from .focus import focus_tiles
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
        own = covariances[np.ix_(rows, channels, channels)]
        part = Batch.of(settings, rounding_error, values[np.ix_(rows, channels)], snapshots, own)
        if settings.method.clean or settings.calibration:
            part.decompose()
        for filled in _filled(part, settings):
            results.add(rows[filled.rows], channels, _counted(filled.batch, channels, settings))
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
    _, channels, length = windows.shape
    given, settings = windows, settings_for(windows, settings)
    if settings.real:
        windows = as_complex(given)
    band = Passband.of(settings, length)
    if band is not None:
        settings.check(channels, band.independent_snapshots)
    if not settings.method.clean:
        return _count_as_given(
            windows, settings, snapshots or length, band, wants_signatures, watch
        )

    earlier = None if past is None or settings.real else Earlier(past.memory.receiver, past.starts)
    received = receive(windows, settings, snapshots or length, earlier, watch)
    raw = received.raw_eigenvalues if band is None else _in_band(windows, band, settings)
    results = Results(received.flags, raw, length, settings, received.amplitudes**2)
    results.working = received.working
    if band is None and received.glance.is_muted.any():
        _count_muted(given, received, results, settings, wants_signatures, watch)
    for rows, used in _countable(received.usable, results, settings, in_order=past is not None):
        for filled in _filled(part_of(received, rows, used), settings):
            part, own_rows = filled.batch, rows[filled.rows]
            own_past = None if past is None else past.select(own_rows)
            if settings.real:
                heard = given[np.ix_(own_rows, used)]
                part = _counted_real(part, settings, watch, band, own_past, heard)
            else:
                mend(part, watch)
                kept = used & (np.cumsum(used) <= part.channels)
                part = _counted(part, kept, settings, wants_signatures, watch, band, own_past)
            results.add(own_rows, used, _on_channels(part, filled))
    return results


def _count_as_given(
    windows: Complex,
    settings: Settings,
    snapshots: int,
    band: Passband | None,
    wants_signatures: bool,
    watch: Watcher | None,
) -> Results:
    """For a method that is not `clean`. The samples keep their precision."""
    covariances, means, raw = moments(windows)
    batch = Batch.of(settings, DOUBLE_ROUNDING, raw, snapshots, covariances, windows)
    # Two snapshots less their mean leave one, in which nothing can be told from noise.
    if settings.removes_mean and windows.shape[2] > 2:
        is_finite = np.isfinite(raw[:, 0])
        less = centred(windows, covariances, means[:, :, 0], means[:, :, 0], is_finite)
        batch.samples, batch.covariances = less.samples, less.covariances
        batch.eigenvalues = np.where(is_finite[:, None], less.eigenvalues, np.nan)
        batch.snapshots -= 1
    usable = _screen(batch, CONSTANT * raw[:, 0])
    if (is_one_sided := lacks_quadrature(windows).any(axis=1) & usable).any():
        batch.flag(is_one_sided, "not_complex")
        usable &= ~is_one_sided

    raw = raw if band is None else _in_band(windows, band, settings)
    results = Results(batch.flags, raw, windows.shape[2], settings)
    if len(rows := np.flatnonzero(usable)):
        part, channels = batch, results.working[0]
        if len(rows) < len(batch):
            part = batch.select(rows)
            part.samples = batch.samples[rows]
        if wants_signatures or settings.calibration or band:
            part.decompose()
        if watch is not None and settings.removes_mean:
            watch("DC offset", part, None)
        for filled in _filled(part, settings):
            part = _counted(filled.batch, channels, settings, wants_signatures, watch, band)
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
    if not usable.all():
        finite = np.all(np.abs(batch.eigenvalues) < 1 / UNDERFLOW, axis=1)
        batch.flag(~finite, "non_finite")
        batch.flag(finite & ~usable, "no_signal")
    return usable


def _count_muted(
    windows: Complex,
    received: Received,
    results: Results,
    settings: Settings,
    wants_signatures: bool,
    watch: Watcher | None,
) -> None:
    """Zeros are no snapshots. So the rest of a partly muted window is counted, by itself."""
    is_muted = received.glance.is_muted & received.usable
    for row in np.flatnonzero(is_muted):
        heard = np.ascontiguousarray(windows[row][None, :, windows[row].any(axis=0)])
        if heard.shape[2] == windows.shape[2]:  # not zeros, but too faint for single precision
            is_muted[row] = False
        elif heard.shape[2] > 2:
            results.copy_row(row, count_samples(heard, settings, None, wants_signatures, watch))
        else:
            results.flag(row, "no_signal")
    received.usable &= ~is_muted


def _countable(
    usable: Mask, results: Results, settings: Settings, in_order: bool = False
) -> Iterator[tuple[Integer, Mask]]:
    """The rows of the usable windows, in groups, each with the channels that it can use."""
    if len(usable) and usable.all() and results.working.all():
        yield np.arange(len(usable)), results.working[0]
        return
    for rows, working in runs(usable, results.working, in_order):
        channels = longest_run(working) if settings.decorrelates else working
        if channels.sum() - settings.smoothing + 1 < settings.estimator.least_channels:
            results.flag(rows, "too_few_channels")
        else:
            yield rows, channels


def _counted(
    batch: Batch,
    channels: Mask,
    settings: Settings,
    wants_signatures: bool = False,
    watch: Watcher | None = None,
    band: Passband | None = None,
    past: Past | None = None,
) -> Batch:
    """Windows that share their working `channels`, from the front end to their counts."""
    clean, watch = settings.method.clean, watch or _unwatched
    if band is not None:
        _cut_band(batch, band, watch, without_images=clean)
    tiled = unfocused = None
    if clean and batch.samples.shape[2]:
        unfocused = batch.eigenvalues.copy(), batch.eigenvectors.copy()
        most = int(batch.snapshots[0])
        batch.snapshots, has_lines = colour(batch.samples, *unfocused, most, batch.is_tolerant)
        decimation = band.decimation if band else 1.0
        memory = None if past is None else past.memory.tiles_for(channels)
        starts = None if past is None else past.starts
        tiled = focus_tiles(batch, settings, decimation, has_lines, memory, starts)
        watch("tiles", batch, tiled)

    whitening = whitener(settings.calibration, channels) if settings.calibration else None
    if whitening is not None:
        batch.set_covariances(np.s_[:], whitening @ batch.covariances @ adjoint(whitening))
        if settings.estimator.needs_samples:
            batch.samples = whitening.astype(batch.samples.dtype) @ batch.samples
        watch("calibration", batch, None)
    batch = levelled(batch, settings, tiled) if clean else decided(batch, settings)
    watch("noise", batch, None)

    if not wants_signatures:
        batch.signatures = batch.signatures[..., :0]
    elif not settings.decorrelates:
        batch.signatures /= batch.scales[:, :, None]
        if whitening is not None:
            batch.signatures = np.linalg.inv(whitening) @ batch.signatures
    if clean:
        review(batch, tiled)
        if unfocused is not None and (past is None or not past.in_step.all()):
            flag_out_of_sync(batch, *unfocused, in_step=False if past is None else past.in_step)
    return batch


def _counted_real(
    batch: Batch,
    settings: Settings,
    watch: Watcher | None,
    band: Passband | None,
    past: Past | None,
    given: Real,
) -> Batch:
    """As `mend` and `_counted`, for windows that were `given` as real samples."""
    watch = watch or _unwatched
    mend_real(batch, watch)
    if band is not None:
        _cut_band(batch, band, watch, without_images=False)
    real_past = None if past is None else RealPast(past.memory.echoes, past.starts, given)
    batch = counted_real(batch, settings, watch, band, real_past)
    batch.signatures = batch.signatures[..., :0]
    review(batch, None)
    return batch


def _cut_band(batch: Batch, band: Passband, watch: Watcher, without_images: bool) -> None:
    batch.samples = band.cut(batch.samples, batch.has_own_mean_out, without_images)
    batch.set_covariances(np.s_[:], covariance(batch.samples)[0])
    batch.snapshots[:], batch.kurtosis[:] = band.independent_snapshots, 1
    watch("band", batch, band)


def _unwatched(*_: object) -> None:
    pass
