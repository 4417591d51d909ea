"""The public calls for bearings."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.geometry import as_array
from ..core.limits import BATCH_SAMPLES, number, positive
from ..core.numeric import Real
from ..counting.api import joined
from ..counting.inputs import as_samples, as_window
from ..counting.method import Method
from ..counting.pipeline import count_with_signatures
from ..counting.settings import Settings
from ..estimators import DEFAULT_METHOD
from .music import DEFAULT_POINTS
from .result import Bearings

__all__ = ["Bearings", "find_bearings", "measure_phases"]


def find_bearings(
    x: ArrayLike,
    array: Any,
    method: str | Method = DEFAULT_METHOD,
    *,
    frequency: float | None = None,
    array_calibration: Any = None,
    phase_calibration: ArrayLike | None = None,
    points: int = DEFAULT_POINTS,
    **options: Any,
) -> Bearings:
    """Count the sources in a window, or in each window of a batch, and find their bearings.

    Parameters
    ----------
    x
        Complex, shaped (channels, snapshots) or (..., channels, snapshots).
    array
        An `Array`; text such as "line", "circle:0.35", "circle:radius=0.2m" or "line:0.15m";
        or the path of the KrakenSDR software's ``settings.json``.
    frequency
        The receiver's centre in Hz, which an array in metres needs. With a band of interest in
        Hz, the wavelength is that of the band.
    array_calibration : ArrayCalibration or path, optional
        Each channel's gain, phase and delay; see `calibrate_array`.
    phase_calibration
        The phase that each channel adds, in degrees; see `measure_phases`.
    points
        The length of the pseudo-spectrum.
    method, **options
        As for `count_sources`.

    Examples
    --------
    >>> import eee
    >>> x = eee.Simulator(eee.Scene([40, 250], array="circle:0.34")).read(4096)
    >>> found = eee.find_bearings(x, "circle:radius=0.2m", frequency=433.92e6)
    >>> found.angles.round(), found.snr_db.round(), found.flags
    (array([ 40., 250.]), array([10., 10.]), ())
    """
    from .solver import BearingSolver, Tuning  # `import eee` stays quick

    samples = as_samples(x)
    *leading, channels, snapshots = samples.shape
    solver = BearingSolver(
        array,
        channels,
        array_calibration=array_calibration,
        phase_calibration=phase_calibration,
        points=points,
    )
    settings = Settings.of(**{**options, "method": method, "array": solver.array})
    settings.check(channels, snapshots)
    centre = None if frequency is None else positive("frequency", frequency)
    tuning = Tuning.of(settings, centre, None)
    windows = samples.reshape(-1, channels, snapshots)
    if not leading:
        window = np.ascontiguousarray(windows)
        estimates, signatures = solver.count(window, settings, tuning)
        return solver.bearings(window, estimates, signatures, settings, tuning)[0]

    step = max(1, BATCH_SAMPLES // (channels * snapshots))
    parts = [
        solver.count(np.ascontiguousarray(windows[i : i + step]), settings, tuning)
        for i in range(0, max(1, len(windows)), step)
    ]
    estimates = joined([estimates for estimates, _ in parts], (len(windows),))
    signatures = np.concatenate([signatures for _, signatures in parts])
    found = solver.bearings(windows, estimates, signatures, settings, tuning)
    return _reshaped(found, joined([found.estimate], tuple(leading)))


def measure_phases(
    x: ArrayLike, array: Any, angle: float, *, frequency: float | None = None
) -> Real:
    """A `phase_calibration`, from (channels, snapshots) of one transmitter at `angle` degrees.

    It holds at that transmitter's frequency; `calibrate_array` holds across the band.
    """
    window = as_window(x)
    steering = as_array(array, len(window)).at(frequency).steering(number("angle", angle))
    batch, signatures = count_with_signatures(np.ascontiguousarray(window[None]), Settings())
    if batch.count[0] != 1:
        raise ValueError(f"expected exactly one source to calibrate on, counted {batch.count[0]}")
    channels = np.flatnonzero(signatures[0].any(axis=1))
    errors = signatures[0, channels, 0] / steering[channels, 0]
    phases = np.zeros(len(window))
    phases[channels] = np.degrees(np.angle(errors / errors[0]))
    return phases


def _reshaped(flat: Bearings, estimate: Any) -> Bearings:
    """A flat batch in the leading shape of its `estimate`."""
    fields = {
        name: value.reshape(estimate.count.shape + value.shape[1:])
        for name, value in vars(flat).items()
        if name not in ("grid", "estimate")
    }
    return Bearings(**fields, grid=flat.grid, estimate=estimate)
