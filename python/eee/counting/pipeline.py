"""The one path from windows, covariances or eigenvalues to their estimates.

repair → choose channels → impulses → gain steps → band → colour → tiles → level → decide → review

A method that is not `clean` takes only the band, the calibration and the decision.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.calibration import whitener
from ..conditioning.channels import may_have_bad_channels, working_channels
from ..conditioning.colour import colour
from ..conditioning.decorrelation import longest_run
from ..conditioning.faults import Repaired, is_partly_muted, lacks_quadrature, repair
from ..conditioning.gain_steps import without_gain_steps
from ..conditioning.impulses import mend_impulses
from ..conditioning.sync import flag_out_of_sync
from ..core.estimate import Estimates
from ..core.hermitian import DOUBLE_ROUNDING, decompose, eigenvalues
from ..core.numeric import Complex, Integer, Mask, Real, adjoint
from ..core.process import one_blas_thread
from ..kernels.covariance import covariance, moments, without_means
from .band_filter import Passband
from .decision import decided, levelled
from .doubts import review
from .focus import focus_tiles
from .memory import Past
from .results import Results
from .settings import Settings

_CONSTANT = 1e-12  # derived: the share of a window's power that rounding leaves of a pure mean
_UNDERFLOW = 1e-250  # derived: powers beyond this, either way, leave double precision no room

Watcher = Callable[[str, Batch, Any], None]
"""Is shown the batch after each step, with the step's name and what it found."""


def _unwatched(*_: Any) -> None:
    pass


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
    results = Results(batch, values, snapshots, settings)
    usable = _screen(batch, 0.0)
    if valid is not None:
        batch.flag(~valid, "invalid_covariance")
        usable &= valid
    for rows, channels, part in _parts(batch, usable, settings, results):
        results.add(rows, channels, _counted(part, channels, settings, False, _unwatched))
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
        if settings.method.clean:
            review(part, None)
        results.add(rows, np.ones(batch.channels, bool), part)
    return results.estimate()


@one_blas_thread
def count_samples(
    windows: Complex,
    settings: Settings,
    snapshots: int | None = None,
    wants_signatures: bool = False,
    watch: Watcher = _unwatched,
    past: Past | None = None,
) -> Results:
    """What `count_windows` makes its estimates from."""
    count, channels, length = windows.shape
    clean, band = settings.method.clean, Passband.of(settings, length)
    repaired = repair(windows) if clean else Repaired(windows, np.zeros(count, int), np.ones(count))
    batch, raw = _measured(repaired.windows, settings, snapshots or length)
    batch.flags |= repaired.flags
    least_power, raw = _CONSTANT * raw[:, 0], raw / repaired.scales[:, None] ** 2
    if band is not None:
        settings.check(channels, band.independent_snapshots)
        raw = covariance(band.cut(windows, settings.removes_mean))[1]
    elif (changed := repaired.flags > 0).any():
        raw[changed] = covariance(windows[changed])[1]
    results = Results(batch, raw, length, settings, repaired.scales**-2)
    usable = _screen(batch, least_power)

    one_sided = lacks_quadrature(windows) & usable[:, None]
    batch.flag(np.any(one_sided, axis=1), "not_complex")
    if not clean:
        usable &= ~one_sided.any(axis=1)
    else:
        usable &= ~one_sided.all(axis=1)
        results.working[usable] = ~one_sided[usable]
        muted = usable & is_partly_muted(windows) & (settings.bandwidth is None)
        for row in np.flatnonzero(muted):  # zeros are no snapshots, so only the rest is counted
            heard = np.ascontiguousarray(windows[row][None, :, windows[row].any(axis=0)])
            if heard.shape[2] > 2:
                results.copy_row(row, count_samples(heard, settings, None, wants_signatures, watch))
            else:
                batch.flag(row, "no_signal")
        usable &= ~muted
    for rows, used, part in _parts(batch, usable, settings, results, in_order=past is not None):
        own_past = None if past is None else past.select(rows)
        counted = _counted(part, used, settings, wants_signatures, watch, band, own_past)
        results.add(rows, used, counted)
    return results


