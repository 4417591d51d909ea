"""The plots of the eigenvalue display."""

import time
from collections import deque

import numpy as np

from ..core.estimate import UNCOUNTED, Estimate
from ..core.numeric import Real, to_db
from ..estimators import TABLE
from .theme import Plot, Theme, markers
from .toolkit import QtCore, QtWidgets, pg

_DB_STEP = 10.0
_OVERHANG = 1.0  # dB into the margin, so that noise near a round level does not cost a whole step
_HISTORY_POINTS = 300
_LEAST_COUNT_RANGE = 4
_HISTORY_CURVES = 8  # of a large array, only the strongest eigenvalues


def levels_db(values: Real) -> Real:
    """NaN for a dimension that was left out, or that is only rounding error."""
    return to_db(np.where(values > 1e-13 * values[0], values, np.nan))


class SpectrumPanel(Plot):
    def __init__(self) -> None:
        super().__init__("Power (dB)", "Eigenvalue")
        self._raw, self._sources, self._noise = (pg.ScatterPlotItem() for _ in range(3))
        self._floor = pg.InfiniteLine(angle=0, label="noise floor", labelOpts={"position": 0.15})
        self._floor.hide()
        for item in (self._floor, self._raw, self._sources, self._noise):
            self.addItem(item)
        self._channels = 0
        self.number_axis("bottom", 1, 5)

    def restyle(self, theme: Theme) -> None:
        super().restyle(theme)
        self._floor.setPen(pg.mkPen(theme.noise, style=QtCore.Qt.DashLine))
        self._floor.label.setColor(theme.noise)
        # The key stands above the plot, where its marks cannot be taken for data.
        key = []
        for item, name, colour, style in (
            (self._sources, "▲ source", theme.signal, ("t1", True, 14)),
            (self._noise, "○ noise", theme.noise, ("o", False, 11)),
            (self._raw, "× before cleaning", theme.accent, ("x", True, 7)),
        ):
            item.opts.update(markers(colour, *style))
            key.append(f'<span style="color: {colour}">{name}</span>')
        self.setTitle("&nbsp;&nbsp; ".join(key), size="9pt")

    def show_estimate(self, estimate: Estimate) -> None:
        levels, raw = levels_db(estimate.eigenvalues), levels_db(estimate.raw_eigenvalues)
        number = np.arange(1, len(levels) + 1)
        if len(levels) != self._channels:
            self._channels = len(levels)
            self.setXRange(0.5, len(levels) + 0.5, padding=0)
            self.number_axis("bottom", 1, len(levels))
        known = np.isfinite(levels)
        differs = np.isfinite(raw) & ~(np.abs(raw - levels) < 1)
        for item, chosen, values in (
            (self._sources, known & (number <= estimate.count), levels),
            (self._noise, known & (number > estimate.count), levels),
            (self._raw, differs, raw),
        ):
            item.setData(number[chosen], values[chosen])
        self._floor.setVisible(bool(estimate.noise_power > 0))
        if estimate.noise_power > 0:
            self._floor.setValue(to_db(estimate.noise_power))
        if known.any():
            shown = np.concatenate([levels[known], raw[differs]])
            self.contain(shown.min() + _OVERHANG, shown.max(), _DB_STEP)


