"""The front end: the one list of steps that takes the receiver's faults out of the samples.

The counter, MUSIC, the survey, the separator and `explain` all walk it. A stream's samples come to
it from an `AlignedStream`, which has taken out the whole-sample delays. What shows only in spectra
(each channel's noise, I/Q images and spurs) is left to the tiles.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.estimate import BIT
from ..core.hermitian import DOUBLE_ROUNDING
from ..core.numeric import Complex, Integer, Mask
from .batch import Batch, Options
from .gain_steps import undo_gain_steps
from .impulses import mend_impulses
from .received import (
    Earlier,
    Received,
    choose_channels,
    drop_corrupt_samples,
    remove_offset,
    restore_clipping,
)


class FrontEndStep(NamedTuple):
    name: str
    run: Callable[[Any], Any]  # mends a batch in place, and returns what it found


ON_EVERY_CHANNEL = (
    FrontEndStep("corrupt samples", drop_corrupt_samples),
    FrontEndStep("clipping", restore_clipping),
    FrontEndStep("DC offset", remove_offset),
    FrontEndStep("channels", choose_channels),
)
"""These take a `Received`."""

ON_WORKING_CHANNELS = (
    FrontEndStep("impulses", mend_impulses),
    FrontEndStep("gain steps", undo_gain_steps),
)
"""These take a `Batch`, of windows in which the same channels work, and with only those."""

Watcher = Callable[[str, Any, Any], None]
"""Is shown each step's name, the batch after it, and what it found."""


def receive(
    windows: Complex,
    options: Options,
    snapshots: int,
    earlier: Earlier | None = None,
    watch: Watcher | None = None,
) -> Received:
    """The first half, on (W, P, N) windows of so many independent `snapshots`."""
    batch = Received.of(windows, options, snapshots, earlier)
    _walk(ON_EVERY_CHANNEL, batch, watch)
    return batch


def mend(batch: Batch, watch: Watcher | None = None) -> None:
    """The second half, on each `part_of` what the first has given."""
    batch.owns_samples &= watch is None  # a watcher may keep the samples of an earlier step
    _walk(ON_WORKING_CHANNELS, batch, watch)


def _walk(steps: tuple[FrontEndStep, ...], batch: Any, watch: Watcher | None) -> None:
    for step in steps:
        found = step.run(batch)
        if watch is not None:
            watch(step.name, batch, found)


def runs(usable: Mask, working: Mask, in_order: bool) -> Iterator[tuple[Integer, Mask]]:
    """The rows of the usable windows, in groups that share their working channels (P,).

    With `in_order`, as a stream needs it, a group ends wherever the channels change.
    """
    left = usable.copy()
    while left.any():
        channels = working[left.argmax()]
        alike = (working == channels).all(axis=1)
        if in_order:
            alike &= np.cumsum(left & ~alike) == 0
        rows = np.flatnonzero(left & alike)
        left[rows] = False
        yield rows, channels


def part_of(received: Received, rows: Integer, channels: Mask) -> Batch:
    """These windows, with only these channels."""
    samples, covariances = received.samples, received.covariances
    has_all_channels = np.count_nonzero(channels) == len(channels)
    is_whole = len(rows) == len(samples) and has_all_channels
    batch = Batch.of(
        received.options,
        DOUBLE_ROUNDING,
        received.eigenvalues if is_whole else received.eigenvalues[np.ix_(rows, channels)],
        received.snapshots,
        covariances if is_whole else covariances[np.ix_(rows, channels, channels)],
        samples if is_whole else np.ascontiguousarray(samples[np.ix_(rows, channels)]),
    )
    batch.flags, batch.has_own_mean_out = received.flags[rows], received.has_own_mean_out[rows]
    batch.owns_samples = received.owns_samples
    if has_all_channels:
        batch.eigenvectors = received.eigenvectors[rows]
    else:
        batch.decompose()
    return batch


class ConditionedBlock(NamedTuple):
    """One long window after the front end, for the jobs that count nothing from it."""

    samples: Complex  # (P', N), complex64; only the working channels, of which there may be none
    working: Mask  # (P,)
    flags: int  # a sum of BIT
    scale: float  # the amplitude that the samples have been multiplied by
    given: Complex  # (P, N), as it came


class BlockOptions(NamedTuple):
    """All that the front end reads of the options, for a job that has no others."""

    sample_rate: float | None = None
    removes_mean: bool = True
    calibration: None = None
    tolerance_db: None = None


def condition(
    block: Complex, options: BlockOptions, earlier: Earlier | None = None
) -> ConditionedBlock:
    """Walk the steps on (P, N) samples.

    A block is too long to lose for a few values. So a channel that is mostly not finite is left
    out, and any other such snapshot becomes zeros, as if it were muted.
    """
    taken: Any = options
    received = receive(block[None], taken, block.shape[1], earlier)
    flags = int(received.flags[0])
    if flags & BIT["non_finite"]:
        finite = np.isfinite(block)
        is_kept = finite.mean(axis=1, keepdims=True) > 0.5
        zeroed = np.where(is_kept & (finite | ~is_kept).all(axis=0), block, 0)
        received = receive(zeroed[None], taken, block.shape[1], earlier)
    working = received.working[0] & received.usable[0]
    samples, flags = received.samples[0], flags | int(received.flags[0])
    if working.sum() > 1:
        batch = part_of(received, np.arange(1), working)
        mend(batch)
        samples, flags = batch.samples[0], flags | int(batch.flags[0])
    else:
        samples = samples[working]
    flags |= 0 if working.all() else BIT["bad_channels"]
    return ConditionedBlock(samples, working, flags, 1 / float(received.amplitudes[0]), block)
