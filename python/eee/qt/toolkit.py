"""Qt and pyqtgraph, loaded in the one order that works."""

try:
    # pyqtgraph takes whichever Qt is loaded. Left to itself it may pick PyQt6, which aborts
    # beside GNU Radio's PyQt5.
    from PyQt5 import QtCore, QtGui, QtWidgets  # noqa: I001
    import pyqtgraph as pg
except ImportError as error:
    raise ImportError(
        "the displays need PyQt5 and pyqtgraph: install python3-pyqt5 and python3-pyqtgraph "
        "with apt, or pyqt and pyqtgraph with conda"
    ) from error

__all__ = ["QtCore", "QtGui", "QtWidgets", "pg"]
