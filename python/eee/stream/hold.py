"""Steadying the count: a new one must last before it is believed."""

from dataclasses import replace

from ..core.estimate import UNCOUNTED, Estimate


class Hold:
    """Reports the earlier count, flagged "held", until a new one has lasted."""

    def __init__(self) -> None:
        self._believed: int | None = None
        self._latest = UNCOUNTED
        self._lasted = 0

    def apply(self, estimate: Estimate, windows: int) -> Estimate:
        self._lasted = self._lasted + 1 if estimate.count == self._latest else 1
        self._latest = estimate.count
        if estimate.count in (UNCOUNTED, self._believed):
            return estimate
        if self._believed is None or self._lasted >= windows:
            self._believed = estimate.count
            return estimate
        return replace(estimate, count=self._believed, flags=(*estimate.flags, "held"))
