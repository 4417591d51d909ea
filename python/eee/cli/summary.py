"""A run's counts, for people."""

from collections import Counter

from ..core.estimate import FLAGS, UNCOUNTED, Estimate, count_words, warnings_of
from ..pictures.clock import WindowClock
from ..pictures.shown import cleaning_words

_MOST_WARNINGS = 12  # each set of bad channels words its warning differently


class Summary:
    """The counts, the share of time heard, routine cleaning, and last the warnings."""

    def __init__(self, sample_rate: float | None = None) -> None:
        self.windows = 0
        self.receiver: list[str] = []  # what was learnt of it, which is said once
        self._clock = WindowClock(sample_rate)
        self._counts: Counter[int] = Counter()
        self._cleaning: Counter[str] = Counter()
        self._warnings: Counter[str] = Counter()

    @property
    def has_a_count(self) -> bool:
        return self._counts[UNCOUNTED] < self.windows

    def add(self, estimate: Estimate) -> None:
        self.windows += 1
        self._clock.add(estimate)
        self._counts[estimate.count] += 1
        if estimate.flags:
            self._cleaning.update(cleaning_words(estimate.flags))
            self._warnings.update(warnings_of(estimate))

    def __str__(self) -> str:
        lines = [self._line(count_words(count), n) for count, n in self._counts.most_common()]
        if self.windows:
            lines += self._clock.lines()
        lines += [f"receiver: {note}" for note in self.receiver]
        cleaning = self._cleaning.copy()
        if self.receiver:
            del cleaning[FLAGS["unequal_noise"]]
        for kind, texts in (("note", cleaning), ("warning", self._warnings)):
            commonest = texts.most_common(_MOST_WARNINGS)
            lines += [f"{self._line(kind, windows)}: {text}" for text, windows in commonest]
        return "\n".join(lines)

    def _line(self, subject: str, windows: int) -> str:
        return f"{subject} in {windows} of {self.windows} windows"
