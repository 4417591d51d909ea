"""Counts over frequency and time."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .feed import LIVE
from .frame import Display
from .theme import Plot, Theme
from .toolkit import QtCore, QtGui, QtWidgets, pg

_ROWS = 200
# Each step is lighter than the one before, so the order shows without colour.
_COLOURS = ("#22223b", "#33608d", "#1f9e89", "#8ed645", "#fde725", "#fff6d5")
_NO_COUNT = len(_COLOURS)


class WaterfallWidget(Display):
    """The newest window is at the top, with its counts written above it."""

    def __init__(
        self, title: str, theme: str, history: float, decode: Callable[[Any], Any]
    ) -> None:
        super().__init__(theme, history, decode)
        self._title = title
        self._latest: dict[str, Any] = {}
        self._axis: object = None
        self._cells: Any = np.full((_ROWS, 1), _NO_COUNT, np.uint8)
        self._row = 0
        self._caption = QtWidgets.QLabel(objectName="caption", textFormat=QtCore.Qt.PlainText)
        self._caption.setStyleSheet("font-size: 20px")
        self._plot = Plot("Time (s)", "Frequency")
        self._plot.setMinimumHeight(260)
        self._plot.showAxis("top")
        self._plot.setYRange(-self._history, 0, padding=0)
        self._image = pg.ImageItem(axisOrder="row-major")
        self._plot.addItem(self._image)
        for count, colour in reversed(list(enumerate(_COLOURS))):
            key = QtWidgets.QLabel(f"{count}{'+' * (count == _NO_COUNT - 1)}")
            ink = "white" if count < 3 else "black"
            key.setStyleSheet(f"background: {colour}; color: {ink}; padding: 3px 9px")
            self._controls.insertWidget(0, key)
        self._controls.insertWidget(0, QtWidgets.QLabel("Sources"))
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._caption)
        layout.addWidget(self._plot, 1)
        layout.addLayout(self._controls)
        self._apply_theme()
        self._draw(self.feed.state(), fresh=True)

    def _restyle(self, theme: Theme) -> None:
        super()._restyle(theme)
        self._plot.getAxis("top").setTextPen(theme.text)
        colours = (*_COLOURS, theme.background)
        self._palette = np.array([QtGui.QColor(name).getRgb() for name in colours], np.uint8)

    def _remember(self, arrival: float, item: dict[str, Any]) -> None:
        counts = np.asarray(item["counts"])
        if len(counts) != self._cells.shape[1]:
            self._cells = np.full((_ROWS, len(counts)), _NO_COUNT, np.uint8)
        row = self._row_at(arrival)
        # A count stands until the next one, but not through a silence.
        passed = min(max(row - self._row, 0), _ROWS)
        between = self._cells[-1] if passed < _ROWS // 10 else np.full(len(counts), _NO_COUNT)
        self._cells = np.vstack([self._cells[passed:], np.tile(between, (passed, 1))])
        self._cells[-1] = np.where(counts < 0, _NO_COUNT, np.minimum(counts, _NO_COUNT - 1))
        self._row, self._latest = row, item

    def _row_at(self, moment: float) -> int:
        return int(moment * _ROWS / self._history)

    def _draw(self, state: str, fresh: bool) -> None:
        counts = np.asarray(self._latest.get("counts", []))
        summary = f"{np.maximum(counts, 0).sum()} signals in {np.sum(counts > 0)} sub-bands"
        self._caption.setText("  ·  ".join(filter(None, [self._title, state or summary])))
        if not (fresh and len(counts)):
            return
        in_hertz = self._latest["sample_rate"] not in (None, 1)
        centre = (self._latest["frequency"] or 0) * in_hertz
        places = (centre + np.asarray(self._latest["band_offsets"])) / (1e6 if in_hertz else 1)
        width = places[1] - places[0]
        age = (self._row_at(time.monotonic()) - self._row) * self._history / _ROWS * (state == LIVE)
        self._image.setImage(self._palette[self._cells], levels=None, autoLevels=False)
        self._image.setRect(
            QtCore.QRectF(
                places[0] - width / 2, -self._history - age, width * len(places), self._history
            )
        )
        if self._axis != (places[0], width):
            self._axis = places[0], width
            self._plot.setXRange(places[0] - width / 2, places[-1] + width / 2, padding=0)
            self._plot.name_axis("bottom", f"Frequency ({'MHz' if in_hertz else 'sample rates'})")
        written = [
            (place, str(count)) for place, count in zip(places, counts, strict=True) if count > 0
        ]
        self._plot.getAxis("top").setTicks([written])
