"""Each transmission that a survey finds, as a small recording of its own."""

import logging
import re
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..bearings.solver import BearingSolver
from ..conditioning.delay_tracker import DEFAULT_MAX_DELAY
from ..core.buffer import SampleBuffer
from ..core.chunk import Chunk
from ..core.continuity import Continuity
from ..core.numeric import Complex
from ..core.text import check_writable
from ..counting.settings import Settings
from ..separation.outputs import ChosenOutput
from ..survey.results import Report, Transmission
from ..survey.stream import Survey
from .excerpt import MARGIN, Excerpt, HeldChunk
from .outputs.sigmf_writer import SigmfWriter

_SETTLING = 0.3  # empirical: seconds after its start by which a transmission's channel is known
_LONGEST_LAG = 2 * DEFAULT_MAX_DELAY  # samples
_HISTORY = 1.0  # derived: seconds before the latest report; the settling, a block and the margin
_WIDENING = 2.0  # empirical: of the occupied width, for the edges of pulses
_LEAST_WIDTH = 16e3  # empirical: Hz; a keyed carrier seems far narrower than its pulses need
_OVERSAMPLING = 2.5  # empirical: decoders time pulses in whole samples
_LEAST_RATE = 100e3  # empirical: Hz; the same
_RECOUNT = 60.0  # speed: seconds after which a full folder is measured again

log = logging.getLogger("eee")


class Kept(NamedTuple):
    transmission: Transmission
    path: Path  # of its recording's metadata


