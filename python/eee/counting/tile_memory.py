"""What the tiles of a stream's earlier windows have shown: its tracks, and its receiver."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..conditioning.images import ImageMemory
from ..core.numeric import Complex, Integer, Mask, Real
from ..tiles.focusing import Heard
from ..tiles.sources import Sources
from ..tiles.spurs import NO_SPUR
from ..tracks.tracker import SourceTracker

_STEADY = 0.25  # speed: of the windows; a spur that shows in fewer is too faint to mention


class Spur(NamedTuple):
    channel: int  # among the working ones
    offset: float  # from the centre of the counted band, in cycles a sample of that, to a slice


class TileFindings(NamedTuple):
    """What a stream's spectra have shown of its receiver's P working channels."""

    noise: Real  # (P,): each channel's, over their median, in the latest window
    images: Complex  # (P,): each channel's ε; 0 where no image is evident
    spurs: tuple[Spur, ...]


class TileMemory:
    """Of one stream, with one tuning, rate, gain, window, band and set of working channels."""

    def __init__(self, sample_rate: float | None = None) -> None:
        self.images = ImageMemory(sample_rate)
        self._tracker: SourceTracker | None = None
        self._input_rate = 1.0
        self._gains: Real = np.empty(0)
        self._frames = 0
        self._spur_frames: Counter[Spur] = Counter()

    def follow(
        self,
        sources: Sources,
        residuals: Complex,
        starts: Integer,
        length: float,
        rate: float,
        are_clipped: Mask,
    ) -> Heard:
        """Take in W windows. Their `starts` and `length` are in samples of the input, at `rate`."""
        if self._tracker is None:
            self._tracker = SourceTracker(residuals.shape[1], slices=sources.levels.shape[2])
            self._input_rate = rate
        return self._tracker.follow(sources, residuals, starts / rate, length / rate, are_clipped)

    def note(self, gains: Real, spurs: Integer) -> None:
        """Keep what `findings` tells, from W windows' `gains` (W, P) and `spurs` (W, F, S, K)."""
        windows, frames, slices, _ = spurs.shape
        self._gains = gains[-1]
        self._frames += windows * frames
        if spurs.max() != NO_SPUR:
            is_spur = spurs != NO_SPUR
            centres = (is_spur.nonzero()[2] + 0.5) / slices
            offsets = (centres + 0.5) % 1 - 0.5
            self._spur_frames.update(map(Spur, spurs[is_spur].tolist(), offsets.tolist()))

    def findings(self) -> TileFindings:
        """The arrays are empty before the first window."""
        least = _STEADY * self._frames
        spurs = sorted(spur for spur, frames in self._spur_frames.items() if frames > least)
        return TileFindings(self._gains**-2, self.images.images, tuple(spurs))

    def forget(self, since: int) -> None:
        """Drop what a slip, which began at this true sample, has made untrue."""
        if self._tracker is not None:
            self._tracker.forget(since / self._input_rate)
