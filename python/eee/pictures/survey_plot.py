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
from .shown import shown_bearing
from .style import ACCENT, SIGNAL, label_time, save_figure

_ROWS = 1024  # when they are full, each two become one
_MOST_BOXES = 5000
_MOST_LABELS = 80
_LABEL_WIDTH, _LABEL_HEIGHT = 0.07, 0.02  # of the axes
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
        axes.set(xlim=(0, self._stop), ylim=(low, low + span), ylabel=label)
        axes.set_title(title, loc="left")
        transmissions = sorted(self._transmissions, key=lambda each: each.start)
        boxes = np.empty((len(transmissions), 4))
        for each, box in zip(transmissions, boxes, strict=True):
            height = each.bandwidth / unit + 2 * _PADDING * span
            bottom = centre + each.band_offset / unit - height / 2
            box[:] = each.start, bottom, each.stop, bottom + height
            length = each.stop - each.start
            axes.add_patch(Rectangle((each.start, bottom), length, height, **_style(each.collided)))
        self._label(axes, transmissions, boxes)
        axes.ticklabel_format(useOffset=False)
        label_time(axes, self._epoch, in_seconds=bool(self._sample_rate))
        keys = [
            Patch(label="transmission", **_style(False)),
            Patch(label="collided", **_style(True)),
        ]
        keys.append(Patch(label="not heard", color=_LOST))
        if any(each.true_bearing is not None for each in self._transmissions):
            keys.append(Patch(label="T: from true north", color="none"))
        axes.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncol=4, frameon=False)
        figure.colorbar(image, label="dB over the noise", pad=0.01, aspect=40)
        return figure

    def _axis(self) -> tuple[float, float, str]:
        """The value at the band's centre, the axis's unit in Hz, and its label."""
        if self._sample_rate is None:
            return 0.0, 1.0, "Offset (fraction of the sample rate)"
        if len(self._centres) == 1 and (centre := next(iter(self._centres))):
            return centre / 1e6, 1e6, "Frequency (MHz)"
        return 0.0, 1e3, "Offset from the centre (kHz)"

    def _label(self, axes: Any, transmissions: list[Transmission], boxes: Real) -> None:
        """Above or below each box, where there is room. `boxes` are (N, 4): x0, y0, x1, y1.

        Labels that would cover a box are a last resort, for an emitter that has no other.
        """
        width, height = _LABEL_WIDTH * self._stop, _LABEL_HEIGHT * np.ptp(axes.get_ylim())
        labels: Real = np.empty((0, 4))
        labelled = set()
        for only_unlabelled, may_cover in ((True, False), (True, True), (False, False)):
            for each, (left, bottom, _, top) in zip(transmissions, boxes, strict=True):
                if len(labels) == _MOST_LABELS or (only_unlabelled and each.emitter in labelled):
                    continue
                below = left, bottom - height, left + width, bottom
                own_places = [(left, top, left + width, top + height), below]
                if any((labels == place).all(axis=1).any() for place in own_places):
                    continue
                obstacles = labels if may_cover else np.vstack([labels, boxes])
                place = next((area for area in own_places if not _covers(area, obstacles)), None)
                if place is not None:
                    _write(axes, each, left, place[1] + height / 2)
                    labels = np.vstack([labels, place])
                    labelled.add(each.emitter)


def _covers(area: tuple[float, float, float, float], others: Real) -> bool:
    """Whether a rectangle x0, y0, x1, y1 reaches into any of the `others` (N, 4)."""
    reaches = (np.array(area[2:]) > others[:, :2]) & (np.array(area[:2]) < others[:, 2:])
    return bool(reaches.all(axis=1).any())


def _write(axes: Any, transmission: Transmission, left: float, middle: float) -> None:
    axes.text(
        left,
        middle,
        _words(transmission),
        color=_style(transmission.collided)["edgecolor"],
        size=8,
        va="center",
        path_effects=[withStroke(linewidth=2, foreground="w")],
        clip_on=True,
    )


def _words(transmission: Transmission) -> str:
    bearing = shown_bearing(transmission)
    if bearing.angle is None:
        return f"#{transmission.emitter}"
    return f"#{transmission.emitter} {bearing.angle:.0f}°{' T' * bearing.is_from_north}"


def _style(collided: bool) -> dict[str, Any]:
    return {
        "fill": False,
        "edgecolor": ACCENT if collided else SIGNAL,
        "linestyle": "--" if collided else "-",
    }
