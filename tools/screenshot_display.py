"""Runs a compiled Qt flowgraph for a while and saves its window: FLOWGRAPH.py OUT.png SECONDS."""

import runpy
import sys
from pathlib import Path

from PyQt5 import QtCore, QtWidgets

flowgraph, picture, seconds = sys.argv[1:]
app = QtWidgets.QApplication([])
window = runpy.run_path(flowgraph)[Path(flowgraph).stem]()
window.show()
window.start()
QtCore.QTimer.singleShot(round(1000 * float(seconds)), app.quit)
app.exec_()
window.grab().save(picture)
window.stop()
window.wait()
