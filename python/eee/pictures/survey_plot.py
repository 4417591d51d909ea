"""A survey's transmissions, drawn over its spectrogram."""

from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke

from ..core.numeric import Real
from ..survey.results import Report, Transmission
from ..survey.waterfall import COLUMNS
from .style import ACCENT, SIGNAL, label_time, save_figure

_ROWS = 1024  # when they are full, each two become one
_MOST_BOXES = 5000
_MOST_LABELS = 80
_PADDING = 0.005  # of the band, so that a box does not hide a narrow signal
_LOST = "#fdf3d0"


class SurveyPlot:
    """Takes every report of a survey, in order, in bounded memory."""

    def __init__(self) -> None:
        self._levels: Real = np.full((_ROWS, COLUMNS), np.nan, np.float32)
        self._step = self._stop = 0.0
        self._transmissions: deque[Transmission] = deque(maxlen=_MOST_BOXES)
        self._sample_rate: float | None = None
        self._epoch: float | None = None
        self._centres: set[float | None] = set()

    def add(self, report: Report) -> None:
        self._transmissions.extend(report.ended)
        if not len(report.waterfall):
            return
        self._stop, self._sample_rate = report.stop, report.sample_rate
        if self._epoch is None and report.time is not None:
            self._epoch = report.time - report.start
        if len(self._centres) < 2:
            self._centres.add(report.frequency)
        edges = np.linspace(report.start, report.stop, len(report.waterfall) + 1)
        self._step = self._step or edges[1] - edges[0]
        while report.stop > _ROWS * self._step:
            halved = np.fmax(self._levels[::2], self._levels[1::2])
            self._levels = np.vstack([halved, np.full_like(halved, np.nan)])
            self._step *= 2
        places = np.rint(edges / self._step).astype(int)
        places[-1] = np.ceil(edges[-1] / self._step)  # or a sliver would show as not heard
        for row, first, last in zip(report.waterfall, places[:-1], places[1:], strict=True):
            rows = self._levels[first : max(last, first + 1)]
            np.fmax(rows, row, out=rows)

    def save(self, path: Path, title: str) -> None:
        save_figure(self.figure(title), path)

    def figure(self, title: str) -> Figure:
        figure = Figure(figsize=(12, 7.5), layout="constrained")
        axes = figure.subplots()
        centre, unit, label = self._axis()
        span = (self._sample_rate or 1.0) / unit
        low = centre - span * (0.5 + 0.5 / COLUMNS)
        axes.set_facecolor(_LOST)
        image = axes.imshow(
            self._levels.T,
            cmap="Greys",
            vmin=0,
            vmax=max(20.0, float(np.nanmax(self._levels, initial=0)) + 10),
            origin="lower",
            aspect="auto",
            extent=(0, _ROWS * self._step, low, low + span),
        )
        for each in self._transmissions:
            middle, height = (
                centre + each.band_offset / unit,
                each.bandwidth / unit + 2 * _PADDING * span,
            )
            size = each.stop - each.start, height
            axes.add_patch(
                Rectangle((each.start, middle - height / 2), *size, **_style(each.collided))
            )
        self._label(axes, centre, unit, span)
        axes.set(xlim=(0, self._stop), ylim=(low, low + span), ylabel=label, title=title)
        axes.ticklabel_format(useOffset=False)
        label_time(axes, self._epoch, in_seconds=bool(self._sample_rate))
        keys = [
            Patch(label="transmission", **_style(False)),
            Patch(label="collided", **_style(True)),
        ]
        keys.append(Patch(label="not heard", color=_LOST))
        axes.legend(
            handles=keys, loc="upper right", bbox_to_anchor=(1, -0.04), ncol=3, frameon=False
        )
        figure.colorbar(image, label="dB over the noise", pad=0.01, aspect=40)
        return figure

    def _axis(self) -> tuple[float, float, str]:
        """The value at the band's centre, the axis's unit in Hz, and its label."""
        if self._sample_rate is None:
            return 0.0, 1.0, "Offset (fraction of the sample rate)"
        if len(self._centres) == 1 and (centre := next(iter(self._centres))):
            return centre / 1e6, 1e6, "Frequency (MHz)"
        return 0.0, 1e3, "Offset from the centre (kHz)"

    def _label(self, axes: Any, centre: float, unit: float, span: float) -> None:
        """Above each box, or else below it; a label that would cover another is left out."""
        taken: list[tuple[float, float]] = []
        for each in sorted(self._transmissions, key=lambda each: each.start):
            for side in (1, -1):
                y = (
                    centre
                    + (each.band_offset + side * each.bandwidth / 2) / unit
                    + side * 0.019 * span
                )
                x = each.start
                if all(
                    abs(x - a) > 0.06 * self._stop or abs(y - b) > 0.02 * span for a, b in taken
                ):
                    bearing = "" if each.bearing is None else f" {each.bearing:.0f}°"
                    colour, halo = (
                        _style(each.collided)["edgecolor"],
                        withStroke(linewidth=2, foreground="w"),
                    )
                    axes.text(
                        x,
                        y,
                        f"#{each.emitter}{bearing}",
                        color=colour,
                        size=8,
                        va="center",
                        path_effects=[halo],
                        clip_on=True,
                    )
                    taken.append((x, y))
                    break
            if len(taken) == _MOST_LABELS:
                break


def _style(collided: bool) -> dict[str, Any]:
    return {
        "fill": False,
        "edgecolor": ACCENT if collided else SIGNAL,
        "linestyle": "--" if collided else "-",
    }