class Extractor:
    """Writes what `survey` finds into `folder`; with a band in `settings`, only what lies in it.

    Recordings are numbered on from those that are there, so none is overwritten.

    Parameters
    ----------
    only_collided
        Keep only the transmissions that collided. A long one is written as it is heard, in case it
        collides later, and is removed if it does not.
    max_size
        Bytes. Once the folder holds so many, no recording is begun and long ones are ended.
    """

    def __init__(
        self,
        survey: Survey,
        folder: Path,
        settings: Settings,
        solver: BearingSolver | None = None,
        *,
        only_collided: bool = False,
        max_size: float = float("inf"),
    ) -> None:
        self._survey, self._folder = survey, folder
        self._settings, self._solver = settings, solver
        self._only_collided, self._max_size = only_collided, max_size
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OSError(f"cannot make {folder}: {error.strerror}") from None
        check_writable(folder / "recording", overwrite=True)
        self.written = self.left_for_room = 0
        numbers = (re.match(r"\d+(?=_emitter)", path.name) for path in folder.iterdir())
        self._serial = max((int(each[0]) for each in numbers if each), default=0)
        self._closed_size, self._counted_at = _size_of(folder), 0.0
        self._stream = Continuity()
        self._latest = SampleBuffer(survey.channels)
        self._history: deque[HeldChunk] = deque()
        self._open: dict[int, Excerpt] = {}  # by emitter
        self._given_up: set[int] = set()  # emitters whose present transmission found no room

    def push(self, chunk: Chunk | None, reports: list[Report]) -> list[Kept]:
        """Take a chunk, or None at the end, and the survey's `reports` on being given it.

        Returns the recordings that this finishes.
        """
        if chunk is not None:
            self._hold(chunk)
        kept = []
        for report in reports:
            kept += self._take(report)
            while self._history and self._history[0].stop < report.stop - _HISTORY:
                oldest = self._history.popleft()
                for excerpt in self._open.values():  # one that is in a long pause
                    excerpt.read(oldest, oldest.stop)
        return kept

    def close(self) -> None:
        """Leave what has been written readable, after a failure."""
        while self._open:
            excerpt = self._open.popitem()[1]
            if self._is_worth_keeping(excerpt.transmission):
                excerpt.writer.close()
            else:
                excerpt.discard()

    def _hold(self, chunk: Chunk) -> None:
        stream = self._stream
        chunk = stream.follow(chunk, self._settings.sample_rate)
        chunk = replace(chunk, frequency=stream.frequency, sample_rate=stream.sample_rate)
        assert stream.sample_rate
        chunk = replace(chunk, samples=self._aligned(chunk))
        now = self._survey.duration
        self._history.append(
            HeldChunk(now - chunk.samples.shape[1] / stream.sample_rate, now, chunk)
        )

    def _aligned(self, chunk: Chunk) -> Complex:
        """Its samples without the delays that the survey has found, from all that it heard."""
        latest, delays = self._latest, self._survey.delays
        latest.keep_from(latest.end - (0 if chunk.gap else _LONGEST_LAG), copy=False)
        first = latest.end
        latest.append(chunk.samples)
        return latest.read_delayed(first, latest.end, delays.max() - delays)

    def _take(self, report: Report) -> list[Kept]:
        if self._is_full and report.stop > self._counted_at + _RECOUNT and not self._open:
            self._closed_size, self._counted_at = _size_of(self._folder), report.stop
        kept = []
        for each in report.ended:
            if each.emitter in self._open or self._is_worth_keeping(each):
                self._record(each, report)
            if each.emitter in self._open:
                kept += self._finish(each.emitter)
            self._given_up.discard(each.emitter)
        for each in report.on_air:
            if report.stop - each.start > _SETTLING:
                self._record(each, report)
        return kept + self._make_room(report)

    def _record(self, each: Transmission, report: Report) -> None:
        """Write what has been heard of it so far, if it is wanted and there is room."""
        if each.emitter not in self._open:
            is_given_up = each.emitter in self._given_up
            if not self._is_in_band(each) or (is_given_up and not self._is_worth_keeping(each)):
                return
            if self._is_full:
                self._give_up(each)
                return
            self._open[each.emitter] = self._begin(each, report)
        excerpt = self._open[each.emitter]
        excerpt.update(each, report.signatures[each.emitter])
        for held in self._history:
            excerpt.read(held, each.stop + MARGIN)

    def _finish(self, emitter: int) -> list[Kept]:
        """Close its recording, or remove that if it is not to be kept."""
        excerpt = self._open[emitter]
        if not self._is_worth_keeping(excerpt.transmission):
            self._open.pop(emitter).discard()
            return []
        excerpt.finish()
        del self._open[emitter]
        paths = excerpt.writer.meta_path, excerpt.writer.data_path
        self._closed_size += sum(path.stat().st_size for path in paths if path.exists())
        self.written += 1
        return [Kept(excerpt.transmission, excerpt.writer.meta_path)]

    def _make_room(self, report: Report) -> list[Kept]:
        """End long recordings while the folder is full: first those that would not be kept."""
        kept = []
        sounding = [each for each in report.on_air if each.emitter in self._open]
        for each in sorted(sounding, key=lambda each: (self._is_worth_keeping(each), each.start)):
            if self._is_full:
                kept += self._finish(each.emitter)
                self._give_up(each)
        return kept

    def _give_up(self, each: Transmission) -> None:
        if each.emitter not in self._given_up and self._is_worth_keeping(each):
            if not self.left_for_room:
                log.warning(f"{self._folder} has reached its most size, so no more is kept")
            self.left_for_room += 1
        self._given_up.add(each.emitter)

    @property
    def _is_full(self) -> bool:
        open_size = sum(excerpt.size for excerpt in self._open.values())
        return self._closed_size + open_size >= self._max_size

    def _is_worth_keeping(self, each: Transmission) -> bool:
        return each.collided or not self._only_collided

    def _is_in_band(self, each: Transmission) -> bool:
        offset, width = self._settings.band_offset, self._settings.bandwidth
        return width is None or abs(each.band_offset - offset) <= width / 2

    def _begin(self, each: Transmission, report: Report) -> Excerpt:
        rate = report.sample_rate
        assert rate
        width = max(_WIDENING * each.bandwidth, _LEAST_WIDTH)
        decimation = max(1, int(rate / max(_OVERSAMPLING * width, _LEAST_RATE)))
        width = min(width, rate)
        settings = replace(
            self._settings, sample_rate=rate, band_offset=each.band_offset, bandwidth=width
        )
        output = ChosenOutput(
            self._survey.channels,
            1,
            settings,
            decimation,
            self._solver,
            report.frequency,
            align=False,
        )
        # rtl_433 reads the frequency and the rate from a name like this.
        tuned = "" if each.frequency is None else f"_{each.frequency / 1e6:.4f}M"
        writer = self._next_writer(f"emitter{each.emitter}{tuned}_{rate / decimation / 1e3:.7g}k")
        return Excerpt(each, output, writer, (report.frequency, rate), rate / decimation)

    def _next_writer(self, name: str) -> SigmfWriter:
        """Under the next number that is free: another run may be writing into the folder too."""
        while True:
            self._serial += 1
            with suppress(FileExistsError):
                return SigmfWriter.reserved(self._folder / f"{self._serial:06d}_{name}")


def _size_of(folder: Path) -> int:
    total = 0
    for path in folder.iterdir():
        with suppress(OSError):  # it was removed meanwhile
            total += path.stat().st_size
    return total
