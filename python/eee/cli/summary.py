"""A run's counts, for people."""

from collections import Counter

from ..core.estimate import FLAGS, UNCOUNTED, Estimate, count_words


class Summary:
    def __init__(self) -> None:
        self.windows = 0
        self._counts: Counter[int] = Counter()
        self._flags: Counter[str] = Counter()
        self._bad_channels: set[int] = set()

    @property
    def has_a_count(self) -> bool:
        return self._counts[UNCOUNTED] < self.windows

    def add(self, estimate: Estimate) -> None:
        self.windows += 1
        self._counts[estimate.count] += 1
        self._flags.update(estimate.flags)
        self._bad_channels.update(estimate.bad_channels)

    def __str__(self) -> str:
        lines = [self._line(count_words(count), n) for count, n in self._counts.most_common()]
        for flag, windows in self._flags.most_common():
            channels = f" {sorted(self._bad_channels)}" * (flag == "bad_channels")
            lines.append(self._line("note", windows) + f": {FLAGS[flag]}{channels}")
        return "\n".join(lines)

    def _line(self, subject: str, windows: int) -> str:
        return f"{subject} in {windows} of {self.windows} windows"
