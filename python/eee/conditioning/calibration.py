"""A receiver's noise covariance, learnt while nothing is on the air."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike

import numpy as np

from ..core.hermitian import SINGLE_ROUNDING, decompose
from ..core.limits import MAX_CHANNELS, number, whole_number
from ..core.numeric import Complex, Mask, adjoint, to_db
from ..core.text import JsonFormat

_FORMAT = JsonFormat("gr-eee calibration", 1, "a noise calibration", "gr-eee calibrate")
_LEAST_SNAPSHOTS_PER_CHANNEL = 10  # derived: with fewer, the covariance is over 3 dB off
_DRIFT_DB = 0.1  # empirical: allowed for a receiver's gains since it was calibrated
_TYPING_ERROR = 1e-4  # derived: relative; an edited file may hold only five figures


@dataclass(frozen=True, eq=False)
class Calibration:
    """The noise covariance to whiten with. Make one with `eee.calibrate`.

    Attributes
    ----------
    covariance
        Hermitian, shaped (channels, channels).
    snapshots
        How many independent snapshots it was learnt from.
    spurs
        The steady lines that were heard, in cycles a sample. A survey leaves them out.
    """

    covariance: Complex
    snapshots: int
    spurs: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        matrix = np.array(self.covariance, complex)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"a calibration needs a square covariance, got shape {matrix.shape}")
        channels = whole_number("a calibration's channels", len(matrix), 2, MAX_CHANNELS)
        least = _LEAST_SNAPSHOTS_PER_CHANNEL * channels
        snapshots = whole_number("a calibration's snapshots", self.snapshots, least)
        error = _TYPING_ERROR * np.abs(matrix).max()
        if not 0 < error < np.inf:
            raise ValueError("a calibration's covariance must be finite and not all zero")
        if np.abs(matrix - adjoint(matrix)).max() > error or np.linalg.eigvalsh(matrix)[0] < -error:
            raise ValueError("a calibration's covariance must be Hermitian and positive")
        matrix.flags.writeable = False
        object.__setattr__(self, "covariance", matrix)
        object.__setattr__(self, "snapshots", snapshots)
        if np.ndim(self.spurs) != 1:
            raise ValueError(f"a calibration's spurs must be a list, not {self.spurs!r}")
        spurs = tuple(number("a calibration's spur", each, -0.5, 0.5) for each in self.spurs)
        object.__setattr__(self, "spurs", spurs)

    @property
    def channels(self) -> int:
        return len(self.covariance)

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Write it as JSON."""
        parts = {"real": self.covariance.real.tolist(), "imag": self.covariance.imag.tolist()}
        _FORMAT.save(path, overwrite, snapshots=self.snapshots, **parts, spurs=self.spurs)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Calibration:
        """Read a file that `save` or ``gr-eee calibrate`` wrote."""
        content = _FORMAT.load(path)
        try:
            real, imag = np.array([content["real"], content["imag"]], float)
            with np.errstate(invalid="ignore"):
                return cls(real + 1j * imag, content["snapshots"], content.get("spurs", ()))
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is damaged ({cause}): calibrate again") from None


def uncertainty_db(calibration: Calibration) -> float:
    """How unequal whitened noise may still look: the calibration is a finite sample too."""
    spread = (1 - np.sqrt(calibration.channels / calibration.snapshots)) ** -2
    return float(to_db(spread)) + _DRIFT_DB


def whitener(calibration: Calibration, channels: Mask) -> Complex:
    """The matrix that whitens these channels' noise, and keeps its typical power."""
    values, vectors = decompose(
        calibration.covariance[channels][None, :, channels], SINGLE_ROUNDING
    )
    return (vectors[0] * np.sqrt(np.median(values) / values[0])) @ adjoint(vectors[0])
