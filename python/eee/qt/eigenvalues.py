"""The eigenvalue display."""

from collections.abc import Callable, Sequence
from typing import Any

from ..core.estimate import UNCOUNTED, Estimate, flag_words
from ..estimators import TABLE
from . import PANELS
from .feed import LIVE
from .frame import Display
from .panels import CriterionPanel, HistoryPanel, SpectrumPanel
from .theme import Theme
from .toolkit import QtCore, QtWidgets


class _Banner(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(120)

    def hasHeightForWidth(self) -> bool:  # noqa: N802
        # Wrapped text would otherwise keep a scroll area from shrinking the plots.
        return False


class EigenvalueWidget(Display):
    """The count in large type, its flags in words, and three panels."""

    def __init__(
        self,
        title: str,
        theme: str,
        panels: Sequence[str],
        history: float,
        decode: Callable[[Any], Estimate] = lambda estimate: estimate,
    ) -> None:
        if isinstance(panels, str) or not set(panels) <= set(PANELS):
            raise ValueError(f"panels must be a list of {', '.join(PANELS)}, not {panels!r}")
        super().__init__(theme, history, decode)
        self._title = title
        self._estimate: Estimate | None = None
        self._shown_state: str | None = None
        self._spectrum, self._criterion = SpectrumPanel(), CriterionPanel()
        self._past = HistoryPanel(self._history)
        self._labels = {
            name: QtWidgets.QLabel(objectName=name, textFormat=QtCore.Qt.PlainText)
            for name in ("count", "caption", "details", "flags")
        }
        self._lay_out()
        views: list[Any] = [self._spectrum, self._criterion, self._past]
        for name, panel in zip(PANELS, views, strict=True):
            panel.setVisible(name in panels)
            self._add_switch(name, name in panels, panel.setVisible)
        self._apply_theme()
        self._draw(self.feed.state(), fresh=True)

    def _lay_out(self) -> None:
        self._labels["count"].setAlignment(QtCore.Qt.AlignCenter)
        self._labels["count"].setFixedWidth(130)
        words = QtWidgets.QVBoxLayout()
        for name in ("caption", "details", "flags"):
            # Text that comes and goes must not resize the window.
            self._labels[name].setSizePolicy(
                QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Preferred
            )
            words.addWidget(self._labels[name])
        self._labels["flags"].setWordWrap(True)
        self._labels["flags"].setAlignment(QtCore.Qt.AlignTop)
        self._labels["flags"].setFixedHeight(58)
        banner = _Banner()
        head, plots = QtWidgets.QHBoxLayout(banner), QtWidgets.QHBoxLayout()
        head.setContentsMargins(0, 0, 0, 0)
        head.addWidget(self._labels["count"])
        head.addLayout(words, 1)
        plots.addWidget(self._spectrum, 3)
        plots.addWidget(self._criterion, 2)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(banner)
        layout.addLayout(plots)
        layout.addWidget(self._past)
        layout.addLayout(self._controls)

    def _restyle(self, theme: Theme) -> None:
        super()._restyle(theme)
        self._past.restyle(theme)
        self._labels["caption"].setStyleSheet("font-size: 20px")
        self._labels["flags"].setStyleSheet(f"color: {theme.warning}")
        self._shown_state = None

    def _remember(self, arrival: float, item: Estimate) -> None:
        self._past.remember(arrival, item)
        self._estimate = item

    def _draw(self, state: str, fresh: bool) -> None:
        if state != self._shown_state:
            self._shown_state, fresh = state, True
            colour = self._theme.signal if state == LIVE else self._theme.noise
            self._labels["count"].setStyleSheet(
                f"font-size: 92px; font-weight: bold; color: {colour}"
            )
        if not fresh:
            return
        for name, text in self._texts(state).items():
            self._labels[name].setText(text)
        if self._estimate is not None:
            for panel in (self._spectrum, self._criterion):
                panel.show_estimate(self._estimate)
            self._past.draw()

    def _texts(self, state: str) -> dict[str, str]:
        estimate = self._estimate
        if estimate is None:
            return {"count": "-", "caption": state, "details": self._title}
        counted = estimate.count != UNCOUNTED
        caption = f"source{'s' * (estimate.count != 1)}" if counted else "not counted"
        method = TABLE[estimate.method].label if estimate.method in TABLE else estimate.method
        details = [self._title, method, f"{estimate.snapshots} snapshots"]
        if estimate.frequency is not None:
            details.append(f"{estimate.frequency / 1e6:.6g} MHz")
        return {
            "count": str(estimate.count) if counted else "?",
            "caption": state or caption,
            "details": "  ·  ".join(filter(None, details)),
            "flags": "\n".join(flag_words(estimate)),
        }
