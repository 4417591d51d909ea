"""The options that the library, the blocks and the command line share."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import lru_cache
from os import PathLike
from typing import Any, ClassVar

import numpy as np

from ..conditioning.calibration import Calibration, uncertainty_db
from ..core.geometry import as_array
from ..core.limits import check_names, number, positive, whole_number
from ..estimators import DEFAULT_METHOD
from ..estimators.estimator import Estimator
from .method import as_method, estimator_of

# The noise floors of like receivers, and the weak correlation between them, spread this far.
DEFAULT_TOLERANCE_DB = 1.5  # empirical


@dataclass(frozen=True)
class Settings:
    """How to count. `eee.count_sources` describes each field."""

    method: Any = DEFAULT_METHOD  # a Method, once made
    false_alarm: float = 1e-3
    tolerance_db: float | None = None
    dynamic_range_db: float | None = None
    remove_mean: bool | None = None
    calibration: Any = None
    array: Any = None
    forward_backward: bool = False
    smoothing: int = 1
    sample_rate: float | None = None
    band_offset: float = 0.0
    bandwidth: float | None = None
    real: bool | None = None

    has_samples: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", as_method(self.method))
        number("false_alarm", self.false_alarm, 1e-12, 0.5)
        number("band_offset", self.band_offset)
        object.__setattr__(self, "smoothing", whole_number("smoothing", self.smoothing, 1))
        if self.tolerance_db is not None:
            number("tolerance_db", self.tolerance_db, 0, 60)
        for name in ("dynamic_range_db", "sample_rate", "bandwidth"):
            if getattr(self, name) is not None:
                positive(name, getattr(self, name))
        for name in ("remove_mean", "forward_backward", "real"):
            if not isinstance(getattr(self, name), bool | np.bool_ | int | None):
                raise ValueError(f"{name} must be True or False, not {getattr(self, name)!r}")
        if self.band_offset and self.bandwidth is None:
            raise ValueError(
                "band_offset needs a bandwidth: give the width of the band too. The offset is "
                "measured from the tuned frequency"
            )
        if isinstance(self.calibration, str | PathLike):
            loaded = Calibration.load(self.calibration) if self.calibration else None
            object.__setattr__(self, "calibration", loaded)
        if not isinstance(self.calibration, Calibration | None):
            raise ValueError(f"calibration must be a file or a Calibration: {self.calibration!r}")
        if self.real and (self.calibration is not None or self.decorrelates):
            raise ValueError(
                "calibration, forward_backward and smoothing are for complex (I/Q) samples, "
                "and these are real-valued: leave them out"
            )
        if isinstance(self.array, str) and not self.array:
            object.__setattr__(self, "array", None)

    @classmethod
    def of(cls, **options: Any) -> Settings:
        """Like the constructor, but an unknown option is a ValueError that lists the known."""
        check_names(options, OPTIONS)
        if options.keys() <= _PLAIN and all(
            type(each) in (str, float) for each in options.values()
        ):
            return _remembered(cls, **options)  # type: ignore[arg-type]
        return cls(**options)

    @property
    def estimator(self) -> Estimator:
        return estimator_of(self.method)

    @property
    def removes_mean(self) -> bool:
        """Part of the cleaning, unless the user says otherwise."""
        return self.method.clean if self.remove_mean is None else bool(self.remove_mean)

    @property
    def beta(self) -> int:
        """Dyson's index, which selects the law of the noise's eigenvalues.

        A band of real samples is mixed down, and is then complex.
        """
        return 1 if self.real and self.bandwidth is None else 2

    @property
    def decorrelates(self) -> bool:
        return bool(self.forward_backward) or self.smoothing > 1

    @property
    def noise_tolerance_db(self) -> float:
        if self.calibration is not None:
            return (self.tolerance_db or 0) + uncertainty_db(self.calibration)
        return DEFAULT_TOLERANCE_DB if self.tolerance_db is None else self.tolerance_db

    def check(self, channels: int, snapshots: int) -> None:
        """Refuse windows of this shape if these settings cannot count them."""
        name = self.method.name
        if self.calibration is not None and self.calibration.channels != channels:
            raise ValueError(
                f"the calibration is for {self.calibration.channels} channels, but there are "
                f"{channels}: calibrate this receiver"
            )
        array = None if self.array is None else as_array(self.array, channels)
        if self.decorrelates and (array is None or not array.is_uniform_line):
            raise ValueError(
                "forward_backward and smoothing need array to be a uniform line, such as "
                "array='line': they average shifted and mirrored copies of the array, and "
                "on a circle or any other shape those are different arrays"
            )
        if self.decorrelates and self.estimator.needs_samples:
            raise ValueError(f"method {name!r} works on samples, which cannot be smoothed")
        dimensions, least = channels - self.smoothing + 1, self.estimator.least_channels
        if dimensions < least:
            left = f" after smoothing over {self.smoothing} subarrays" * (self.smoothing > 1)
            raise ValueError(
                f"method {name!r} needs at least {least} channels, got {dimensions}{left}"
            )
        if self.estimator.needs_full_rank and snapshots - self.removes_mean < channels:
            raise ValueError(
                f"method {name!r} needs at least {channels + self.removes_mean} snapshots "
                f"for {channels} channels, got {snapshots}: lengthen the window, or use 'robust'"
            )


class SettingsWithoutSamples(Settings):
    """For covariances or eigenvalues alone, in which a source's ghosts cannot be fitted."""

    has_samples = False


@lru_cache(maxsize=32)
def _remembered(kind: type[Settings], **options: Any) -> Settings:
    """Checking the options anew would be a tenth of a short call."""
    return kind(**options)


_PLAIN = {"method", "sample_rate"}
OPTIONS = tuple(field.name for field in fields(Settings))
