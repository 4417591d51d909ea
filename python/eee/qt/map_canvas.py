"""The Map Display's picture. A point of the map is north + j east, in metres."""

import cmath
import math
from typing import Any

import numpy as np

from ..locating.results import TransmitterMap
from ..locating.words import length_words
from ..pictures.map_layout import north_of, scale_length, strokes, symbols
from .theme import Theme
from .toolkit import QtCore, QtGui, QtWidgets

_MOST_OPACITY = 130  # of 255, where a transmitter most likely is
_ARROW = (12, -8 + 8j, -3, -8 - 8j)  # its corners in pixels, when it points north
_CROSS = 5  # pixels from its middle
_MARGIN = 22  # pixels


class MapCanvas(QtWidgets.QWidget):
    """The square that the map's shading covers, as large as fits, with north up."""

    def __init__(self) -> None:
        super().__init__(objectName="map")
        self.setMinimumSize(260, 260)
        self._found: TransmitterMap | None = None

    def sizeHint(self) -> Any:  # noqa: N802
        return QtCore.QSize(560, 560)

    def restyle(self, theme: Theme) -> None:
        self._theme = theme
        self.update()

    def show_map(self, found: TransmitterMap) -> None:
        self._found, self._symbols = found, symbols(found)
        self._middle = found.shading.corner + found.shading.side / 2 * (1 + 1j)
        self.update()

    def paintEvent(self, _event: Any) -> None:  # noqa: N802
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        painter.setRenderHint(QtGui.QPainter.RenderHint.SmoothPixmapTransform)
        found = self._found
        if found is not None and found.origin is not None:
            self._scale = min(self.width(), self.height()) / found.shading.side  # pixels a metre
            self._paint_shading(painter, found)
            self._paint_rays(painter, found)
            self._paint_route(painter, found)
            self._paint_locations(painter)
            self._paint_north_and_scale(painter, found)
        painter.setPen(self._pen(self._theme.noise, 1))
        painter.setBrush(QtCore.Qt.BrushStyle.NoBrush)
        painter.drawRect(QtCore.QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))
        painter.end()

    def _paint_shading(self, painter: Any, found: TransmitterMap) -> None:
        levels, corner, side = found.shading
        pixels = np.empty((*levels.shape, 4), np.uint8)
        pixels[..., :3] = QtGui.QColor(self._theme.accent).getRgb()[:3]
        pixels[..., 3] = _MOST_OPACITY * levels[::-1]  # an image's first row is its top
        data = pixels.tobytes()  # the image does not copy it
        image = QtGui.QImage(data, *levels.shape, QtGui.QImage.Format.Format_RGBA8888)
        north_west, south_east = self._pixel(corner + side), self._pixel(corner + side * 1j)
        painter.drawImage(QtCore.QRectF(north_west, south_east), image)

    def _paint_rays(self, painter: Any, found: TransmitterMap) -> None:
        painter.setPen(self._pen(self._theme.noise, 1))
        painter.setOpacity(0.35)
        for start, end in strokes(found).tolist():
            painter.drawLine(self._pixel(start), self._pixel(end))
        painter.setOpacity(1)

    def _paint_route(self, painter: Any, found: TransmitterMap) -> None:
        painter.setPen(self._pen(self._theme.signal, 2))
        painter.setBrush(QtGui.QColor(self._theme.signal))
        for line in found.route:
            if len(line) == 1:
                painter.drawEllipse(self._pixel(line[0]), 3.0, 3.0)
            else:
                painter.drawPolyline(self._polygon(line))
        latitude, longitude = found.position["latitude"], found.position["longitude"]
        heading = found.position["heading"]
        if latitude is not None and longitude is not None and heading is not None:
            car = self._pixel(found.plane.point(latitude, longitude))
            painter.drawPolygon(_arrow(car, north_of(found) * cmath.rect(1, math.radians(heading))))

    def _paint_locations(self, painter: Any) -> None:
        font = painter.font()
        font.setBold(True)
        font.setPixelSize(16)
        painter.setFont(font)
        for each in self._symbols:
            pen = self._pen(self._theme.accent, 1.5)
            if not each.is_placed:
                pen.setStyle(QtCore.Qt.PenStyle.DashLine)
            painter.setPen(pen)
            painter.drawPolyline(self._polygon(each.outline))
            painter.setPen(self._pen(self._theme.text, 1.5))
            if each.is_placed:
                for arm in (QtCore.QPointF(_CROSS, 0), QtCore.QPointF(0, _CROSS)):
                    painter.drawLine(self._pixel(each.point) - arm, self._pixel(each.point) + arm)
            beside = self._pixel(each.label_point) + QtCore.QPointF(10, -10)
            painter.drawText(beside, str(each.location.number))

    def _paint_north_and_scale(self, painter: Any, found: TransmitterMap) -> None:
        painter.setFont(self.font())
        painter.setPen(self._pen(self._theme.text, 1.5))
        painter.setBrush(QtGui.QColor(self._theme.text))
        painter.drawPolygon(_arrow(QtCore.QPointF(_MARGIN, _MARGIN), 0.8 * north_of(found)))
        painter.drawText(QtCore.QPointF(_MARGIN + 12, _MARGIN + 5), "N")
        metres = scale_length(found.shading.side)
        left = QtCore.QPointF(_MARGIN / 2, self.height() - _MARGIN / 2)
        right, tick = left + QtCore.QPointF(metres * self._scale, 0), QtCore.QPointF(0, -5)
        painter.drawPolyline(QtGui.QPolygonF([left + tick, left, right, right + tick]))
        painter.drawText(left + QtCore.QPointF(6, -6), length_words(metres))

    def _pixel(self, point: complex) -> Any:
        offset = (point - self._middle) * self._scale
        return QtCore.QPointF(self.width() / 2 + offset.imag, self.height() / 2 - offset.real)

    def _polygon(self, points: Any) -> Any:
        return QtGui.QPolygonF([self._pixel(point) for point in points.tolist()])

    @staticmethod
    def _pen(colour: str, width: float) -> Any:
        return QtGui.QPen(QtGui.QColor(colour), width)


def _arrow(middle: Any, direction: complex) -> Any:
    corners = [corner * direction for corner in _ARROW]
    return QtGui.QPolygonF([middle + QtCore.QPointF(each.imag, -each.real) for each in corners])
