"""Painting by hand: labels of which none covers another."""

import logging
from collections.abc import Callable, Iterable
from typing import Any

from .toolkit import QtCore, QtGui


def logs_failures(paint: Callable[..., None]) -> Callable[..., None]:
    """For a method that Qt calls, where an exception would abort the program."""

    def guarded(widget: Any, *arguments: Any) -> None:
        try:
            paint(widget, *arguments)
        except Exception as error:
            if not vars(widget).get("_has_failed"):
                logging.getLogger("eee").error(f"the display ignores what it cannot draw: {error}")
            widget._has_failed = True

    return guarded


class Labeller:
    """Draws labels within `bounds`, in pixels. Those that come first get the best places."""

    def __init__(self, painter: Any, bounds: Any) -> None:
        self.taken: list[Any] = []
        self._painter, self._bounds = painter, bounds

    def size(self, text: str) -> tuple[float, float]:
        metrics = self._painter.fontMetrics()
        return metrics.horizontalAdvance(text) + 6, metrics.height()

    def write(
        self, text: str, centres: Iterable[tuple[float, float]], ink: str, paper: str | None = None
    ) -> bool:
        """Write `text` around the first of `centres` that is free. Returns whether one was."""
        (width, height), bounds = self.size(text), self._bounds
        for x, y in centres:
            left = min(max(x - width / 2, bounds.left()), bounds.right() - width)
            top = min(max(y - height / 2, bounds.top()), bounds.bottom() - height)
            area = QtCore.QRectF(left, top, width, height)
            if not any(area.intersects(other) for other in self.taken):
                self.taken.append(area)
                if paper:
                    self._painter.fillRect(area, QtGui.QColor(paper))
                self._painter.setPen(QtGui.QColor(ink))
                self._painter.drawText(area, QtCore.Qt.AlignmentFlag.AlignCenter, text)
                return True
        return False