class CriterionPanel(Plot):
    def __init__(self) -> None:
        super().__init__("Criterion", "Candidate count")
        self._curve, self._points = pg.PlotCurveItem(connect="finite"), pg.ScatterPlotItem()
        self._choice = pg.InfiniteLine(label="chosen", labelOpts={"position": 0.92})
        self._choice.hide()
        for item in (self._choice, self._curve, self._points):
            self.addItem(item)
        self._kind: tuple[str, int] | None = None
        self.number_axis("bottom", 0, 4)

    def restyle(self, theme: Theme) -> None:
        super().restyle(theme)
        self._curve.setPen(theme.noise)
        self._points.opts.update(markers(theme.text, "s", True, 6))
        self._choice.setPen(pg.mkPen(theme.accent, width=2))
        self._choice.label.setColor(theme.accent)

    def show_estimate(self, estimate: Estimate) -> None:
        scores = np.where(np.isfinite(estimate.scores), estimate.scores, np.nan)
        if self._kind != (estimate.method, len(scores)):
            self._kind = estimate.method, len(scores)
            self.setXRange(-0.5, len(scores) - 0.5, padding=0)
            self.number_axis("bottom", 0, len(scores) - 1)
            self.name_axis(
                "left", TABLE[estimate.method].score if estimate.method in TABLE else "Score"
            )
            self.forget_limits()
        candidates = np.flatnonzero(np.isfinite(scores))
        self._curve.setData(candidates, scores[candidates])
        self._points.setData(candidates, scores[candidates])
        self._choice.setVisible(estimate.count != UNCOUNTED)
        self._choice.setValue(estimate.count)
        if len(candidates):
            low, high = np.nanmin(scores), np.nanmax(scores)
            self.contain(low, high, 10 ** np.floor(np.log10(max(high - low, 1))))


class HistoryPanel(QtWidgets.QWidget):
    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._seconds = seconds
        self._points: deque[tuple[float, float, Real]] = deque(maxlen=4 * _HISTORY_POINTS)
        self._levels, self._counts = Plot("Power (dB)", ""), Plot("Count", "Time (s)")
        self._curves = [pg.PlotCurveItem(connect="finite") for _ in range(_HISTORY_CURVES)]
        self._count_curve = pg.PlotCurveItem(connect="finite")
        # Drawn in segments, a wide curve with no finite step raises in pyqtgraph 0.13.
        self._count_curve.opts["segmentedLineMode"] = "off"
        for curve in self._curves:
            self._levels.addItem(curve)
        self._counts.addItem(self._count_curve)
        self._show_counts_up_to(_LEAST_COUNT_RANGE)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for plot in (self._levels, self._counts):
            plot.setXRange(-seconds, 0, padding=0.02)
            plot.setMinimumHeight(90 if plot is self._levels else 120)
            layout.addWidget(plot)

    def restyle(self, theme: Theme) -> None:
        self._count_curve.setPen(pg.mkPen(theme.accent, width=2))
        for curve in self._curves:
            curve.setPen(theme.signal)

    def remember(self, arrival: float, estimate: Estimate) -> None:
        count = np.nan if estimate.count == UNCOUNTED else estimate.count
        if self._points:
            last_arrival, last_count, last_levels = self._points[-1]
            if len(last_levels) != len(estimate.eigenvalues):
                self._points.clear()
            else:  # a change of count earns a closer point
                spacing = self._seconds / _HISTORY_POINTS / (1 if count == last_count else 4)
                if arrival - last_arrival < spacing:
                    return
        self._points.append((arrival, count, levels_db(estimate.eigenvalues)))

    def _show_counts_up_to(self, most: int) -> None:
        self._counts.setYRange(0, most, padding=0.16)
        self._counts.number_axis("left", 0, most, most=5)

    def draw(self) -> None:
        now = time.monotonic()
        while len(self._points) > 1 and self._points[1][0] < now - self._seconds:
            self._points.popleft()
        if not self._points:
            return
        arrivals, counts, levels = (np.array(column) for column in zip(*self._points, strict=True))
        self._count_curve.setData(np.repeat(arrivals - now, 2)[1:], np.repeat(counts, 2)[:-1])
        self._show_counts_up_to(int(max(_LEAST_COUNT_RANGE, np.nan_to_num(counts).max())))
        for i, curve in enumerate(self._curves):
            curve.setData(*((arrivals - now, levels[:, i]) if i < levels.shape[1] else ([], [])))
        if np.isfinite(levels).any():
            self._levels.contain(np.nanmin(levels) + _OVERHANG, np.nanmax(levels), _DB_STEP)
