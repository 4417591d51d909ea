"""Opening a display window from the command line."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from ..core.process import stop_signals

_PROBE = "from eee.qt.toolkit import QtWidgets; QtWidgets.QApplication([])"


def has_screen() -> bool:
    """Asked in another process, since Qt aborts the one in which it finds none."""
    named = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, named)):
        return False
    return subprocess.run([sys.executable, "-c", _PROBE], capture_output=True).returncode == 0


def application() -> Any:
    from ..qt.toolkit import QtWidgets

    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(["gr-eee"])


def show_until_closed(
    widget: Any, title: str, each_tick: Callable[[], bool] = lambda: True
) -> None:
    """Run Qt until the window is closed, Ctrl-C is pressed, or `each_tick` says False or raises."""
    from ..qt.toolkit import QtCore

    app = application()
    handlers = {n: signal.signal(n, lambda *_: app.quit()) for n in stop_signals()}
    errors: list[Exception] = []

    def tick() -> None:
        try:
            goes_on = each_tick()
        except Exception as error:  # Qt would print it, and go on
            errors.append(error)
            goes_on = False
        if not goes_on:
            app.quit()

    # Python sees a signal only while it runs, which the timer makes sure of.
    timer = QtCore.QTimer(timeout=tick)
    timer.start(100)
    widget.setWindowTitle(title)
    widget.resize(widget.WINDOW_SIZE)
    widget.show()
    app.exec()
    timer.stop()
    for number, handler in handlers.items():
        signal.signal(number, handler)
    if errors:
        raise errors[0]
