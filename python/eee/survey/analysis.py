"""All the work on one block that needs no other block, so that several can be done at once."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..bearings.solver import Tuning
from ..conditioning.calibration import Calibration
from ..conditioning.front_end import ConditionedBlock
from ..core.cores import usable_cores
from ..core.numeric import Complex, Real, adjoint, power
from ..core.process import one_blas_thread
from ..counting.api import count_sources
from ..tiles.band import TiledBlock, tile_block
from .blocks import SampleBlock
from .detection import Detection
from .direction import SharedSolver
from .scan import scan
from .spurs import base_of, spur_offsets
from .waterfall import NO_ROWS, waterfall

_TILE_FALSE_ALARMS = 0.01  # rate: of a single tile, over that of a whole block
_SYNC_WINDOW = 8192  # speed: samples; a slip of up to half as many is noticed
_LINKED = 0.3  # speed: a projector's element, over one plane wave's
_MOST_THREADS = 4  # speed: the steps that must come in order would keep no more busy


class Findings(NamedTuple):
    """Of one block. The detections are in Hz and in the survey's seconds."""

    detections: list[Detection]
    flags: frozenset[str]  # what ails the receiver
    gains: Real  # (channels,): these make the channels' noise equal
    usable: float  # the share of the block that was not silent, frozen or NaN
    noise_power: float  # of one channel, in the samples' own units
    waterfall: Real


@dataclass(frozen=True)
class Analyser:
    """The options of a survey that concern single blocks."""

    false_alarm: float
    calibration: Calibration | None
    spurs: Real
    solver: SharedSolver | None

    @one_blas_thread
    def analyse(
        self,
        block: SampleBlock,
        conditioned: ConditionedBlock,
        tuning: Tuning,
        origin: float,
        draws: bool,
    ) -> Findings | None:
        """None if nothing of it is usable. `origin` is the time of the stretch's first sample."""
        tile_false_alarm = _TILE_FALSE_ALARMS * self.false_alarm
        tiles = tile_block(
            conditioned, tuning.sample_rate, block.frame, tile_false_alarm, self.calibration
        )
        if tiles is None:
            return None
        spurs = spur_offsets(self.spurs, self.calibration, tuning)
        plane_waves = None if self.solver is None else partial(self.solver.plane_waves, tuning)
        found, flags = scan(tiles, self.false_alarm, spurs, plane_waves)
        detections = _in_hertz_and_seconds(found, block, tuning, origin)
        if detections and self.solver is not None:
            detections = self.solver.with_bearings(detections, tuning)
        if detections and _is_out_of_sync(block.samples, tiles):
            flags |= {"out_of_sync"}

        noise_powers = power(tiles.colourer).sum(axis=1)
        gains = np.linalg.norm(np.linalg.pinv(tiles.colourer), axis=0)
        first_frame = np.searchsorted(tiles.starts, block.start - block.first - block.frame)
        return Findings(
            detections=detections,
            flags=flags,
            gains=gains / gains.max(),
            usable=tiles.usable,
            noise_power=float(noise_powers[noise_powers > 0].mean()) / conditioned.scale**2,
            waterfall=waterfall(tiles.spectra[first_frame:]) if draws else NO_ROWS,
        )


class AnalysisJob:
    """A block's analysis. It is done when its result is asked for, unless it was handed out."""

    def __init__(self, work: Callable[[], Findings | None]) -> None:
        self._work = work
        self._future: Future[Findings | None] | None = None

    def hand_to(self, threads: ThreadPoolExecutor) -> None:
        self._future = self._future or threads.submit(self._work)

    def result(self) -> Findings | None:
        return self._work() if self._future is None else self._future.result()


def thread_count() -> int:
    return min(usable_cores(), _MOST_THREADS)


def _in_hertz_and_seconds(
    found: list[Detection], block: SampleBlock, tuning: Tuning, origin: float
) -> list[Detection]:
    """Without what lies outside the stretch that the block answers for."""
    rate = tuning.sample_rate or 1.0
    detections = []
    for each in found:
        runs = origin + (block.first + each.runs).clip(block.start, block.stop) / rate
        runs = runs[runs[:, 1] > runs[:, 0]]
        if len(runs):
            detections.append(each.rescaled(base_of(tuning), rate, runs))
    return detections


def _is_out_of_sync(samples: Complex, tiles: TiledBlock) -> bool:
    """The counter's verdict, asked for only if the strongest crowded tile could be so explained.

    Its subspace then falls apart, into one for each group of channels that are equally late.
    """
    second_strongest = tiles.values[..., 1] * (tiles.ranks > 1)
    frame, place = np.unravel_index(second_strongest.argmax(), tiles.ranks.shape)
    basis = tiles.vectors[frame, place, : tiles.ranks[frame, place]]
    are_linked = np.abs(adjoint(basis) @ basis) > _LINKED / basis.shape[1]
    if len(basis) < 2 or are_linked.all(axis=1).any():
        return False
    start = min(int(tiles.starts[frame]), max(0, samples.shape[1] - _SYNC_WINDOW))
    return "out_of_sync" in count_sources(samples[:, start : start + _SYNC_WINDOW]).flags
