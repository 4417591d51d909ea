"""Who was on the air, by frequency and time, drawn in bounded memory however long the log."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .style import ACCENT, SIGNAL, label_time, save_figure

_COLUMNS, _ROWS = 500, 200  # when there are too many marks, those in one such cell become one
_MOST_MARKS = 2 * _COLUMNS * _ROWS
_MOST_LABELS = 30


class ActivityPlot:
    """A line for each stretch of time on one frequency, which may be marked as crowded."""

    def __init__(self, plain: str, crowded: str) -> None:
        """The legend's words for the two kinds of line."""
        self._words = plain, crowded
        self._marks = np.empty((_MOST_MARKS, 4))  # start, stop, frequency, is crowded
        self._used = 0

    def add(self, start: float, stop: float, frequency: float, is_crowded: bool) -> None:
        if self._used == _MOST_MARKS:
            self._join()
        self._marks[self._used] = start, stop, frequency, is_crowded
        self._used += 1

    def _join(self) -> None:
        marks = self._marks[: self._used]
        column, row = (
            ((values - values.min()) / (np.ptp(values) or 1) * (size - 1)).astype(int)
            for values, size in ((marks[:, 0], _COLUMNS), (marks[:, 2], _ROWS))
        )
        _, first, cell = np.unique(column * _ROWS + row, return_index=True, return_inverse=True)
        joined = marks[first]
        for field, join in ((0, np.minimum), (1, np.maximum), (3, np.maximum)):
            join.at(joined[:, field], cell, marks[:, field])
        self._marks[: len(joined)], self._used = joined, len(joined)

    def save(
        self,
        path: Path,
        title: str,
        axis: str,
        epoch: float | None,
        in_seconds: bool,
        **names: float,
    ) -> None:
        """Times count from `epoch`. `axis` labels the frequencies, and `names` some of them."""
        figure = Figure(figsize=(10, 5.5), constrained_layout=True)
        axes, marks = figure.subplots(), self._marks[: self._used]
        for is_crowded, colour in enumerate((SIGNAL, ACCENT)):
            start, stop, frequency, _ = marks[marks[:, 3] == is_crowded].T
            if len(start):  # one broken line is quick to draw; its caps keep a brief mark in sight
                times = np.column_stack([start, stop, start * np.nan]).ravel()
                style = {"c": colour, "lw": 4, "marker": "|", "ms": 4, "solid_capstyle": "butt"}
                axes.plot(times, frequency.repeat(3), label=self._words[is_crowded], **style)
        if len(marks):
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=2, frameon=False)
        axes.margins(0.01, 0.08)
        axes.set(ylabel=axis)
        axes.set_title(title, loc="left")
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.3)
        label_time(axes, epoch, in_seconds)
        rows: dict[float, list[str]] = {}
        near = np.ptp(axes.get_ylim()) / 35  # a line of text
        for name, place in list(names.items())[:_MOST_LABELS]:
            rows.setdefault(next((y for y in rows if abs(y - place) < near), place), []).append(
                name
            )
        side = axes.secondary_yaxis("right")
        side.set_yticks(
            list(rows), [" ".join(each[:4]) + " …" * (len(each) > 4) for each in rows.values()]
        )
        save_figure(figure, path)
