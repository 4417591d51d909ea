"""What the displays share: the banner, the timer, the theme, pause and save."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from ..core.limits import number
from ..core.text import replace_file
from ..pictures.shown import with_receiver
from . import THEMES
from .banner import Banner, StatusLine, Words
from .feed import Feed
from .theme import Theme
from .toolkit import QtCore, QtWidgets

_FRAME_SECONDS = 0.05
_DRAWING_SHARE = 0.15  # of the time, at most: drawing holds the lock that counting needs

Item = TypeVar("Item")

# Or the garbage collector could delete a display that nothing else holds, while Qt paints it.
_ON_SCREEN: set[Any] = set()


class Display(QtWidgets.QWidget, Generic[Item]):
    """Draws what `feed` and `status` have gathered, on a timer in the GUI thread.

    A display builds its picture and hands it to `_lay_out`. Then `_remember` is given the items
    as they come, `_words` says what the banner reads, and `_draw` brings the picture up to date.
    """

    WINDOW_SIZE = QtCore.QSize(900, 680)  # when it is shown on its own
    _ITEMS_A_FRAME: ClassVar[int | None] = 5  # more could not be told apart on the screen

    def __init__(self, title: str, theme: str, history: float) -> None:
        Theme.named(theme)
        history = number("history", history, 1, 86400)
        if QtWidgets.QApplication.instance() is None:
            raise ValueError(
                "a display needs a QApplication: in GRC set Generate Options to QT GUI, and "
                "in Python make one first"
            )
        super().__init__()
        self.feed, self.status = Feed(self._ITEMS_A_FRAME), Feed()
        self.history = history
        self.receiver = ""  # what has been learnt of it, in words; any thread may set it
        self._latest: Item | None = None
        self._is_drawn = True
        self._banner, self._status_line = Banner(str(title or "")), StatusLine()
        self._wanted_theme, self._theme_name = theme, ""
        self._cost = self._last_tick = 0.0
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_StyledBackground)

        self._controls = QtWidgets.QHBoxLayout()
        self._controls.addStretch()
        self._menu = QtWidgets.QMenu(self)
        view = QtWidgets.QPushButton("View")
        view.setMenu(self._menu)
        self._dark = self._add_switch("dark", False, lambda on: self.request(THEMES[on]))
        self._pause = QtWidgets.QPushButton("Pause", objectName="pause", checkable=True)
        self._pause.toggled.connect(lambda on: self._pause.setText("Resume" if on else "Pause"))
        save = QtWidgets.QPushButton("Save PNG", clicked=self._ask_and_save)
        for control in (view, self._pause, save):
            self._controls.addWidget(control)
        self._timer = QtCore.QTimer(self, timeout=self._tick)
        self._timer.start(round(1000 * _FRAME_SECONDS))

    def request(self, theme: str) -> None:
        """Change the theme, from any thread."""
        Theme.named(theme)
        self._wanted_theme = theme

    def save(self, path: str) -> None:
        """Write what is shown as a PNG file."""
        replace_file(Path(path), _as_png(self.grab()))

    def showEvent(self, event: Any) -> None:  # noqa: N802
        super().showEvent(event)
        _ON_SCREEN.add(self)
        QtCore.QTimer.singleShot(0, self._make_room)

    def hideEvent(self, _event: Any) -> None:  # noqa: N802
        _ON_SCREEN.discard(self)

    def resizeEvent(self, _event: Any) -> None:  # noqa: N802
        self._is_drawn = False

    def _make_room(self) -> None:
        """GRC puts its widgets in a small scroll area, where most of a display would be hidden."""
        window = self.window()
        area = window.findChild(QtWidgets.QScrollArea)
        if area is not None and area.isAncestorOf(self):
            wanted = area.widget().sizeHint() + window.size() - area.viewport().size()
            window.resize(
                wanted.boundedTo(window.screen().availableSize()).expandedTo(window.size())
            )

    def _add_switch(self, name: str, on: bool, switch: Callable[[bool], None]) -> Any:
        action = self._menu.addAction(name.capitalize())
        action.setObjectName(name)
        action.setCheckable(True)
        action.setChecked(on)
        action.toggled.connect(switch)
        return action

    def _lay_out(self, picture: Any) -> None:
        """Put the layout `picture` between the banner and the controls."""
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._banner)
        layout.addLayout(picture, 1)
        layout.addWidget(self._status_line)
        layout.addLayout(self._controls)
        self._apply_theme()
        self._banner.show_words(Words(), self.feed.state())

    def _remember(self, arrival: float, item: Item) -> None:
        raise NotImplementedError

    def _words(self, item: Item) -> Words:
        raise NotImplementedError

    def _draw(self, item: Item) -> None:
        raise NotImplementedError

    def _restyle(self, theme: Theme) -> None:
        self._theme, self._is_drawn = theme, False
        self.setStyleSheet(
            f"QWidget {{background: {theme.background}; color: {theme.text}}} "
            f"QPushButton {{border: 1px solid {theme.noise}; border-radius: 3px; padding: 3px 8px}}"
            f"QPushButton::menu-indicator {{width: 0}}"
            f"QMenu::item:selected {{background: {theme.signal}; color: {theme.background}}}"
        )
        for part in self.findChildren(QtWidgets.QWidget):
            if hasattr(type(part), "restyle"):
                part.restyle(theme)

    def _apply_theme(self) -> None:
        if self._theme_name != self._wanted_theme:
            self._theme_name = self._wanted_theme
            self._dark.setChecked(self._theme_name == "dark")
            self._restyle(Theme.named(self._theme_name))

    def _take_in(self) -> None:
        for arrival, item in self.feed.take():
            self._remember(arrival, item)
            self._latest, self._is_drawn = item, False
        if not self._pause.isChecked() and self._latest is not None:
            self._show_latest(self._latest)
        statuses = [status for _, status in self.status.take()]
        self._status_line.show_statuses(statuses, self._banner.advises_less_gain)

    def _show_latest(self, item: Item) -> None:
        words = self._words(item)
        if self.receiver:
            words = words._replace(notes=with_receiver(words.notes, self.receiver))
        self._banner.show_words(words, self.feed.state())
        if not self._is_drawn:
            self._is_drawn = True
            self._draw(item)

    def refresh(self) -> None:
        """Show what has arrived now, and not at the next frame. Call it in the GUI thread."""
        self._apply_theme()
        try:
            self._take_in()
        except Exception as error:  # in a Qt slot it would abort the program
            self.feed.complain(error)

    def _tick(self) -> None:
        self.refresh()
        # This thread's time since the last tick includes the painting that it caused.
        spent, self._last_tick = time.thread_time() - self._last_tick, time.thread_time()
        self._cost += 0.3 * (min(spent, 0.1) - self._cost)
        self._timer.setInterval(
            round(1000 * min(0.3, max(_FRAME_SECONDS, self._cost / _DRAWING_SHARE)))
        )

    def _ask_and_save(self) -> None:
        picture = self.grab()  # of the moment of the click, not of the dialogue's end
        path, _ = QtWidgets.QFileDialog.getSaveFileName(self, "Save", "sources.png", "PNG (*.png)")
        try:
            if path:
                replace_file(Path(path), _as_png(picture))
        except OSError as error:
            QtWidgets.QMessageBox.warning(self, "Not saved", str(error))


def _as_png(picture: Any) -> bytes:
    buffer = QtCore.QBuffer()
    picture.save(buffer, "PNG")
    return bytes(buffer.data())
