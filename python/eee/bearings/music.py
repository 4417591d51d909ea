"""MUSIC with each window's own count and cleaned covariance.

R. O. Schmidt's method: a steering vector that lies in the span of the sources' signatures
points at a source.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..cleaning.calibration import Calibration
from ..core.estimate import Estimate
from ..core.geometry import Array, as_array
from ..core.limits import whole_number
from ..core.numeric import Complex, Integer, Real, adjoint, power, to_db
from ..counting.inputs import as_window
from ..counting.pipeline import count_with_signatures
from ..counting.settings import Settings
from ..estimators import DEFAULT_METHOD

DEFAULT_POINTS = 360
_SEARCH_POINTS = 1440  # peaks are found on this grid, whatever the spectrum's
_DEEPEST_NULL = 1e-12


@dataclass(frozen=True, eq=False)
class Bearings:
    """The directions of one window's sources.

    Attributes
    ----------
    angles
        Degrees, ascending, one a source. Sources too close to resolve share a bearing.
    spectrum
        MUSIC's pseudo-spectrum in dB below its peak; all 0 when there is no source.
    grid
        The angle of each point of the spectrum: from -90° for a line and from 0° for any
        other array, in equal steps over 180° or 360°.
    estimate
        The count that was used.
    """

    angles: Real
    spectrum: Real
    grid: Real
    estimate: Estimate


def find_bearings(
    x: ArrayLike,
    array: Any,
    method: str = DEFAULT_METHOD,
    *,
    phase_calibration: ArrayLike | None = None,
    points: int = DEFAULT_POINTS,
    **options: Any,
) -> Bearings:
    """Count the sources in one (channels, snapshots) window, and find each one's bearing.

    Parameters
    ----------
    array
        An `Array`, or text such as "line", "circle:0.35" or "kraken".
    phase_calibration
        The phase that each channel adds, in degrees; see `measure_phases`.
    points
        The length of the pseudo-spectrum.
    method, **options
        As for `count_sources`.
    """
    window = as_window(x)
    music = Music(as_array(array, len(window)), points, phase_calibration)
    options = {**options, "method": method, "array": array}
    settings = Settings.of(**options)
    settings = replace(settings, calibration=music.correct_noise(settings.calibration))
    settings.check(*window.shape)
    estimates, signatures = count_with_signatures(music.correct(window)[None], settings)
    return music.locate(signatures, list(estimates))[0]


def measure_phases(x: ArrayLike, array: Any, angle: float) -> Real:
    """A `phase_calibration`, from (channels, snapshots) of one transmitter at `angle` degrees."""
    window = as_window(x)
    batch, signatures = count_with_signatures(np.ascontiguousarray(window[None]), Settings())
    if batch.count[0] != 1:
        raise ValueError(f"expected exactly one source to calibrate on, counted {batch.count[0]}")
    channels = np.flatnonzero(signatures[0].any(axis=1))
    errors = signatures[0, channels, 0] / as_array(array, len(window)).steering(angle)[channels, 0]
    phases = np.zeros(len(window))
    phases[channels] = np.degrees(np.angle(errors / errors[0]))
    return phases


class Music:
    """The search over one array's directions."""

    def __init__(self, array: Array, points: int, phase_calibration: ArrayLike | None) -> None:
        self._is_line = array.is_line
        if self._is_line:
            # Angles count from broadside, on the side of +y, however the line lies.
            x, y = np.subtract(array.positions[-1], array.positions[0])
            broadside = (np.degrees(np.arctan2(x, y))) % 180 - 90
            self._first, self._span = round(broadside, 9) - 90, 180.0
        else:
            self._first, self._span = 0.0, 360.0
        self.grid = self._angles(whole_number("points", points, 2, 36000))
        self._search_grid = self._angles(_SEARCH_POINTS)
        self._steering = array.steering(np.concatenate([self.grid, self._search_grid]))
        self._corrections = _corrections(phase_calibration, array.channels)

    def correct(self, samples: Complex) -> Complex:
        """The samples without the phases that the channels add."""
        with np.errstate(invalid="ignore"):
            return np.multiply(samples, self._corrections[:, None].astype(samples.dtype), order="C")

    def correct_noise(self, calibration: Calibration | None) -> Calibration | None:
        """A noise calibration of the raw samples, as it is for corrected ones."""
        if calibration is None or calibration.channels != len(self._corrections):
            return calibration
        turn = np.outer(self._corrections, self._corrections.conj())
        return Calibration(calibration.covariance * turn, calibration.snapshots)

    def locate(self, signatures: Complex, estimates: list[Estimate]) -> list[Bearings]:
        """The bearings in each window."""
        found = [Bearings(np.empty(0), np.zeros(len(self.grid)), self.grid, e) for e in estimates]
        for row, (columns, estimate) in enumerate(zip(signatures, estimates, strict=True)):
            channels = np.flatnonzero(columns.any(axis=1))
            sources = min(estimate.count, len(channels) - 1)
            if sources > 0:
                found[row] = self._bearings(columns[channels, :sources], channels, estimate)
        return found

    def _bearings(self, signatures: Complex, channels: Integer, estimate: Estimate) -> Bearings:
        basis = np.linalg.qr(signatures)[0]
        inside = power(adjoint(basis) @ self._steering[channels]).sum(axis=0) / len(channels)
        shown, nulls = np.split(np.maximum(1 - inside, _DEEPEST_NULL), [len(self.grid)])
        before, after = np.roll(nulls, 1), np.roll(nulls, -1)
        if self._is_line:  # past end-fire the pattern is its own mirror image
            before[0], after[-1] = after[0], before[-1]
        minima = np.flatnonzero((nulls <= before) & (nulls <= after))
        minima = np.resize(minima[np.argsort(nulls[minima])], estimate.count)
        curvature = np.maximum(before + after - 2 * nulls, _DEEPEST_NULL)
        vertex = 0.5 * (before - after)[minima] / curvature[minima]
        angles = self._search_grid[minima] + vertex * self._span / _SEARCH_POINTS
        angles = angles if self._is_line else angles % 360
        return Bearings(np.sort(angles), to_db(shown.min() / shown), self.grid, estimate)

    def _angles(self, points: int) -> Real:
        return self._first + self._span * np.arange(points) / points


def _corrections(phase_calibration: ArrayLike | None, channels: int) -> Complex:
    phases = np.asarray([] if phase_calibration is None else phase_calibration)
    if not phases.size:
        return np.ones(channels, complex)
    if (
        phases.shape != (channels,)
        or phases.dtype.kind not in "iuf"
        or not np.isfinite(phases).all()
    ):
        raise ValueError(
            f"phase_calibration must be {channels} angles in degrees, not {phase_calibration!r}"
        )
    return np.exp(-1j * np.radians(phases))
