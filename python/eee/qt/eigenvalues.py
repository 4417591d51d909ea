"""The Eigenvalue Display."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from ..core.estimate import UNCOUNTED, Estimate, warnings_of
from ..pictures.shown import cleaning_words, method_label
from . import PANELS
from .banner import Words, megahertz
from .frame import Display
from .panels import CriterionPanel, HistoryPanel, Key, SpectrumPanel
from .toolkit import QtWidgets


class EigenvalueWidget(Display[Estimate]):
    """The count in large type, its flags in words, and three panels."""

    def __init__(
        self, title: str, theme: str, history: float, panels: Sequence[str] = PANELS
    ) -> None:
        if isinstance(panels, str) or not set(panels) <= set(PANELS):
            raise ValueError(f"panels must be a list of {', '.join(PANELS)}, not {panels!r}")
        super().__init__(title, theme, history)
        self._spectrum, self._criterion = SpectrumPanel(), CriterionPanel()
        self._past = HistoryPanel(self.history)
        picture, row = QtWidgets.QVBoxLayout(), QtWidgets.QHBoxLayout()
        row.addWidget(self._spectrum, 3)
        row.addWidget(self._criterion, 2)
        picture.addWidget(Key())
        picture.addLayout(row, 4)
        picture.addWidget(self._past, 5)
        self._lay_out(picture)
        views: list[Any] = [self._spectrum, self._criterion, self._past]

        def show(panel: Any, on: bool) -> None:
            panel.setVisible(on)
            is_empty = self._spectrum.isHidden() and self._criterion.isHidden()
            picture.setStretchFactor(row, 0 if is_empty else 4)

        for name, panel in zip(PANELS, views, strict=True):
            show(panel, name in panels)
            self._add_switch(name, name in panels, partial(show, panel))

    def _remember(self, arrival: float, item: Estimate) -> None:
        self._past.remember(arrival, item, self.history)

    def _words(self, item: Estimate) -> Words:
        counted = item.count != UNCOUNTED
        margin = f"margin {item.margin_db:.0f} dB" * math.isfinite(item.margin_db)
        return Words(
            str(item.count) if counted else "?",
            f"source{'s' * (item.count != 1)}" if counted else "not counted",
            [
                method_label(item.method),
                margin,
                megahertz(item.frequency),
                f"{item.snapshots} snapshots",
            ],
            warnings_of(item),
            [*self._past.strip.heard_notes(), *cleaning_words(item.flags)],
        )

    def _draw(self, item: Estimate) -> None:
        for panel in (self._spectrum, self._criterion):
            panel.show_estimate(item)
        self._past.draw()
