"""The plots of the eigenvalue display."""

from itertools import zip_longest

import numpy as np

from ..core.estimate import UNCOUNTED, Estimate
from ..pictures.clock import Clock, Place
from ..pictures.shown import eigenvalue_kinds, level_db, levels_db, score_label
from .strip import Strip
from .theme import GapShade, Plot, Theme, markers
from .toolkit import QtCore, QtWidgets, pg

_DB_STEP = 10.0
_OVERHANG = 1.0  # dB into the margin, so that noise near a round level does not cost a whole step
_LEAST_COUNT_RANGE = 4
_HISTORY_CURVES = 8  # of a large array, only the strongest eigenvalues


class Key(QtWidgets.QLabel):
    """It stands above the plots, where its marks cannot be taken for data."""

    def __init__(self) -> None:
        super().__init__(
            styleSheet="font-size: 11px", alignment=QtCore.Qt.AlignmentFlag.AlignCenter
        )

    def restyle(self, theme: Theme) -> None:
        entries = {
            "▲ source": theme.signal,
            "○ noise": theme.noise,
            "— threshold": theme.text,
            "- - floor": theme.noise,
            "× before cleaning": theme.noise,
        }
        spans = (f'<span style="color: {ink}">{name}</span>' for name, ink in entries.items())
        self.setText("&nbsp;&nbsp; ".join(spans))


class SpectrumPanel(Plot):
    def __init__(self) -> None:
        super().__init__("Power (dB)", "Eigenvalue")
        self._raw, self._sources, self._noise = (pg.ScatterPlotItem() for _ in range(3))
        self._floor, self._threshold = (pg.InfiniteLine(angle=0) for _ in range(2))
        self._floor.hide()
        self._threshold.hide()
        self.add_named(
            floor=self._floor,
            threshold=self._threshold,
            raw=self._raw,
            sources=self._sources,
            noise=self._noise,
        )
        self._channels = 0
        self.number_axis("bottom", 1, 5)

    def restyle(self, theme: Theme) -> None:
        super().restyle(theme)
        self._floor.setPen(pg.mkPen(theme.noise, style=QtCore.Qt.PenStyle.DashLine))
        self._threshold.setPen(theme.text)
        self._sources.opts.update(markers(theme.signal, "t1", True, 14))
        self._noise.opts.update(markers(theme.noise, "o", False, 11))
        self._raw.opts.update(markers(theme.noise, "x", True, 7))

    def show_estimate(self, estimate: Estimate) -> None:
        number = np.arange(1, len(estimate.eigenvalues) + 1)
        if len(number) != self._channels:
            self._channels = len(number)
            self.number_axis("bottom", 1, len(number))
            self.setXRange(0.5, len(number) + 0.5, padding=0)
        kinds = eigenvalue_kinds(estimate)
        for item, kind in (
            (self._sources, "source"),
            (self._noise, "noise"),
            (self._raw, "before cleaning"),
        ):
            known = np.isfinite(kinds[kind])
            item.setData(number[known], kinds[kind][known])
        lines = level_db(estimate.noise_power), level_db(estimate.threshold)
        for line, level in zip((self._floor, self._threshold), lines, strict=True):
            line.setVisible(bool(np.isfinite(level)))
            line.setValue(np.nan_to_num(level))
        shown = np.concatenate([*kinds.values(), lines])
        if np.isfinite(shown).any():
            self.contain(np.nanmin(shown) + _OVERHANG, np.nanmax(shown), _DB_STEP)


class CriterionPanel(Plot):
    def __init__(self) -> None:
        super().__init__("Criterion", "Candidate count")
        self._curve, self._points = pg.PlotCurveItem(connect="finite"), pg.ScatterPlotItem()
        self._choice = pg.InfiniteLine(label="chosen", labelOpts={"position": 0.92})
        self._choice.hide()
        self.add_named(choice=self._choice, criterion=self._curve, scores=self._points)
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
            self.name_axis("left", score_label(estimate.method))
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
        self.strip = Strip(seconds)  # the count, the threshold, and the eigenvalues
        self._clock = Clock()
        self._levels, self._counts = Plot("Power (dB)", ""), Plot("Count", "Time (s)")
        self._count_curve, self._threshold, *self._curves = (
            pg.PlotCurveItem(connect="finite") for _ in range(2 + _HISTORY_CURVES)
        )
        # Drawn in segments, a wide curve with no finite step raises in pyqtgraph 0.13.
        self._count_curve.opts["segmentedLineMode"] = "off"
        for curve in (*self._curves, self._threshold):
            self._levels.addItem(curve)
        self._counts.add_named(counts=self._count_curve)
        self._show_counts_up_to(_LEAST_COUNT_RANGE)
        self._shades = GapShade(), GapShade()
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for plot, shade in zip((self._levels, self._counts), self._shades, strict=True):
            plot.addItem(shade)
            plot.setXRange(-seconds, 0, padding=0.02)
            plot.setMinimumHeight(95 if plot is self._levels else 120)
            layout.addWidget(plot)

    def restyle(self, theme: Theme) -> None:
        self._count_curve.setPen(pg.mkPen(theme.accent, width=2))
        self._threshold.setPen(theme.text)
        for curve in self._curves:
            curve.setPen(theme.signal)

    def remember(self, arrival: float, estimate: Estimate, seconds: float) -> None:
        count = np.nan if estimate.count == UNCOUNTED else estimate.count
        levels = levels_db(estimate.eigenvalues)[:_HISTORY_CURVES]
        self.strip = self.strip.fitted(seconds, 2 + len(levels))
        moment = self._clock.follow(Place.of(estimate), None, arrival)
        self.strip.add(moment, [count, level_db(estimate.threshold), *levels])

    def _show_counts_up_to(self, most: int) -> None:
        self._counts.setYRange(0, most, padding=0.16)
        self._counts.number_axis("left", 0, most, most=3)

    def draw(self) -> None:
        ages, (counts, *levels) = self.strip.ages, self.strip.values.T
        # Each row is a step of its own, so that one between two gaps shows too.
        steps = np.add.outer(ages, [ages[0] - ages[1], 0]).ravel()
        curves = self._count_curve, self._threshold, *self._curves
        for curve, column in zip_longest(curves, (counts, *levels)):
            curve.setData(*(([], []) if column is None else (steps, np.repeat(column, 2))))
        self._show_counts_up_to(int(max(_LEAST_COUNT_RANGE, np.nan_to_num(counts).max())))
        if np.isfinite(levels).any():
            low, high = float(np.nanmin(levels)), float(np.nanmax(levels))
            self._levels.contain(low + _OVERHANG, high, _DB_STEP)
        for plot, shade in zip((self._levels, self._counts), self._shades, strict=True):
            plot.setXRange(-self.strip.seconds, 0, padding=0.02)
            shade.show_gaps(self.strip)
