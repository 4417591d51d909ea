"""Runs a compiled Qt example until its labels show some texts, then closes its window.

Arguments: the file, and JSON of its parameters and of steps, each [variables, texts].
"""

import json
import runpy
import sys
from pathlib import Path

from PyQt5 import QtWidgets

from support import wait_until

parameters, steps = json.loads(sys.argv[2])
sys.path.insert(0, str(Path(sys.argv[1]).parent))  # as Python does: embedded blocks lie there
app = QtWidgets.QApplication([])
window = runpy.run_path(sys.argv[1])[Path(sys.argv[1]).stem](**parameters)
window.show()
window.start()
for variables, texts in steps:
    for name, value in variables.items():
        getattr(window, f"set_{name}")(value)

    def is_shown(texts=texts):
        app.processEvents()
        labels = window.findChildren(QtWidgets.QLabel)
        shown = [label.text() for label in labels if label.objectName() or label.text()[2:]]
        return all(
            sum(text == s or (len(text) > 1 and text in s) for s in shown) >= texts.count(text)
            for text in texts
        )

    wait_until(is_shown)
window.close()
window.wait()
print("closed")
