"""Runs a Qt flowgraph for a while, and saves a picture of its window.

The manual's pictures are these, taken under xvfb-run:

    demo docs/images/display.png 27.5 --size 800x680
    examples/band_counts.grc docs/images/band_counts.png 28 --only band --size 800x560
    examples/bearings.grc docs/images/bearings.png 32 --only bearing --size 740x620
        --move angle 20 70 --move sources 3 3
    examples/survey.grc docs/images/survey.png 22 --only survey --size 1150x680
    examples/separate.grc docs/images/separation.png 6 --size 1200x640
"""

import argparse
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from eee.cli import main
from eee.qt import DEFAULT_THEME, THEMES
from eee.qt.frame import Display
from eee.qt.toolkit import QtCore, QtWidgets

parser = argparse.ArgumentParser(
    description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
)
parser.add_argument("flowgraph", type=Path, help="a .grc file, the program made of it, or demo")
parser.add_argument("picture")
parser.add_argument("seconds", type=float)
parser.add_argument("--size", metavar="WIDTHxHEIGHT")
parser.add_argument("--theme", choices=THEMES, default=DEFAULT_THEME)
parser.add_argument("--only", metavar="KIND", help="save this display alone, such as bearing")
parser.add_argument(
    "--move",
    nargs=3,
    action="append",
    default=[],
    metavar=("VARIABLE", "FROM", "TO"),
    help="change one of the flowgraph's variables evenly over the run",
)
arguments = parser.parse_args()
app = QtWidgets.QApplication([])


def prepare() -> None:
    displays = [widget for widget in app.allWidgets() if isinstance(widget, Display)]
    for display in displays:
        display.request(arguments.theme)
    subject = displays[0].window() if displays else window
    if arguments.only:
        subject = next(d for d in displays if type(d).__name__.lower().startswith(arguments.only))
        subject.setParent(None)
        subject.show()
    if arguments.size:
        subject.resize(*map(int, arguments.size.split("x")))

    def finish() -> None:
        subject.grab().save(arguments.picture)
        app.quit()

    QtCore.QTimer.singleShot(round(1000 * arguments.seconds), QtCore.Qt.PreciseTimer, finish)


def move() -> None:
    share = min(1, (time.monotonic() - began) / arguments.seconds)
    for name, first, last in arguments.move:
        value = float(first) + share * (float(last) - float(first))
        getattr(window, f"set_{name}")(type(getattr(window, name))(value))


def load(path: Path) -> type:
    with tempfile.TemporaryDirectory() as folder:
        if path.suffix == ".grc":
            subprocess.run([sys.executable, shutil.which("grcc"), "-o", folder, path], check=True)
            path = Path(folder, f"{path.stem}.py")
        return runpy.run_path(str(path))[path.stem]


# This waits for Qt's loop, and then for the displays to have sized their window.
QtCore.QTimer.singleShot(0, lambda: QtCore.QTimer.singleShot(100, prepare))
if str(arguments.flowgraph) == "demo":
    sys.exit(main(["demo"]))
window = load(arguments.flowgraph)()
window.show()
window.start()
began, mover = time.monotonic(), QtCore.QTimer(timeout=move)
mover.start(100)
app.exec_()
window.stop()
window.wait()
