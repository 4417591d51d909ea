"""Reading what a display shows."""

import numpy as np

from eee.qt.toolkit import QtWidgets, pg


def graphics(widget, kind=object):
    """The items of this kind in the widget's plots."""
    views = widget.findChildren(QtWidgets.QGraphicsView)
    return [item for view in views for item in view.scene().items() if isinstance(item, kind)]


def drawn(widget, name):
    """The plots' item that has this object name."""
    [item] = [each for each in graphics(widget, pg.GraphicsObject) if each.objectName() == name]
    return item


def times_drawn(curve):
    """The times, in seconds up to 0, at which a curve has a value."""
    times, values = curve.getData()
    return times[np.isfinite(values)]


def ticks(plot, side):
    """The pixels along an axis at which something is written."""
    picture = plot.grab().toImage()
    painter = pg.QtGui.QPainter(picture)
    _, _, texts = plot.getAxis(side).generateDrawSpecs(painter)
    painter.end()
    return [area.center() for area, _, _ in texts]
