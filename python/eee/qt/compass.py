"""A compass: the pseudo-spectrum, a needle for each bearing, and the earlier ones fading."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.numeric import Real
from .labels import Labeller, logs_failures
from .theme import Theme
from .toolkit import QtCore, QtGui, QtWidgets

_DEPTH_DB = 40.0  # the least that the radius spans; a deeper spectrum is scaled to fit
_SPECTRUM = 0.72  # of the radius; the history drifts inwards to there from the rim
_FADES = 8


class Needle(NamedTuple):
    angle: float
    error: float
    is_doubtful: bool


class Compass(QtWidgets.QWidget):
    """Angles run clockwise from the top. A line array, which sees only ahead, gets a half."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(340, 300)
        self.grid: Real = np.arange(0.0, 360.0)
        self.spectrum: Real = np.empty(0)  # dB below the peak
        self.needles: list[Needle] = []
        self.past: Real = np.empty((0, 2))  # angles, and their ages from 0 to 1
        self.centre = 0.0, 0.0  # of the dial, in pixels
        self.heading: float | None = None  # of the array, if north is at the top
        self.labels: list[Any] = []  # the areas written on

    def sizeHint(self) -> Any:  # noqa: N802
        return QtCore.QSize(460, 460)

    def restyle(self, theme: Theme) -> None:
        self._theme = theme
        self.update()

    @logs_failures
    def paintEvent(self, _event: Any) -> None:  # noqa: N802
        with QtGui.QPainter(self) as painter:
            painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
            labeller = Labeller(painter, QtCore.QRectF(self.rect()))
            self._measure(*labeller.size("-000°"))
            self._paint_dial(painter)
            self._paint_spectrum(painter)
            self._paint_past(painter)
            self._paint_heading(painter)
            for needle in {each.angle: each for each in self.needles}.values():
                self._paint_needle(painter, labeller, needle)
            for angle in self._every(30):  # these give way to the bearings
                text = "N" if angle == 0 and self.heading is not None else f"{angle}°"
                self._write_at_rim(labeller, text, angle, self._theme.noise)
            self.labels = labeller.taken

    def _measure(self, label_width: float, label_height: float) -> None:
        self._is_whole = np.ptp(self.grid) > 181 or len(self.grid) < 3
        self._first = 0 if self._is_whole else round(self.grid[0])
        self._span = 360 if self._is_whole else 180
        is_upper_half = not self._is_whole and self._first == -90
        room = self.height() - 2 * (label_height + 8)
        self._radius = min(self.width() / 2 - label_width - 6, room / (1 if is_upper_half else 2))
        self.centre = self.width() / 2, self.height() / 2 + is_upper_half * self._radius / 2

    def _every(self, degrees: int) -> list[int]:
        angles = range(-360, 361, degrees)
        return [a for a in angles if 0 <= a - self._first <= min(self._span, 359)]

    def _points(self, angles: ArrayLike, radii: ArrayLike) -> Any:
        """The pixels at these degrees, and shares of the radius."""
        turns, lengths = np.radians(angles), self._radius * np.asarray(radii)
        x, y = self.centre[0] + lengths * np.sin(turns), self.centre[1] - lengths * np.cos(turns)
        return QtGui.QPolygonF(map(QtCore.QPointF, np.ravel(x).tolist(), np.ravel(y).tolist()))

    def _paint_dial(self, painter: Any) -> None:
        rim = np.linspace(self._first, self._first + self._span, 121)
        painter.setPen(_faded(self._theme.noise, 0.3))
        painter.drawPolyline(self._points(rim, _SPECTRUM))
        for angle in self._every(30):
            painter.drawPolyline(self._points(angle, [0, 1]))
        painter.setPen(QtGui.QColor(self._theme.noise))
        painter.drawPolyline(self._points(rim, 1))
        for angle in self._every(10):
            painter.drawPolyline(self._points(angle, [1, 1 + 4 / self._radius]))

    def _paint_spectrum(self, painter: Any) -> None:
        if not (self.needles and len(self.spectrum)):
            return
        depth = max(_DEPTH_DB, -1.15 * self.spectrum.min())
        angles, radii = self.grid, _SPECTRUM * (1 + self.spectrum / depth)
        if not self._is_whole:
            angles, radii = np.append(angles, 0), np.append(radii, 0)
        painter.setPen(QtGui.QColor(self._theme.signal))
        painter.setBrush(_faded(self._theme.signal, 0.25))
        painter.drawPolygon(self._points(angles, radii))

    def _paint_past(self, painter: Any) -> None:
        angles, ages = self.past.T
        steps = np.minimum(ages * _FADES, _FADES - 1).astype(int)
        for step in reversed(range(_FADES)):
            shown = steps == step
            colour = _faded(self._theme.accent, 1 - step / _FADES, self._theme.background)
            painter.setPen(QtGui.QPen(colour, 3, cap=QtCore.Qt.PenCapStyle.SquareCap))
            painter.drawPoints(self._points(angles[shown], 0.99 - (1 - _SPECTRUM) * ages[shown]))

    def _paint_heading(self, painter: Any) -> None:
        """An arrowhead at the centre shows which way the array faces."""
        if self.heading is not None:
            painter.setPen(QtCore.Qt.PenStyle.NoPen)
            painter.setBrush(QtGui.QColor(self._theme.text))
            corners = self.heading + np.array([0, 140, 180, 220])
            painter.drawPolygon(self._points(corners, [0.11, 0.08, 0.03, 0.08]))

    def _paint_needle(self, painter: Any, labeller: Labeller, needle: Needle) -> None:
        angle, error, is_doubtful = needle
        colour = self._theme.noise if is_doubtful else self._theme.signal
        if error > 0:  # twice the standard error holds about 95%
            fan = angle + min(2 * error, 90) * np.linspace(-1, 1, 21)
            painter.setPen(QtCore.Qt.PenStyle.NoPen)
            painter.setBrush(_faded(colour, 0.2))
            painter.drawPolygon(self._points([angle, *fan], [0, *np.ones_like(fan)]))
        style = QtCore.Qt.PenStyle.DashLine if is_doubtful else QtCore.Qt.PenStyle.SolidLine
        painter.setPen(QtGui.QPen(QtGui.QColor(colour), 1.5, style))
        painter.drawPolyline(self._points(angle, [0, _SPECTRUM]))
        text = f"{round(angle) % 360 if self._is_whole else round(angle)}°"
        self._write_at_rim(labeller, text, angle, self._theme.background, colour)

    def _write_at_rim(
        self, labeller: Labeller, text: str, angle: float, ink: str, paper: str | None = None
    ) -> None:
        width, height = labeller.size(text)
        centres = []
        for turned in angle + np.array([0, 6, -6, 12, -12, 18, -18] if paper else [0]):
            [point] = self._points(turned, 1 + 5 / self._radius)
            # Its nearest edge touches the rim, whichever side that is on.
            across, up = np.clip(1.5 * np.sin(np.radians([turned, turned + 90])), -1, 1)
            centres.append((point.x() + across * width / 2, point.y() - up * height / 2))
        labeller.write(text, centres, ink, paper)


def _faded(colour: str, strength: float, paper: str | None = None) -> Any:
    """Translucent; or mixed with `paper`, where many marks overlap and would add up."""
    mixed = np.array(QtGui.QColor(colour).getRgbF())
    behind = np.array(QtGui.QColor(paper).getRgbF() if paper else [*mixed[:3], 0])
    return QtGui.QColor.fromRgbF(*np.clip(behind + strength * (mixed - behind), 0, 1))
