"""A strip drawn over frequency and time, with the newest row at the top."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.numeric import Real
from .strip import Strip
from .theme import GapShade, Plot
from .toolkit import QtCore, QtGui, pg

_MOST_ZOOM = 50


class FrequencyAxis(NamedTuple):
    """The receiver's centre and sample rate in Hz; None where unknown."""

    frequency: float | None
    sample_rate: float | None

    @property
    def in_hertz(self) -> bool:
        return self.sample_rate not in (None, 1)

    @property
    def unit(self) -> str:
        if not self.in_hertz:
            return "sample rates"
        return "MHz" if self.frequency else "MHz from the centre"

    def place(self, band_offset: Any) -> Any:
        """Where an offset from the centre lies on the axis, in `unit`."""
        return ((self.frequency or 0) + band_offset) / 1e6 if self.in_hertz else band_offset


class Waterfall(Plot):
    """`colours` are spread evenly over the values from 0 to `highest`."""

    def __init__(self, seconds: float, colours: Sequence[Any], highest: float) -> None:
        super().__init__("Time (s)", "Frequency")
        self.strip = Strip(seconds)
        self._axis: tuple[FrequencyAxis, float, float] | None = None
        self._extent = 0.0, 1.0, seconds
        self._scale = (len(colours) - 1) / highest
        self._no_value = len(colours)
        self._palette = np.zeros((256, 4), np.uint8)  # beyond the colours, the background shows
        self._palette[: len(colours)] = [QtGui.QColor(colour).getRgb() for colour in colours]
        self._image, self._shade = pg.ImageItem(axisOrder="row-major"), GapShade(upright=True)
        self.addItem(self._image)
        self.addItem(self._shade)
        self.setMinimumSize(340, 220)
        self.getPlotItem().setContentsMargins(1, 10, 8, 1)  # for the numbers at the axes' ends
        self.setYRange(-seconds, 0, padding=0)

    def prepare(self, tuning: FrequencyAxis, band_offsets: Real, seconds: float) -> bool:
        """Make ready for columns at these offsets. Returns whether that cleared the picture."""
        earlier = self.strip
        half = (band_offsets[1] - band_offsets[0]) / 2
        axis = tuning, tuning.place(band_offsets[0] - half), tuning.place(band_offsets[-1] + half)
        if axis != self._axis:  # old rows would stand under frequencies that they were not at
            self._axis, self.strip = axis, Strip(seconds)
        self.strip = self.strip.fitted(seconds, len(band_offsets))
        return self.strip is not earlier

    def clear_rows(self) -> None:
        self._axis = None

    def show_all(self) -> None:
        """Undo any zoom."""
        left, right, seconds = self._extent
        self.setRange(xRange=(left, right), yRange=(-seconds, 0), padding=0)

    def draw(self) -> None:
        if self._axis is None:
            return
        (tuning, left, right), seconds = self._axis, self.strip.seconds
        if (left, right, seconds) != self._extent:
            self._extent = left, right, seconds
            self.setLimits(xMin=left, xMax=right, yMin=-seconds, yMax=0)
            self.setLimits(minXRange=(right - left) / _MOST_ZOOM, minYRange=seconds / _MOST_ZOOM)
            self.show_all()
        self.name_axis("bottom", f"Frequency ({tuning.unit})")
        view = self.getViewBox()
        across, down = np.array([right - left, seconds]) / np.ptp(view.viewRange(), axis=1)
        values = _pooled(
            _pooled(self.strip.values, down * view.height()).T, across * view.width()
        ).T
        steps = np.clip(values * self._scale + 0.5, 0, self._no_value - 1)
        indices = np.nan_to_num(steps, nan=self._no_value).astype(np.uint8)
        self._image.setImage(indices, lut=self._palette, levels=None, autoLevels=False)
        self._image.setRect(QtCore.QRectF(left, -seconds, right - left, seconds))
        self._shade.show_gaps(self.strip)


def _pooled(values: Real, pixels: float) -> Real:
    """No more rows than pixels, each the greatest of those it covers: no carrier is skipped."""
    if not 1 <= pixels < len(values):
        return values
    edges = np.linspace(0, len(values), int(pixels), endpoint=False).astype(int)
    return np.fmax.reduceat(values, edges)
