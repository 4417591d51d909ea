"""The words of a display: the count with its warnings, and the receiver's status."""

import html
import re
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..pictures.shown import plural
from .feed import LIVE
from .theme import Theme
from .toolkit import QtCore, QtWidgets

_WARNING_SECONDS = 1.5  # a warning of one window stays long enough to be read
_TROUBLE_SECONDS = 10.0  # and so does the receiver's, which says at once that it streams again
_CAPTION_PIXELS = 20
_HEALTHY = ("streaming", "locked")
_LOW_GAIN = re.compile(r"\. Warning: at the default gain.*")
_POLICY = QtWidgets.QSizePolicy.Policy

Status = tuple[str, str, int]  # a receiver's state, its words for that, and the frames lost


class Words(NamedTuple):
    number: str = "-"
    caption: str = ""
    details: Sequence[str] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()  # routine cleaning, which is only information


def megahertz(frequency: float | None) -> str:
    return "" if frequency is None else f"{frequency / 1e6:.7g} MHz"


class Label(QtWidgets.QLabel):
    """Plain text, whatever it holds. Text that comes and goes does not resize the window."""

    def __init__(self, name: str, wraps: bool = False) -> None:
        super().__init__(objectName=name, textFormat=QtCore.Qt.TextFormat.PlainText, wordWrap=wraps)
        self.setSizePolicy(_POLICY.Ignored, _POLICY.Preferred)
        self.setAlignment(QtCore.Qt.AlignmentFlag.AlignTop)

    def say(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            # A narrow window may cut it short. A tool tip cannot be told that it is plain.
            self.setToolTip(text and "<p>" + html.escape(text).replace("\n", "<br>"))

    def style_as(self, style: str) -> None:
        if style != self.styleSheet():
            self.setStyleSheet(style)


class Banner(QtWidgets.QWidget):
    """The count in large type, and beside it what it rests on."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setFixedHeight(_CAPTION_PIXELS + 12 + 5 * self.fontMetrics().lineSpacing())
        self._title = title
        self._warned: dict[str, tuple[float, str]] = {}  # until when, and of which count
        self._is_live = False
        self._count, self._caption = Label("count"), Label("caption")
        self._lines = [Label(name, wraps=True) for name in ("details", "flags", "notes")]
        self._details, self._warnings, self._notes = self._lines
        self._count.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
        self._count.setSizePolicy(_POLICY.Fixed, _POLICY.Preferred)
        self._count.setFixedWidth(104)
        self._caption.style_as(f"font-size: {_CAPTION_PIXELS}px")
        row = QtWidgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        # In a widget of no layout the wrapped lines take the room that is left, and no more.
        self._room = QtWidgets.QWidget()
        for label in self._lines:
            label.setParent(self._room)
        column = QtWidgets.QVBoxLayout()
        column.setSpacing(2)
        for part in (self._caption, self._room):
            column.addWidget(part, part is self._room)
        row.addWidget(self._count)
        row.addLayout(column, 1)

    @property
    def advises_less_gain(self) -> bool:
        return any("lower" in text and "gain" in text for text in self._warned)

    def restyle(self, theme: Theme) -> None:
        self._theme = theme
        self._warnings.style_as(f"color: {theme.warning}")
        self._notes.style_as(f"color: {theme.noise}")
        self._arrange()

    def show_words(self, words: Words, state: str) -> None:
        now = time.monotonic()
        self._warned.update(dict.fromkeys(words.warnings, (now + _WARNING_SECONDS, words.number)))
        self._warned = {text: given for text, given in self._warned.items() if now < given[0]}
        warnings = [
            text if number == words.number else f"when it was {number}: {text}"
            for text, (_, number) in self._warned.items()
        ]
        self._is_live = state == LIVE
        self._count.say(words.number)
        self._caption.say(state or words.caption)
        self._details.say("  ·  ".join(filter(None, [self._title, *words.details])))
        self._warnings.say("\n".join(warnings))
        self._notes.say("; ".join(words.notes))
        self._arrange()

    def resizeEvent(self, _event: Any) -> None:  # noqa: N802
        self._arrange()

    def _arrange(self) -> None:
        colour = self._theme.signal if self._is_live else self._theme.noise
        size = min(84, 140 // max(len(self._count.text()), 1))
        self._count.style_as(f"font-size: {size}px; font-weight: bold; color: {colour}")
        width, line = self._room.width(), self.fontMetrics().lineSpacing()
        room, top = self._room.height() // line * line, 0
        for label in self._lines:
            height = min(label.heightForWidth(width), room - top) if label.text() else 0
            label.setGeometry(0, top, width, height)
            top += height


class StatusLine(Label):
    """Hidden until a receiver speaks; quiet while all is well."""

    def __init__(self) -> None:
        super().__init__("status", wraps=True)
        self.hide()
        self._status: Status | None = None
        self._trouble, self._troubled_until = "", 0.0

    def restyle(self, theme: Theme) -> None:
        self._theme = theme

    def hasHeightForWidth(self) -> bool:  # noqa: N802
        return False  # or a scroll area would not let the plots shrink

    def show_statuses(self, statuses: Sequence[Status], is_overdriven: bool) -> None:
        """A receiver that `is_overdriven` is not also told that its gain is too low."""
        for status in statuses:
            self._status = status
            if status[0] == "warning":
                self._trouble, self._troubled_until = status[1], time.monotonic() + _TROUBLE_SECONDS
        if self._status is None:
            return
        state, text, frames_lost = self._status
        if is_overdriven:
            text = _LOW_GAIN.sub("", text)
        is_well = state in _HEALTHY and "Warning" not in text
        if state != "warning" and time.monotonic() < self._troubled_until:
            text, is_well = f"{self._trouble}\n{text}", False
        total = f" ({plural(frames_lost, 'frame')} lost in all)" * (frames_lost > 0)
        self.say(f"Receiver: {text}{total}")
        self.style_as(f"color: {self._theme.noise if is_well else self._theme.warning}")
        self.show()
        self.setFixedHeight(self._height_wanted())

    def _height_wanted(self) -> int:
        metrics = self.fontMetrics()
        wrap = QtCore.Qt.TextFlag.TextWordWrap
        area = metrics.boundingRect(0, 0, self.width(), 0, wrap, self.text())
        return min(area.height(), 5 * metrics.lineSpacing())
