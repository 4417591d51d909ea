"""The Band Display: counts over frequency and time."""

from typing import Any

import numpy as np

from ..pictures.clock import Clock, Place
from ..pictures.shown import cleaning_words, plural, warning_words
from .banner import Words, megahertz
from .frame import Display
from .theme import Theme
from .toolkit import QtWidgets
from .waterfall import FrequencyAxis, Waterfall

# Each step is lighter than the one before, so the order shows without colour.
_COLOURS = ("#22223b", "#33608d", "#1f9e89", "#8ed645", "#fde725", "#fff6d5")
_MOST = len(_COLOURS) - 1


class BandWidget(Display[dict[str, Any]]):
    """The items are a Band Counter's messages. The newest counts are written above the plot."""

    def __init__(self, title: str, theme: str, history: float) -> None:
        super().__init__(title, theme, history)
        self._clock = Clock()
        self._plot = Waterfall(self.history, _COLOURS, _MOST)
        self._plot.showAxis("top")
        self._plot.getAxis("top").setTicks([[]])
        for count, colour in reversed(list(enumerate(_COLOURS))):
            key = QtWidgets.QLabel(f"{count}{'+' * (count == _MOST)}")
            ink = "white" if count < 3 else "black"
            key.setStyleSheet(f"background: {colour}; color: {ink}; padding: 3px 5px")
            self._controls.insertWidget(0, key)
        self._controls.insertWidget(0, QtWidgets.QLabel("Sources"))
        picture = QtWidgets.QVBoxLayout()
        picture.addWidget(self._plot)
        self._lay_out(picture)

    def _restyle(self, theme: Theme) -> None:
        super()._restyle(theme)
        self._plot.getAxis("top").setTextPen(theme.text)

    def _remember(self, arrival: float, item: dict[str, Any]) -> None:
        tuning, counts = (
            FrequencyAxis(item["frequency"], item["sample_rate"]),
            np.asarray(item["counts"]),
        )
        self._plot.prepare(tuning, np.asarray(item["band_offsets"]), self.history)
        rate = tuning.sample_rate if tuning.in_hertz else None
        moment = self._clock.follow(Place.told(item, item["flags"]), rate, arrival)
        self._plot.strip.add(moment, np.where(counts < 0, np.nan, counts))

    def _words(self, item: dict[str, Any]) -> Words:
        counts = np.maximum(item["counts"], 0)
        signals, occupied = int(counts.sum()), np.count_nonzero(counts)
        return Words(
            str(signals),
            f"{plural(signals, 'signal')} in {plural(occupied, 'sub-band')}",
            [f"{len(counts)} sub-bands", megahertz(item["frequency"])],
            warning_words(item["flags"]),
            [*self._plot.strip.heard_notes(), *cleaning_words(item["flags"])],
        )

    def _draw(self, item: dict[str, Any]) -> None:
        self._plot.draw()
        tuning = FrequencyAxis(item["frequency"], item["sample_rate"])
        room = (
            1.3
            * self.fontMetrics().horizontalAdvance("0")
            * self._plot.getViewBox().viewPixelSize()[0]
        )
        written: list[tuple[float, str]] = []
        for offset, count in zip(item["band_offsets"], item["counts"], strict=True):
            place = tuning.place(offset)
            if count > 0 and not (written and place - written[-1][0] < room * len(str(count))):
                written.append((place, str(count)))
        self._plot.getAxis("top").setTicks([written])
