"""Following the whole-sample delays between a stream's channels.

One frame in six is looked at, which is every 10 ms at 2.4 MS/s. A delay is found in two ways:

- A channel that the others predict worse than they did is searched for a delay. That is put to an
  exact test on the frames that follow, and adopted only if it is sure: beyond chance, and beyond
  what echoes could mimic. `delay_evidence` has the mathematics.
- Channels that hear a signal, and yet are unrelated, are cross-correlated. A delay that is longer
  than any echo is adopted at once, if it lowers the covariance's rank. A shorter one is tested.

It all happens at fixed sample numbers, however the stream is cut.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.buffer import SampleBuffer
from ..core.numeric import Complex, Integer, Real
from ..core.process import one_blas_thread
from ..kernels.clipping import peaks
from .clipping import is_clipped
from .delay_evidence import Trial, likeliest_delay, still_likely
from .delay_watch import FRAME, NARROW, WIDE, WIDTHS, FrameSpectra, SweepSchedule, misfit
from .delays import commonest, find_delays, limited, lowers_rank

DEFAULT_MAX_DELAY, MAX_DELAY = 16384, 2**21
LEAST_DELAY = 3  # physical: samples; less may be the skew of cables and filters

_PERIOD = 6 * FRAME  # speed: samples between two looks
_LEAST_FRAMES, _MOST_FRAMES = 2, 4  # speed: a delay that these do not prove is dropped
_TEAM = 9  # speed: channels in one look; those of a larger array take turns
_SUSPICIOUS = (12.0, 150.0)  # speed: the excess at which a channel is searched, for each width
_AS_LIKELY = 6.0  # rate: the log-likelihood by which a delay may pass the true one by chance
_WORSE = 2.0  # speed: times the excess at which the last search found nothing
_FADING = 0.97  # speed: of that excess, at each look
_CHANGED = 1.25  # speed: by this factor, in what one of two channels cannot predict of the other
_ROUTINE = 16  # speed: looks between two searches of a channel that is not suspected
_DOUBT = 16 * _PERIOD  # speed: samples for which a likely delay stays in doubt, until it is retried

_LONGEST_ECHO = 25e-6  # physical: seconds; in hills they come up to 20 µs late
_OVER_ECHOES = 30.0  # empirical: echoes fall this unevenly on the channels about once in 10,000
_CROWDED = 2.0  # derived: times the noise, which the second eigenvalue of 64 bins stays under
_SMALL_ARRAY = 3  # derived: channels; a delay can merge two or three carriers into one signature
_LEAST_TILES = 3  # derived: so a small array needs evidence from more tiles than carriers fill


@dataclass(frozen=True, eq=False)
class Alignment:
    """The delays of the channels, as they are known from some sample on."""

    delays: Integer  # (P,) samples, positive if late, against the channels that agree
    known_at: int = 0  # the samples before this one showed them
    since: int = 0  # they have held from about this sample

    @cached_property
    def spread(self) -> int:
        """The samples between the earliest channel and the latest."""
        return int(np.ptp(self.delays))

    @cached_property
    def lags(self) -> Integer:
        """(P,), by how much to delay each channel to meet the latest: most for the earliest."""
        return self.delays.max() - self.delays


@dataclass
class _Suspect:
    channel: int
    delay: int  # roughly, and on top of the known one
    frames: int  # how many of the latest may be tested; each look adds one
    suggested_at: int = 0
    width: int | None = None  # of the tiles that suggested it, until a second frame has agreed


class DelayTracker:
    """Looks at the samples in a `buffer`, which must keep the latest `history` of them.

    Attributes
    ----------
    alignment
        What is known now.
    doubts
        The sample numbers at which a channel may be out of step, though no delay is sure. The
        owner removes those that it no longer needs.
    """

    def __init__(self, buffer: SampleBuffer, max_delay: int = DEFAULT_MAX_DELAY) -> None:
        self.max_delay, self.least_delay = max_delay, LEAST_DELAY
        self._buffer = buffer
        self.forget()

    def forget(self) -> None:
        """Take the channels to be in step again, as after a retune."""
        start = self._buffer.end
        self.alignment = Alignment(np.zeros(self._buffer.channels, int), start, start)
        self._looks = 0
        self._coherence = -1.0  # of the weakest link, at the latest look
        self._excess = np.zeros(len(WIDTHS))  # the highest at that look, for each width
        self._fruitless_excess: Real = np.zeros(len(WIDTHS))  # at which a search last found nothing
        self._sweeps = SweepSchedule(start)
        self.resume()

    def resume(self) -> None:
        """Go on after a gap, with the delays that are known."""
        self._unbroken_from = self._buffer.end
        self._next_look = self._buffer.end + FRAME
        self._suspects: list[_Suspect] = []
        self.doubts = [range(self._buffer.end, self._next_look)]

    @property
    def history(self) -> int:
        return max(2 * self.max_delay, _PERIOD + 3 * FRAME) + self.alignment.spread

    def advance(self, sample_rate: float) -> list[Alignment]:
        """Take the looks that the buffer's new samples allow. Returns what they have changed."""
        changes = []
        while (now := self._next_look) <= self._buffer.end:
            before = self.alignment
            with one_blas_thread, np.errstate(all="ignore"):
                self._look(now, _LONGEST_ECHO * sample_rate)
            if self.alignment is not before:
                changes.append(self.alignment)
            if self._suspects:
                self.doubts.append(range(now, now + FRAME))
            is_busy = self._suspects or self.alignment is not before
            self._next_look += FRAME if is_busy else _PERIOD
        return changes

    def _look(self, now: int, longest_echo: float) -> None:
        if not self._suspects:
            self._suspects = self._new_suspects(now, longest_echo)
        for suspect in list(self._suspects):
            suspect.frames += 1
            if self._is_cleared(suspect, now):
                self._suspects.remove(suspect)
                continue
            before = self.alignment
            is_settled = suspect.frames >= _LEAST_FRAMES and self._try(suspect, now, longest_echo)
            if is_settled or suspect.frames >= _MOST_FRAMES:
                self._suspects.remove(suspect)
                if self.alignment is before:  # the same misfit would only lead to the same test
                    self._fruitless_excess = np.maximum(self._fruitless_excess, self._excess)

    def _is_cleared(self, suspect: _Suspect, now: int) -> bool:
        """By the frame after the one that suggested it. That spares most of the exact tests."""
        if suspect.width is None or now == suspect.suggested_at:
            return False
        team = self._team(self._looks, suspect.channel)
        frame, width, suspect.width = self._frame(now, team), suspect.width, None
        member = team.tolist().index(suspect.channel)
        return frame is None or not still_likely(frame, member, width, suspect.delay)

    def _new_suspects(self, now: int, longest_echo: float) -> list[_Suspect]:
        self._looks += 1
        team = self._team(self._looks)
        frame = self._frame(now, team)
        if frame is None:
            return []
        fit = misfit(frame)
        self._excess = fit.excess.max(axis=1)
        self._fruitless_excess *= _FADING
        was_coherent, self._coherence = self._coherence, fit.least_coherence
        searches = [
            (row, member)
            for row, member in enumerate(fit.excess.argmax(axis=1).tolist())
            if fit.excess[row, member] > _SUSPICIOUS[row] + _WORSE * self._fruitless_excess[row]
        ]
        # Two channels fit each other equally badly, so neither has an excess.
        if len(team) == 2 and _has_changed(1 - was_coherent, 1 - self._coherence):
            searches = [(row, 1) for row in range(len(WIDTHS))]
        elif self._looks % _ROUTINE == 0:
            searches.append((0, self._looks // _ROUTINE % len(team)))
        for row, member in searches:
            delay = likeliest_delay(frame, member, WIDTHS[row])
            if abs(delay) >= self.least_delay or self._may_move(team[member], delay):
                # A slip may have fallen within this frame, so the test starts with the next.
                is_first = now == self._unbroken_from + FRAME
                frames = 0 if is_first else -1
                return [_Suspect(int(team[member]), delay, frames, now, WIDTHS[row])]
            self._fruitless_excess[row] = max(self._fruitless_excess[row], fit.excess[row, member])
        length = self._sweeps.due(now, frame, fit)
        return self._sweep(now, length, longest_echo) if length else []

    def _sweep(self, now: int, length: int, longest_echo: float) -> list[_Suspect]:
        """Correlate so many samples, for delays too long for a frame, or that several share."""
        lags = self.alignment.lags
        first = max(now - self.history, self._unbroken_from) + self.alignment.spread
        first = max(first, now - length)
        if now - first < FRAME:
            return []
        samples = limited(self._buffer.read_delayed(first, now, lags))
        found = find_delays(samples, self.max_delay)
        further = found.samples * found.harmful
        is_long = np.abs(further) > max(longest_echo, self.least_delay)
        is_within_reach = np.ptp(self.alignment.delays + further) <= 2 * self.max_delay
        if is_long.any() and is_within_reach and lowers_rank(samples, further * is_long):
            self._adopt(further * is_long, now, since=first)
            return []
        return [
            _Suspect(channel, delay, frames=_LEAST_FRAMES - 1)
            for channel, delay in enumerate(further.tolist())
            if self._may_move(channel, delay)
        ]

    def _may_move(self, channel: int, delay: int) -> bool:
        """A channel that has been moved may be put right by a single sample."""
        delays = self.alignment.delays.copy()
        least = 1 if delays[channel] else self.least_delay
        delays[channel] += delay
        return abs(delay) >= least and int(np.ptp(delays)) <= 2 * self.max_delay

    def _try(self, suspect: _Suspect, now: int, longest_echo: float) -> bool:
        """Adopt its delay if that is sure. False if more frames may yet tell."""
        channel, delay = suspect.channel, suspect.delay
        trial = self._trial(channel, delay, now, suspect.frames)
        if trial is None:
            return True
        widths = [width for width in WIDTHS if trial.is_significant(delay, width)]
        if not widths:
            return max(trial.gain(delay, width) for width in WIDTHS) <= 0
        delay = trial.refined(delay, widths[0], step=min(abs(delay) // 2 + 1, FRAME // NARROW))
        if trial.is_significant(delay, WIDE):
            delay = trial.refined(delay, WIDE, step=2)
        if trial.is_contradicted(delay):
            return True

        undoing = -int(self.alignment.delays[channel])
        if undoing and self._is_as_likely(trial, undoing, delay, widths[0]):
            delay = undoing
        elif not (
            self._may_move(channel, delay)
            and (abs(delay) > longest_echo or not self._is_clipped(now))
            and any(self._is_sure(trial, delay, width, longest_echo) for width in WIDTHS)
        ):
            if abs(delay) >= self.least_delay:
                self.doubts.append(range(now, now + _DOUBT))
            return True
        further = delay * (np.arange(self._buffer.channels) == channel)
        self._adopt(further, now, self._onset(channel, delay, now))
        return True

    def _is_clipped(self, now: int) -> bool:
        """Clipping distorts each channel by itself, which can mimic a short delay."""
        latest = self._buffer.read(now - FRAME, now).astype(np.complex64)[None]
        return bool(is_clipped(latest, peaks(latest)[1])[0])

    @staticmethod
    def _is_as_likely(trial: Trial, delay: int, best: int, width: int) -> bool:
        is_near = abs(delay - best) <= FRAME // NARROW
        return is_near and trial.gain(delay, width) > trial.gain(best, width) - _AS_LIKELY

    def _is_sure(self, trial: Trial, delay: int, width: int, longest_echo: float) -> bool:
        if not trial.is_significant(delay, width):
            return False
        tiles = trial.tiles_halved(delay, width)
        if self._buffer.channels <= _SMALL_ARRAY and tiles < _LEAST_TILES:
            return False
        # In a fade, the same echoes turn a channel's phase more quickly.
        is_long = abs(delay) * min(trial.level(delay, width), 1) > longest_echo
        if is_long and trial.is_significant(delay, NARROW, share=0.5):
            return True
        # Within one tile, a false delay can turn transmitters that lie side by side together.
        if tiles < 2 and trial.crowding(delay, width) > _CROWDED:
            return False
        return trial.over_echoes(delay, width) > _OVER_ECHOES

    def _adopt(self, further: Integer, now: int, since: int) -> None:
        """Add the `further` delays (P,) to those that are known."""
        delays = self.alignment.delays + further
        if since < self._unbroken_from + _PERIOD:  # no look can have found them in step
            since = self._unbroken_from
        self.alignment = Alignment(delays - commonest(delays), now, since)
        self._fruitless_excess[:] = 0
        self._sweeps.start_over()

    def _onset(self, channel: int, delay: int, now: int) -> int:
        """The start of the run of latest frames that speaks most for the delay."""
        frames = min(now - self._unbroken_from, _PERIOD + 2 * FRAME) // FRAME
        trial = self._trial(channel, delay, now, frames)
        if trial is None:
            return now - FRAME
        gains = sum(width * trial.frame_gains(delay, width) for width in WIDTHS)
        run = int(np.cumsum(gains).argmax()) + 1  # the latest frame comes first
        return now - run * FRAME

    def _trial(self, channel: int, delay: int, now: int, frames: int) -> Trial | None:
        """On the latest frames that leave room to advance the channel; None if they are unfit."""
        lag, team = int(self.alignment.lags[channel]), self._team(self._looks, channel)
        last = now - max(0, delay + 2 * FRAME // NARROW - lag)
        stops = range(last, last - frames * FRAME, -FRAME)
        oldest = now - self.history + FRAME + self.alignment.spread
        found = (self._frame(stop, team) for stop in stops if stop >= oldest)
        taken = [frame for frame in found if frame is not None]
        if len(taken) < frames:
            return None

        def read(advance: int) -> Complex:
            stop = last - lag + advance
            samples = self._known(stop - frames * FRAME, stop, now, slice(channel, channel + 1))
            return samples.reshape(frames, FRAME)[::-1]

        return Trial(taken, team.tolist().index(channel), read)

    def _known(self, first: int, stop: int, now: int, channels: slice) -> Complex:
        """Only what the buffer would hold at sample `now`, however much it has been given."""
        begin = min(max(first, now - self.history), stop)
        end = max(min(stop, now), begin)
        samples = np.nan_to_num(self._buffer.read(begin, end, channels), posinf=0, neginf=0)
        return np.pad(samples, ((0, 0), (begin - first, stop - end)))

    def _frame(self, stop: int, team: Integer) -> FrameSpectra | None:
        """The frame that ends there, as aligned so far; None if it is silent or not finite."""
        samples = self._buffer.read_delayed(stop - FRAME, stop, self.alignment.lags)
        frame = FrameSpectra.of(samples if len(team) == len(samples) else samples[team])
        return frame if frame.rises[0] > 0 else None

    def _team(self, turn: int, including: int | None = None) -> Integer:
        """The channels of one look. Neighbouring teams overlap, which ties them together."""
        channels = self._buffer.channels
        if channels <= _TEAM:
            return np.arange(channels)
        first = turn * (_TEAM // 2) if including is None else including - _TEAM // 2
        return np.arange(first, first + _TEAM) % channels


def _has_changed(before: float, now: float) -> bool:
    return max(before, now) > _CHANGED * min(before, now)
