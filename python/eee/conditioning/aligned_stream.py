"""A stream's latest samples, with its channels in step. Every job reads its samples from here."""

import logging

import numpy as np

from ..core.buffer import SampleBuffer
from ..core.numeric import Complex, Integer, Mask, Real, constant
from ..core.pacing import NOMINAL_RATE
from .delay_tracker import LEAST_DELAY, Alignment, DelayTracker
from .delay_watch import FRAME
from .delays import delay_words

_HELD_BACK = 4 * FRAME  # speed: samples, as many as the longest test of a delay takes
_LONGEST_HOLD = 0.1  # derived: seconds; less than the separator's segment, so it adds no delay

log = logging.getLogger("eee")


class AlignedStream:
    """Samples are numbered as they were received, across gaps.

    The early channels are delayed to meet the latest one, out of the buffer's history. So no
    sample is lost, and none has to be waited for. Real-valued samples are left as they are, as
    a sound takes many of them to cross an array.

    Attributes
    ----------
    tracker
        Finds the delays. Its `max_delay` may be set.
    is_quiet
        Set it, and a change of the delays is not logged.
    """

    def __init__(self, channels: int, align: bool = True) -> None:
        self._buffer = SampleBuffer(channels)
        self.tracker = DelayTracker(self._buffer)
        self._aligns, self.is_quiet = align, False
        self._alignments = [self.tracker.alignment]  # those that a later read may need, in order
        self._unbroken_from = self._passed = 0

    @property
    def received(self) -> int:
        return self._buffer.end

    @property
    def aligns(self) -> bool:
        return self._aligns

    @aligns.setter
    def aligns(self, wanted: bool) -> None:
        if wanted != self._aligns:
            self._aligns = wanted
            self._forget()

    def append(self, samples: Complex, sample_rate: float | None) -> None:
        """Add (channels, n) samples. They are not copied until `keep_from`."""
        self._buffer.append(samples)
        if not self._aligns or not np.iscomplexobj(samples):
            return
        changes = self.tracker.advance(sample_rate or NOMINAL_RATE)
        self._alignments += changes
        if self.is_quiet:
            return
        # Several channels are moved one by one, and only the outcome is news.
        for alignment in {each.since: each for each in changes}.values():
            found = delay_words(alignment.delays) or "no channel is late any more"
            log.warning(f"aligned the channels from about sample {alignment.since}: {found}")

    def leave_alone(self, calibrated: Real | None) -> None:
        """Move no channel by as little as the delays (P,) of an array calibration, if there is one.

        Those are taken out later, and must not be taken out twice.
        """
        spread = 0 if calibrated is None else int(np.ptp(calibrated))
        self.tracker.least_delay = LEAST_DELAY + spread

    def passed(self, samples: Complex, sample_rate: float | None) -> Complex:
        """For a job that cuts no windows: append these samples, and give them back aligned.

        The start of a stretch is held back until the first test of the delays is over, but for
        no more than a tenth of a second. `rest` gives what is held.
        """
        self.append(samples, sample_rate)
        held = min(_HELD_BACK, int(_LONGEST_HOLD * (sample_rate or NOMINAL_RATE)))
        tested = self._unbroken_from + held * self._aligns
        parts = [samples[:, :0]]
        if self._passed < tested <= self.received:
            parts, self._passed = [self.read(self._passed, tested)], tested
        while tested <= self._passed < self.received:
            stop = int(min(self.received, self.next_change(self._passed)))
            parts.append(self._delayed(self._passed, stop, self.alignment_at(self._passed)))
            self._passed = stop
        self.keep_from(self._passed)
        parts = [part for part in parts if part.size] or parts
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def rest(self) -> Complex:
        """What `passed` has held back."""
        first, self._passed = self._passed, self.received
        return self.read(first, self.received) if first < self.received else self._buffer.read(0, 0)

    def interrupt(self, has_changed: bool) -> None:
        """A gap. The delays outlast it, unless the receiver `has_changed`."""
        self._buffer.keep_from(self.received)
        self._unbroken_from = self._passed = self.received
        if has_changed:
            self._forget()
        else:
            self.tracker.resume()

    def keep_from(self, first: int, copy: bool = True) -> None:
        """No sample before `first` will be read again. See `SampleBuffer.keep_from`."""
        history = self.tracker.history if self._aligns else 0
        self._buffer.keep_from(min(first, self.received) - history, copy)
        while len(self._alignments) > 1 and self._alignments[1].known_at <= first:
            del self._alignments[0]
        self.tracker.doubts[:] = [each for each in self.tracker.doubts if each.stop > first]

    def are_in_step(self, stops: Integer) -> Mask:
        """Whether the channels are being aligned, and none is in doubt, up to each of `stops`."""
        in_step = constant(len(stops), self._aligns)
        for doubt in self.tracker.doubts:
            in_step &= (stops < doubt.start) | (stops >= doubt.stop)
        return in_step

    def alignment_at(self, stop: int) -> Alignment:
        """What the samples before `stop` have shown."""
        return self._known_at(stop)[-1]

    def next_change(self, stop: int) -> float:
        """The first sample number after `stop` at which more is known; infinite if none is."""
        later = [each.known_at for each in self._alignments if each.known_at > stop]
        return later[0] if later else np.inf

    def read(self, first: int, stop: int) -> Complex:
        """Samples `first` to `stop`, as well aligned as those before `stop` allow."""
        known, parts = self._known_at(stop), []
        for alignment in reversed(known):
            begin = first if alignment is known[0] else max(first, alignment.since)
            if begin < stop:
                parts.append(self._delayed(begin, stop, alignment))
                stop = begin
        return parts[0] if len(parts) == 1 else np.concatenate(parts[::-1], axis=1)

    def _known_at(self, stop: int) -> list[Alignment]:
        first, *later = self._alignments
        return [first, *(each for each in later if each.known_at <= stop)]

    def _delayed(self, first: int, stop: int, alignment: Alignment) -> Complex:
        if not alignment.spread:
            return self._buffer.read(first, stop)
        samples = self._buffer.read_delayed(first, stop, alignment.lags)
        # Just after a gap the early channels have no history, so all fall silent for as long.
        # Silence is the DC offset, and not zero.
        missing = self._unbroken_from + alignment.spread - first
        if missing > 0:
            with np.errstate(invalid="ignore", over="ignore"):
                offsets = self._buffer.read(first, min(stop, first + FRAME)).mean(axis=1)
            samples[:, :missing] = offsets[:, None]
        return samples

    def _forget(self) -> None:
        self.tracker.forget()
        self._alignments = [self.tracker.alignment]
