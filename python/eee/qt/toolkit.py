"""Qt and pyqtgraph, through the binding that the flowgraph has loaded: PyQt5 or PyQt6.

Write what both take: enums in full (`Qt.AlignmentFlag.AlignTop`), and `exec` for `exec_`.
"""

import os
import sys
from contextlib import suppress
from importlib import import_module

# pyqtgraph takes whichever binding is loaded or named. Left to itself it would pick PyQt6,
# which aborts beside the PyQt5 that GNU Radio 3.10 may load later.
if "PyQt6.QtCore" not in sys.modules and "PYQTGRAPH_QT_LIB" not in os.environ:
    with suppress(ImportError):
        import_module("PyQt5.QtCore")

try:
    import pyqtgraph as pg
    from pyqtgraph.Qt import QtCore, QtGui, QtWidgets
except ImportError as error:
    raise ImportError(
        "the displays need pyqtgraph, and PyQt5 or PyQt6: install python3-pyqt5 and "
        "python3-pyqtgraph with apt, or pyqt and pyqtgraph with conda"
    ) from error

__all__ = ["QtCore", "QtGui", "QtWidgets", "pg"]