def _measured(windows: Complex, settings: Settings, snapshots: int) -> tuple[Batch, Real]:
    """The windows less their means; and their eigenvalues with the means."""
    covariances, offsets, raw = moments(windows)
    values = raw
    # Two snapshots less their mean leave one, in which nothing can be told from noise.
    if settings.removes_mean and windows.shape[2] > 2:
        windows, covariances, values = without_means(windows, covariances, offsets, raw)
        snapshots -= 1
    return Batch.of(settings, DOUBLE_ROUNDING, values, snapshots, covariances, windows), raw


def _screen(batch: Batch, least_power: Real | float) -> Mask:
    """Which windows can be counted. The others are flagged."""
    finite = np.all(np.abs(batch.eigenvalues) < 1 / _UNDERFLOW, axis=1)
    usable = finite & (batch.eigenvalues[:, 0] > least_power + _UNDERFLOW)
    batch.flag(~finite, "non_finite")
    batch.flag(finite & ~usable, "no_signal")
    return usable


def _parts(
    batch: Batch, usable: Mask, settings: Settings, results: Results, in_order: bool = False
) -> Iterator[tuple[Integer, Mask, Batch]]:
    """The usable windows, grouped by which channels work in them, and with only those."""
    if not usable.any():
        return
    snapshots, left = int(batch.snapshots[0]), usable.copy()
    if settings.method.clean and (odd := usable & may_have_bad_channels(batch)).any():
        found = working_channels(batch.covariances[odd], snapshots, batch.rounding_error)
        results.working[odd] &= found
    if usable.all() and results.working.all():
        yield np.arange(len(batch)), results.working[0], batch
        return
    while left.any():
        channels = results.working[left.argmax()]
        alike = (results.working == channels).all(axis=1)
        if in_order:  # only up to the next change
            alike &= np.cumsum(left & ~alike) == 0
        rows = np.flatnonzero(left & alike)
        left[rows] = False
        channels = longest_run(channels) if settings.decorrelates else channels
        if channels.sum() - settings.smoothing + 1 < settings.estimator.least_channels:
            batch.flag(rows, "too_few_channels")
            continue
        samples, values = batch.samples, batch.eigenvalues[np.ix_(rows, channels)]
        if len(rows) < len(batch) or not channels.all():
            samples = np.ascontiguousarray(samples[np.ix_(rows, channels)])
        covariances = batch.covariances[np.ix_(rows, channels, channels)]
        part = Batch.of(settings, batch.rounding_error, values, snapshots, covariances, samples)
        part.flags = batch.flags[rows]
        yield rows, channels, part


def _counted(
    batch: Batch,
    channels: Mask,
    settings: Settings,
    wants_signatures: bool,
    watch: Watcher,
    band: Passband | None = None,
    past: Past | None = None,
) -> Batch:
    """Windows that share their working `channels`, from their covariances to their counts."""
    clean, has_samples = settings.method.clean, batch.samples.shape[2] > 0
    if clean or wants_signatures or settings.calibration or band:
        batch.eigenvalues, batch.eigenvectors = decompose(batch.covariances, batch.rounding_error)
    watch("receiver", batch, channels)
    if clean and has_samples:
        mend_impulses(batch)
        watch("impulses", batch, None)
        batch.samples, stepped = without_gain_steps(
            batch.samples, batch.eigenvalues, batch.eigenvectors
        )
        if stepped.any():
            batch.set_covariances(stepped, covariance(batch.samples[stepped])[0])
            batch.flag(stepped, "ghosts")
        watch("gain steps", batch, stepped)
    if band is not None:
        batch.samples = band.cut(batch.samples, settings.removes_mean, without_images=clean)
        batch.set_covariances(np.s_[:], covariance(batch.samples)[0])
        batch.snapshots[:], batch.kurtosis[:] = band.independent_snapshots, 1
        watch("band", batch, band)
    tiled = unfocused = None
    if clean and has_samples:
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
        if unfocused is not None:
            flag_out_of_sync(batch, *unfocused)
    return batch
