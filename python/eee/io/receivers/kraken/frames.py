"""What both protocols say of a frame, and which frames pass as antenna data."""

from dataclasses import dataclass

from ....core.chunk import Chunk
from ....core.numeric import Complex

MAX_FRAME_SAMPLES = 2**23  # a channel: the most that Heimdall's own buffers hold
MAX_FRAME_BYTES = 2**29


@dataclass(frozen=True)
class Frame:
    channels: int
    length: int
    usable: bool  # calibrated antenna data
    frequency: float
    sample_rate: float
    gains: tuple[float, ...]  # dB
    index: int | None = None  # counts frames of every kind, where the protocol has it
    tuning: int = 0  # changes with each retune, where the protocol has it
    end_time: float | None = None
    clipped: bool = False
    noise_source: bool = False
    note: str = ""  # for the user: why it is not usable, or else a warning

    @property
    def duration(self) -> float:
        return self.length / self.sample_rate if self.sample_rate else 0.0


def check_size(channels: int, most_channels: int, length: int, sample_bytes: int) -> None:
    """Refuse an absurd header before its payload is allocated."""
    too_large = length > MAX_FRAME_SAMPLES or channels * length * sample_bytes > MAX_FRAME_BYTES
    if too_large or not 1 <= channels <= most_channels:
        raise ValueError(
            f"the header claims {channels} channels of {length} samples; the limits are "
            f"{most_channels} channels, {MAX_FRAME_SAMPLES} samples and {MAX_FRAME_BYTES} bytes"
        )


class FrameGate:
    """Turns frames into chunks, and marks every place where the stream is not continuous."""

    def __init__(self) -> None:
        self.frames_lost = 0
        self._index: int | None = None
        self._last: Frame | None = None  # the last one passed
        self._missed = 0  # frames since then that would have been passed
        self._interrupted = False  # for a time that cannot be told

    def interrupt(self) -> None:
        self._interrupted = True

    def miss(self) -> None:
        """The frame just admitted cannot be delivered."""
        self._missed += 1
        self.frames_lost += 1

    def admits(self, frame: Frame) -> bool:
        """Call for every frame, in order."""
        if frame.index is not None and self._index is not None:
            skipped = (frame.index - self._index - 1) % 2**32
            if skipped >= 2**31:  # the server has started afresh
                self._interrupted = True
            elif self._last is not None:
                self._missed += skipped
                self.frames_lost += skipped
        self._index = frame.index
        self._interrupted |= not frame.usable
        return frame.usable

    def chunk(self, frame: Frame, samples: Complex) -> Chunk:
        """The chunk of a frame that was admitted."""
        last = self._last
        gap = last is not None and (
            self._interrupted or self._missed > 0 or _setting(frame) != _setting(last)
        )
        lost = self._missed * frame.length if gap and self._missed else None
        if lost and self._interrupted and last and last.end_time and frame.end_time:
            # A calibration took its time too: leave the size of the gap to the chunk's time.
            away = frame.end_time - frame.duration - last.end_time
            lost = lost if away * frame.sample_rate < lost + frame.length else None
        self._last, self._missed, self._interrupted = frame, 0, False
        # The host's clock jitters from frame to frame; between gaps the samples keep time.
        time = None
        if frame.end_time is not None and (gap or last is None):
            time = frame.end_time - frame.duration
        return Chunk(samples, gap, lost, time, frame.frequency, frame.sample_rate, frame.clipped)


def _setting(frame: Frame) -> object:
    return frame.frequency, frame.sample_rate, frame.gains, frame.tuning
