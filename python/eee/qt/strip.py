"""The last seconds of a display, in true time and in fixed memory."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.numeric import Real
from ..pictures.clock import Moment, counted_words

ROWS = 400


class Strip:
    """A vector over time, in rows of equal length with the newest last.

    Attributes
    ----------
    values
        Shaped (ROWS, columns): the greatest that each row was given; NaN where none was.
    missed
        The share of each row in which nothing was heard; NaN in a row that no gap touches.
    """

    def __init__(self, seconds: float, columns: int = 0) -> None:
        self.seconds = seconds
        self.values = np.full((ROWS, columns), np.nan, np.float32)
        self.missed = np.full(ROWS, np.nan)
        self._newest: int | None = None  # the last row's number, counted from time 0
        self._standing: ArrayLike = np.nan
        self._rows_used, self._counted = 0, 1.0

    @property
    def ages(self) -> Real:
        """Each row's time, in seconds from the newest: up to 0."""
        return np.linspace(-self.seconds, 0, ROWS)

    def fitted(self, seconds: float, columns: int) -> "Strip":
        """This strip, or an empty one if it is of another shape."""
        fits = (seconds, columns) == (self.seconds, self.values.shape[1])
        return self if fits else Strip(seconds, columns)

    def add(self, moment: Moment, values: ArrayLike) -> None:
        """`values` stand from `moment` until the next one, but not through a gap."""
        place = moment.start * ROWS / self.seconds
        passed = self._advance(int(place))
        if moment.gap is None:
            held = passed - 1
        else:
            end = ROWS - 1 + place % 1
            begin = end - moment.gap * ROWS / self.seconds
            self._mark_gap(begin, end)
            held = max(int(min(begin, ROWS - 1)) - (ROWS - passed), 0)
        self.values[ROWS - passed : ROWS - passed + held] = self._standing
        self.values[-1] = np.fmax(self.values[-1], values)
        self._standing, self._counted = values, moment.counted

    def heard_notes(self) -> list[str]:
        """The shares of the time shown that were heard and counted, unless it all was."""
        missed = np.nansum(self.missed) / max(self._rows_used, 1)
        notes = [f"{min(1 - missed, 0.99):.0%} of the time heard"] if missed else []
        return [*notes, counted_words(self._counted)] if self._counted < 1 else notes

    def _advance(self, row: int) -> int:
        passed = min(max(row - (row - 1 if self._newest is None else self._newest), 0), ROWS)
        if passed:
            self._newest, self._rows_used = row, min(self._rows_used + passed, ROWS)
            for column in (self.values, self.missed):
                column[: ROWS - passed] = column[passed:]
                column[ROWS - passed :] = np.nan
        return passed

    def _mark_gap(self, begin: float, end: float) -> None:
        rows = np.arange(int(max(begin, 0)), ROWS)
        share = np.minimum(rows + 1, end) - np.maximum(rows, begin)
        self.missed[rows] = np.minimum(np.nan_to_num(self.missed[rows]) + share, 1)
