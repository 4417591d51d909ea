"""Colours, chosen to stay apart for colour-blind eyes, and plots in them."""

from typing import Any, NamedTuple

import numpy as np

from . import THEMES
from .strip import Strip
from .toolkit import QtCore, pg


class Theme(NamedTuple):
    background: str
    text: str
    signal: str
    noise: str
    accent: str
    warning: str

    @classmethod
    def named(cls, name: str) -> "Theme":
        if name not in THEMES:
            raise ValueError(f"theme must be 'light' or 'dark', not {name!r}")
        if name == "light":
            return cls("#ffffff", "#1c1c1c", "#0072b2", "#767676", "#d55e00", "#a33f00")
        return cls("#15181d", "#e8e8e8", "#56b4e9", "#9a9a9a", "#e69f00", "#f0b44c")


class Plot(pg.PlotWidget):
    """A plot whose axes move only when told to."""

    def __init__(self, left: str, bottom: str) -> None:
        super().__init__(enableMenu=False)
        self._labels = {"left": left, "bottom": bottom}
        self._limits: tuple[float, float] | None = None
        self._loose_frames = 0
        self.setMinimumSize(200, 150)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.setRange(xRange=(0, 5), yRange=(0, 30), padding=0.1)  # until there is data
        self.getAxis("left").setWidth(58)
        self.getAxis("left").style["hideOverlappingLabels"] = False  # or those at its ends vanish
        for side in self._labels:
            self.getAxis(side).enableAutoSIPrefix(False)

    def sizeHint(self) -> Any:  # noqa: N802
        return QtCore.QSize(360, round(1.4 * self.minimumHeight()))

    def restyle(self, theme: Theme) -> None:
        self.theme = theme
        self.setBackground(theme.background)
        for side, label in self._labels.items():
            self.getAxis(side).setPen(theme.noise)
            self.getAxis(side).setTextPen(theme.text)
            self.name_axis(side, label)

    def add_named(self, **items: Any) -> None:
        """Add the items, the last on top. Each is given its keyword as its Qt object name."""
        for name, item in items.items():
            item.setObjectName(name)
            self.addItem(item)

    def name_axis(self, side: str, label: str) -> None:
        self._labels[side] = label
        self.setLabel(side, label, color=self.theme.text)
        self.showAxis(side, bool(label))

    def number_axis(self, side: str, first: int, last: int, most: int = 9) -> None:
        """Ticks at whole numbers, at most `most` of them."""
        step = (last - first) // most + 1
        self.getAxis(side).setTicks([[(i, str(i)) for i in range(first, last + 1, step)]])

    def contain(self, low: float, high: float, step: float, patience: int = 100) -> None:
        """Widen at once, in whole steps; narrow only after `patience` frames with room to spare."""
        low, high, step = float(low), float(high), float(step)  # float32 overflows in pyqtgraph
        wanted = (low // step * step, (high // step + 1) * step)
        now = self._limits or wanted
        loose = wanted[1] - wanted[0] < 0.7 * (now[1] - now[0])
        self._loose_frames = self._loose_frames + 1 if loose else 0
        limits = (min(wanted[0], now[0]), max(wanted[1], now[1]))
        limits = wanted if self._loose_frames > patience else limits
        if limits != self._limits:
            self._limits = limits
            self.setYRange(*limits, padding=0.1)

    def forget_limits(self) -> None:
        self._limits = None


class GapShade(pg.ImageItem):
    """Greys the times at which nothing was heard. Time runs along x, or along y if `upright`."""

    def __init__(self, upright: bool = False) -> None:
        super().__init__(axisOrder="row-major")
        self._upright = upright

    def show_gaps(self, strip: Strip) -> None:
        self.setVisible(bool(np.isfinite(strip.missed).any()))
        if not self.isVisible():
            return
        opacity = np.nan_to_num(40 + 50 * strip.missed)  # even the briefest gap shows
        grey = np.column_stack([np.full((len(opacity), 3), 128), opacity]).astype(np.uint8)
        grey = grey.reshape((-1, 1, 4) if self._upright else (1, -1, 4))
        self.setImage(grey, levels=None, autoLevels=False)
        (left, right), (low, high) = self.getViewBox().viewRange()
        if self._upright:
            self.setRect(QtCore.QRectF(left, -strip.seconds, right - left, strip.seconds))
        else:
            self.setRect(QtCore.QRectF(-strip.seconds, low, strip.seconds, high - low))


def markers(colour: str, symbol: str, filled: bool, size: int) -> dict[str, Any]:
    """The style of a `ScatterPlotItem`."""
    brush = pg.mkBrush(colour if filled else None)
    return {"symbol": symbol, "size": size, "pen": pg.mkPen(colour, width=1.5), "brush": brush}
