"""The receiver's own steady lines, which are no transmitters."""

from typing import Any

import numpy as np

from ..bearings.locator import Tuning
from ..conditioning.calibration import Calibration
from ..core.numeric import Real
from .tracks import base_of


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
