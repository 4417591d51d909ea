"""What a file says of its samples from some point on: gaps, times and retunes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

EXACT = 1.5e-6  # seconds: two times in whole microseconds, and a float's rounding


class Mark(NamedTuple):
    """The first five fields are those of the `Chunk` that starts here."""

    gap: bool = False
    lost: int | None = None
    time: float | None = None
    frequency: float | None = None
    clipped: bool = False
    skip: bool = False  # these samples are not from the antennas
    phases: tuple[float, ...] = (0.0,)  # degrees by which each file's channels lead
    station: Mapping[str, float] | None = None


Marks = dict[int, Mark]  # by sample


def with_losses(marks: Marks, rate: float | None, resolution: float = EXACT) -> Marks:
    """A jump in time becomes a gap with its loss; a time that follows on is dropped.

    `resolution` is how far, in seconds, rounding alone can move one time against another.
    """
    if rate is None:
        return marks
    settled = {}
    origin = None  # the time that sample 0 would have had with no gap since
    for start, mark in sorted(marks.items()):
        implied = None if mark.time is None else mark.time - start / rate
        if implied is not None and origin is not None:
            jump = implied - origin
            if abs(jump) > max(resolution, 0.5 / rate):
                lost = round(jump * rate) if jump > 0 else None
                mark = mark._replace(gap=True, lost=mark.lost or lost)
            elif not mark.gap:
                mark = mark._replace(time=None)
        if mark.time is not None:
            origin = implied
        elif mark.gap:
            origin = None if origin is None or mark.lost is None else origin + mark.lost / rate
        settled[start] = mark
    return settled


def with_edges(marks: Marks, edges: Iterable[int]) -> Marks:
    """The marks in order, with one that brings no news at each of these samples that has none."""
    whole, last = {}, Mark()
    for start in sorted({*marks, *edges}):
        carried = last._replace(gap=False, lost=None, time=None)
        whole[start] = last = marks.get(start, carried)
    return whole


def merged(files: Sequence[Marks]) -> Marks:
    """The first file's times and frequencies. A mark that the first lacks is a gap for all."""
    marks = {}
    current = [Mark()] * len(files)
    for start in sorted({0}.union(*files)):
        current = [each.get(start, mark) for each, mark in zip(files, current, strict=True)]
        new = [each[start] for each in files if start in each]
        first = files[0].get(start, Mark(gap=start > 0))
        marks[start] = first._replace(
            gap=first.gap or any(mark.gap for mark in new),
            lost=next((mark.lost for mark in new if mark.lost is not None), None),
            clipped=any(mark.clipped for mark in current),
            skip=any(mark.skip for mark in current),
            phases=tuple(mark.phases[0] for mark in current),
        )
    return marks


def without_repeats(marks: Marks) -> Marks:
    """Only the marks that bring news, in order. The first is at 0."""
    kept, state = {0: Mark()}, Mark()
    for start, mark in sorted(marks.items()):
        frequency = state.frequency if mark.frequency is None else mark.frequency
        if mark._replace(frequency=frequency) != state:
            kept[start] = mark
        state = mark._replace(gap=False, lost=None, time=None, frequency=frequency)
    return kept


def spans(marks: Marks, length: int, rate: float | None) -> Iterator[tuple[int, int, Mark]]:
    """The start, stop and mark of each stretch to be read. Skipped samples count as lost."""
    kept = {start: mark for start, mark in without_repeats(marks).items() if start < length}
    carried, is_first = None, True
    for (start, mark), stop in zip(kept.items(), [*list(kept)[1:], length], strict=True):
        if carried is not None:
            mark = _after(carried, mark, rate)
        if mark.skip:
            carried = _past(mark, stop - start, rate)
            continue
        yield start, stop, mark._replace(gap=False, lost=None) if is_first else mark
        carried, is_first = None, False


def _past(mark: Mark, length: int, rate: float | None) -> Mark:
    """The mark, moved to the end of the samples that it skips."""
    time = None if mark.time is None or rate is None else mark.time + length / rate
    return mark._replace(lost=(mark.lost or 0) + length, time=time)


def _after(skipped: Mark, mark: Mark, rate: float | None) -> Mark:
    time = mark.time
    if time is None and skipped.time is not None and rate and (mark.lost or not mark.gap):
        time = skipped.time + (mark.lost or 0) / rate
    return mark._replace(
        gap=True,
        lost=(skipped.lost or 0) + (mark.lost or 0),
        time=time,
        frequency=skipped.frequency if mark.frequency is None else mark.frequency,
    )
