"""The library's three ways to count."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.estimate import AnyEstimate, Estimates
from ..core.limits import BATCH_SAMPLES, whole_number
from ..estimators import DEFAULT_METHOD
from . import pipeline
from .inputs import as_covariances, as_samples, as_spectra
from .method import Method
from .settings import Settings, SettingsWithoutSamples


def count_sources(
    x: ArrayLike, method: str | Method = DEFAULT_METHOD, **options: Any
) -> AnyEstimate:
    """Count the sources in a window of array samples, or in each window of a batch.

    Parameters
    ----------
    x
        Complex or real, shaped (channels, snapshots) or (..., channels, snapshots).
    method
        One of `METHODS`, or a `Method` of one's own.
    false_alarm : float, default 1e-3
        How often "robust" and "rmt" may take white noise for a source.
    tolerance_db : float, optional
        How far "robust" lets a noise eigenvalue stand from the mean floor. None is 1.5 dB,
        or nothing beyond the calibration's own error. 0 says that the floors are equal.
    dynamic_range_db : float, optional
        Eigenvalues further below the largest are not sources.
    remove_mean : bool, optional
        Remove each channel's DC offset, and with it any carrier at exactly 0 Hz. None is
        on for "robust" and off for the textbook methods.
    calibration : Calibration or path, optional
        The noise covariance to whiten with.
    array : Array or str, optional
        Needed for the next two, which need a uniform line.
    forward_backward : bool, default False
        Average with the array read backwards, to separate two coherent paths.
    smoothing : int, default 1
        Average this many shifted subarrays, to separate as many coherent paths.
    sample_rate, band_offset, bandwidth : float, optional
        Count only within `bandwidth` around `band_offset`. They are in Hz, or fractions of
        the sample rate if none is given.
    real : bool, optional
        Each channel is one real-valued sensor. None takes that from the type of `x`.

    Returns
    -------
    Estimate
        A window of NaN, infinity or zeros has count -1 and a flag that says why.

    Raises
    ------
    ValueError
        If an argument is malformed, or the method cannot count windows of this shape.

    Examples
    --------
    >>> import eee
    >>> x = eee.Simulator(eee.Scene(sources=[-20, 35])).read(4096)
    >>> eee.count_sources(x).count
    2
    """
    settings = Settings.of(method=method, **options)
    samples = as_samples(x, may_be_real=True)
    *leading, channels, snapshots = samples.shape
    settings.check(channels, snapshots)
    windows = samples.reshape(-1, channels, snapshots)
    step = max(1, BATCH_SAMPLES // (channels * snapshots))
    batches = [
        pipeline.count_windows(np.ascontiguousarray(windows[i : i + step]), settings)
        for i in range(0, max(1, len(windows)), step)
    ]
    return joined(batches, tuple(leading))


def count_from_covariance(
    R: ArrayLike,  # noqa: N803
    snapshots: int,
    method: str | Method = DEFAULT_METHOD,
    **options: Any,
) -> AnyEstimate:
    """Count from covariances shaped (..., channels, channels), each of `snapshots` samples.

    The options are those of `count_sources` that need no samples. Without samples, a weak
    source cannot be told from what a real receiver leaks of a strong one, so "robust" does not
    count what lies over 20 dB below the stronger sources. `dynamic_range_db` replaces that limit,
    and `tolerance_db=0`, an ideal receiver, lifts it. A real matrix is taken to be of real samples.
    """
    settings = settings_without_samples(method=method, **options)
    matrices, rounding_error = as_covariances(R)
    if settings.real is None and not np.iscomplexobj(R):
        settings = replace(settings, real=True)
    *leading, channels, _ = matrices.shape
    snapshots = whole_number("snapshots", snapshots, 2)
    settings.check(channels, snapshots)
    batch = pipeline.count_covariances(
        matrices.reshape(-1, channels, channels), snapshots, settings, rounding_error
    )
    return joined([batch], tuple(leading))


def count_from_eigenvalues(
    values: ArrayLike, snapshots: int, method: str | Method = DEFAULT_METHOD, **options: Any
) -> AnyEstimate:
    """Count from a covariance's eigenvalues, shaped (..., channels), in any order.

    The options are `false_alarm`, `tolerance_db`, `dynamic_range_db` and `real`, as for
    `count_from_covariance`. Give `real=True` if the samples were real.
    """
    settings = settings_without_samples(method=method, **options)
    if settings.calibration is not None or settings.decorrelates:
        raise ValueError("calibration and decorrelation need the matrix: use count_from_covariance")
    spectra, rounding_error = as_spectra(values)
    *leading, channels = spectra.shape
    snapshots = whole_number("snapshots", snapshots, 2)
    settings.check(channels, snapshots)
    batch = pipeline.count_spectra(
        spectra.reshape(-1, channels), snapshots, settings, rounding_error
    )
    return joined([batch], tuple(leading))


def settings_without_samples(**options: Any) -> Settings:
    settings = SettingsWithoutSamples.of(**options)
    if settings.estimator.needs_samples:
        raise ValueError(f"method {settings.method.name!r} needs the samples: use count_sources")
    if settings.bandwidth is not None or settings.remove_mean:
        raise ValueError("bandwidth and remove_mean need the samples: use count_sources")
    return replace(settings, remove_mean=False)


def joined(batches: list[Estimates], leading: tuple[int, ...]) -> AnyEstimate:
    """Flat batches joined into one of this leading shape; () gives a single window."""
    if not leading:
        return batches[0][0]
    columns = {
        name: np.concatenate([getattr(batch, name) for batch in batches])
        for name, value in vars(batches[0]).items()
        if isinstance(value, np.ndarray)
    }
    arrays = {name: flat.reshape(leading + flat.shape[1:]) for name, flat in columns.items()}
    return replace(batches[0], **arrays)
