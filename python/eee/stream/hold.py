"""Steadying the count: a new one must last before it is believed."""

from ..core.estimate import UNCOUNTED, Estimates, with_flag


class Hold:
    """Reports the earlier count, flagged "held", until a new one has lasted."""

    def __init__(self) -> None:
        self._believed: int | None = None
        self._latest = UNCOUNTED
        self._lasted = 0

    def apply(self, batch: Estimates, windows: int) -> None:
        """Change the counts of these consecutive windows, in place."""
        for row, count in enumerate(batch.count.tolist()):
            self._lasted = self._lasted + 1 if count == self._latest else 1
            self._latest = count
            if count in (UNCOUNTED, self._believed):
                continue
            if self._believed is None or self._lasted >= windows:
                self._believed = count
            else:
                batch.count[row] = self._believed
                batch.flags[row] = with_flag(batch.flags[row], "held")
