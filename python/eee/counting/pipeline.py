"""The one path from checked windows, covariances or spectra to their tally."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..covariance.calibration import whitener
from ..covariance.channels import is_clipped, working_channels
from ..covariance.decorrelation import decorrelate, longest_run
from ..covariance.sample import DOUBLE_FLOOR, covariance, decompose, eigenvalues, without_means
from ..numeric import Complex, Integer, Mask, Real, adjoint
from . import robust
from .band import Band, cut, spectrum
from .settings import Settings
from .tally import Tally
from .verdict import Verdict, judge

_CONSTANT = 1e-12  # of a window's power; what rounding leaves when its mean is all there is


def count_windows(
    windows: Complex, settings: Settings, subspaces: bool = False, independent: int | None = None
) -> Tally:
    """Count (windows, channels, samples).

    `subspaces` keeps the signatures. `independent` is what filtered samples are worth.
    """
    length = windows.shape[2]
    snapshots = independent or length
    # Two snapshots less their mean leave one, in which nothing can be told from noise.
    removes_mean = settings.removes_mean and length > 2
    centred = windows
    if (band := Band.of(settings, length)) is not None:
        centred = cut(spectrum(windows, removes_mean), band)
        snapshots, removes_mean = band.independent_snapshots, False
        settings.check(windows.shape[1], snapshots)

    covariances, raw = covariance(centred)
    values = raw
    if removes_mean:
        centred, covariances, values = without_means(centred, covariances, raw)
        snapshots -= 1
    tally = Tally(raw, length, settings)
    usable = _screen(tally, values, _CONSTANT * raw[:, 0])
    if settings.is_robust:
        tally.flag(is_clipped(windows) & usable, "clipped")
    _count(tally, usable, covariances, values, snapshots, settings, centred, subspaces=subspaces)
    return tally


def count_covariances(
    covariances: Complex,
    snapshots: int,
    settings: Settings,
    floor: float,
    valid: Mask | None = None,
) -> Tally:
    """Count (windows, channels, channels) whose rounding error is `floor`."""
    values = eigenvalues(covariances)
    tally = Tally(values, snapshots, settings)
    usable = _screen(tally, values, 0.0)
    if valid is not None:
        tally.flag(~valid, "invalid_covariance")
        usable &= valid
    _count(tally, usable, covariances, values, snapshots, settings, floor=floor)
    return tally


def count_spectra(values: Real, snapshots: int, settings: Settings, floor: float) -> Tally:
    """Count descending (windows, channels) eigenvalues."""
    tally = Tally(values, snapshots, settings)
    rows = np.flatnonzero(_screen(tally, values, 0.0))
    if len(rows):
        verdict = _judge_values(values[rows], snapshots, settings, floor)
        tally.record(rows, np.ones(values.shape[1], bool), verdict)
    return tally


def _screen(tally: Tally, values: Real, least: Real | float) -> Mask:
    finite = np.isfinite(values.sum(axis=1))
    usable = finite & (values[:, 0] > least)
    tally.flag(~finite, "non_finite")
    tally.flag(finite & ~usable, "no_signal")
    return usable


def _count(
    tally: Tally,
    usable: Mask,
    covariances: Complex,
    values: Real,
    snapshots: int,
    settings: Settings,
    windows: Complex | None = None,
    floor: float = DOUBLE_FLOOR,
    subspaces: bool = False,
) -> None:
    if settings.is_robust and usable.any():
        tally.working[usable] = working_channels(covariances[usable], snapshots, floor)
    plain = not (settings.is_robust or settings.decorrelates or settings.calibration or subspaces)
    for rows, channels in _groups(usable, tally.working):
        if settings.decorrelates:
            channels = longest_run(channels)
        if channels.sum() - settings.smoothing + 1 < settings.estimator.least_channels:
            tally.flag(rows, "too_few_channels")
            continue
        needs_samples = settings.is_robust or settings.estimator.needs_samples
        samples = _select(windows, rows, channels) if needs_samples else None
        if plain:
            verdict = _judge_values(values[rows], snapshots, settings, floor, samples)
        else:
            matrices = covariances[np.ix_(rows, channels, channels)]
            verdict = _judge_matrices(matrices, samples, channels, snapshots, settings, floor)
        tally.record(rows, channels, verdict)


def _groups(usable: Mask, working: Mask) -> Iterator[tuple[Integer, Mask]]:
    """The usable windows, grouped by which channels work in them."""
    left = usable.copy()
    while left.any():
        channels = working[left.argmax()]
        alike = left & (working == channels).all(axis=1)
        left &= ~alike
        yield np.flatnonzero(alike), channels


def _select(windows: Complex | None, rows: Integer, channels: Mask) -> Complex | None:
    if windows is None or (len(rows) == len(windows) and channels.all()):
        return windows
    return np.ascontiguousarray(windows[np.ix_(rows, channels)])


def _judge_values(
    values: Real, snapshots: int, settings: Settings, floor: float, samples: Complex | None = None
) -> Verdict:
    no_signatures = np.empty((*values.shape, 0), complex)
    samples = None if samples is None else samples.astype(complex)
    return judge(values, no_signatures, np.full(len(values), snapshots), settings, floor, samples)


def _judge_matrices(
    covariances: Complex,
    samples: Complex | None,
    channels: Mask,
    snapshots: int,
    settings: Settings,
    floor: float,
) -> Verdict:
    if settings.calibration is not None:
        whiten = whitener(settings.calibration, channels)
        covariances = whiten @ covariances @ adjoint(whiten)
        samples = None if samples is None else whiten.astype(samples.dtype) @ samples

    each = np.full(len(covariances), snapshots)
    if not settings.is_robust:
        averaged = decorrelate(covariances, settings.forward_backward, settings.smoothing)
        verdict = judge(*decompose(averaged, floor), each, settings, floor, samples)
    elif samples is None:
        verdict = robust.count_covariances(covariances, each, settings, floor)
    else:
        verdict = robust.count_samples(samples, covariances, snapshots, settings, floor)

    if settings.calibration is not None and not settings.decorrelates:
        return replace(verdict, signatures=np.linalg.inv(whiten) @ verdict.signatures)
    return verdict
