"""A run's bearings over time, beside a compass, drawn in bounded memory however long the run."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from ..bearings.north import from_north
from ..bearings.result import Bearings
from ..core.numeric import Real
from .clock import WindowClock
from .style import ACCENT, SIGNAL, keep_text_plain, label_time, save_figure

_MOST_POINTS = 8000
_DEEPEST_DB = -40.0


class BearingPlot:
    """From north, if any window has a heading. Those that have none are then left out."""

    def __init__(self, sample_rate: float | None = None) -> None:
        self._clock = WindowClock(sample_rate)
        self._is_from_north = False
        self._clear()

    def _clear(self) -> None:
        self._points: list[list[tuple[float, float, float, bool]]] = []  # by window with a source
        self._stride, self._heard = 1, 0
        self._grid: Real = np.arange(360.0)
        self._spectrum: Any = _DEEPEST_DB  # the highest so far, which keeps a brief source

    def add(self, found: Bearings, heading: float | None = None) -> None:
        middle = (self._clock.add(found.estimate).start + self._clock.end) / 2
        if heading is not None:
            if not self._is_from_north:
                self._is_from_north = True
                self._clear()
            found = from_north(found, heading)
        elif self._is_from_north:
            return
        self._grid = found.grid
        if not len(found.angles):
            return
        if len(found.spectrum):  # a log has none
            self._spectrum = np.maximum(self._spectrum, found.spectrum)
        if self._heard == _MOST_POINTS * self._stride:
            self._points, self._stride = self._points[::2], 2 * self._stride
        if self._heard % self._stride == 0:
            each = zip(found.angles, found.errors, found.bearing_flags, strict=True)
            self._points.append([(middle, a, error, bool(flags)) for a, error, flags in each])
        self._heard += 1

    def save(self, path: Path, title: str) -> None:
        save_figure(self.figure(title), path)

    def figure(self, title: str) -> Figure:
        figure = Figure(figsize=(10, 4.6), constrained_layout=True)
        has_compass = np.ndim(self._spectrum) or not self._heard
        cells = figure.add_gridspec(1, 2, width_ratios=(3, 2))
        first, span = self._grid[0], round(len(self._grid) * (self._grid[1] - self._grid[0]))
        self._draw_history(
            figure.add_subplot(cells[0] if has_compass else cells[:]), title, first, span
        )
        if has_compass:
            self._draw_compass(figure.add_subplot(cells[1], projection="polar"), first, span)
        return keep_text_plain(figure)

    def _draw_history(self, axes: Any, title: str, first: float, span: int) -> None:
        points = np.reshape([each for window in self._points for each in window], (-1, 4))
        size = 5 if len(points) < 400 else 2
        for flagged, style, colour, label in (
            (0, "o", SIGNAL, "bearing, with twice its error"),
            (1, "x", ACCENT, "flagged"),
        ):
            times, angles, errors, _ = points[points[:, 3] == flagged].T
            if len(times):
                bars = {"elinewidth": 0.6, "ecolor": f"{colour}60"}
                axes.errorbar(
                    times, angles, 2 * errors, fmt=style, c=colour, ms=size, label=label, **bars
                )
        if len(points):
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncol=2, frameon=False)
        axes.set(
            title=f"{title}\n{self._clock}",
            ylabel="Bearing from north (°)" if self._is_from_north else "Bearing (°)",
            xlim=(0, self._clock.end or 1),
            ylim=(first - span / 60, first + span + span / 60),
        )
        label_time(axes, self._clock.epoch, self._clock.in_seconds)
        axes.yaxis.set_major_locator(MultipleLocator(45 if span > 180 else 30))
        axes.grid(alpha=0.3)

    def _draw_compass(self, axes: Any, first: float, span: int) -> None:
        axes.set(theta_direction=-1, theta_offset=np.pi / 2, ylim=(_DEEPEST_DB, 0))
        axes.set(title="Pseudo-spectrum, peak hold (dB)" if self._heard else "No source")
        axes.set_yticks(np.arange(_DEEPEST_DB + 10, 0, 10))
        axes.grid(alpha=0.3)
        if span < 360:
            axes.set_thetalim(np.radians([first, first + span]))
        if self._heard:
            levels = self._spectrum
            closed = np.arange(len(levels) + (span == 360)) % len(levels)
            axes.plot(np.radians(self._grid[closed]), levels[closed], c=SIGNAL)
