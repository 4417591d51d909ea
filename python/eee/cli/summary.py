"""A run's counts, for people."""

from collections import Counter
from collections.abc import Mapping

from ..core.estimate import FLAGS, UNCOUNTED, Estimate, count_words, warnings_of, with_cure
from ..pictures.clock import WindowClock
from ..pictures.shown import cleaning_words, method_label
from ..stream.learnt import ALIGNED

_MOST_WARNINGS = 12  # each set of bad channels words its warning differently
_NOT_YET_ALIGNED = "the channels were not aligned yet, so the count may be too high"


class Summary:
    """The counts, the share of time heard, routine cleaning, and last the warnings."""

    def __init__(self, sample_rate: float | None = None) -> None:
        self.windows = 0
        self.receiver: list[str] = []  # what was learnt of it, which is said once
        self._clock = WindowClock(sample_rate)
        self.counts: Counter[int] = Counter()
        self._cleaning: Counter[str] = Counter()
        self._warnings: Counter[str] = Counter()
        self._ends_in_sync = True

    @property
    def has_a_count(self) -> bool:
        return self.counts[UNCOUNTED] < self.windows

    def add(self, estimate: Estimate) -> None:
        self.windows += 1
        self._clock.add(estimate)
        self.counts[estimate.count] += 1
        if estimate.flags:
            self._cleaning.update(cleaning_words(estimate.flags))
            self._warnings.update(warnings_of(estimate))
        self._ends_in_sync = "out_of_sync" not in estimate.flags

    def __str__(self) -> str:
        lines = [self._line(count_words(count), n) for count, n in self.counts.most_common()]
        return "\n".join(lines + self.time_lines() + self.flag_lines())

    def time_lines(self) -> list[str]:
        """What was not heard, or not counted."""
        return list(self._clock.lines()) if self.windows else []

    def flag_lines(self) -> list[str]:
        """What was learnt of the receiver, the notes, and then the warnings."""
        lines = [f"receiver: {note}" for note in self.receiver]
        cleaning = self._cleaning.copy()
        if self.receiver:
            del cleaning[FLAGS["unequal_noise"]]
        warnings = self._warnings.copy()
        is_aligned = self._ends_in_sync and any(ALIGNED in note for note in self.receiver)
        if is_aligned and (before := warnings.pop(with_cure("out_of_sync"), 0)):
            warnings[_NOT_YET_ALIGNED] = before  # there is nothing left to cure
        for kind, texts in (("note", cleaning), ("warning", warnings)):
            commonest = texts.most_common(_MOST_WARNINGS)
            lines += [f"{self._line(kind, windows)}: {text}" for text, windows in commonest]
        return lines

    def _line(self, subject: str, windows: int) -> str:
        return f"{subject} in {windows} of {self.windows} windows"


def side_by_side(summaries: Mapping[str, Summary]) -> str:
    """A table of how many windows had each count, by method; and then each method's warnings."""
    labelled = {method_label(method): summary for method, summary in summaries.items()}
    rows = [["windows with", *labelled]]
    for count in sorted({count for summary in labelled.values() for count in summary.counts}):
        rows.append([count_words(count), *(str(each.counts[count]) for each in labelled.values())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in rows
    ]
    lines += next(iter(labelled.values())).time_lines()
    lines += [f"{label}: {line}" for label, each in labelled.items() for line in each.flag_lines()]
    return "\n".join(lines)
