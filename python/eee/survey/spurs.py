"""The receiver's own steady lines, which are no transmitters."""

from typing import Any

import numpy as np

from ..bearings.solver import Tuning
from ..conditioning.calibration import Calibration
from ..core.numeric import Real


def as_spurs(spurs: Any) -> Real:
    try:
        values = np.atleast_1d(np.asarray([] if spurs is None else spurs, float))
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise ValueError(f"spurs must be a list of frequencies in Hz, not {spurs!r}")
    return values


def spur_offsets(spurs: Real, calibration: Calibration | None, tuning: Tuning) -> Real:
    """In cycles a sample. Each of `spurs` may be a frequency, or an offset from the centre."""
    offsets = np.concatenate([spurs, spurs - base_of(tuning)]) / (tuning.sample_rate or 1.0)
    learnt = () if calibration is None else calibration.spurs
    return np.concatenate([offsets[np.abs(offsets) <= 0.5], learnt])


def is_spur(spectrum: Real, spurs: Real) -> bool:
    """Whether a piece's spectrum is nothing but bare carriers at these offsets."""
    if not len(spurs):
        return False
    bins = np.flatnonzero(spectrum >= spectrum.max() / 10)
    distances = np.abs(bins[:, None] + 0.5 - (spurs + 0.5) * len(spectrum)).min(axis=1)
    return bool(np.average(distances**2, weights=spectrum[bins]) < 1)


def base_of(tuning: Tuning) -> float:
    """What makes an offset absolute; 0 if it cannot be made so."""
    return tuning.frequency if tuning.frequency and tuning.sample_rate else 0.0
