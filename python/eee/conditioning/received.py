"""A batch of windows with all their channels, and the steps that mend each channel by itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.estimate import BIT
from ..core.hermitian import DOUBLE_ROUNDING, decompose
from ..core.numeric import Complex, Integer, Mask, Real, constant, energy, rows_of, with_rows
from ..core.pacing import NOMINAL_RATE
from ..kernels import kernel
from ..kernels.clipping import peaks
from ..kernels.covariance import centred, moments
from .batch import Options
from .channels import may_have_bad_channels, still_dead, working_channels
from .clipping import is_clipped, restore_clipped
from .faults import (
    Probe,
    are_ordinary,
    in_single_precision,
    is_extreme,
    lacks_quadrature,
    may_have_spikes,
    probe_of,
    spikes_in,
)
from .memory import ReceiverMemory
from .offsets import Offsets, learnt_offsets

CONSTANT = 1e-12  # derived: the share of a window's power that rounding leaves of a pure mean
UNDERFLOW = 1e-250  # derived: powers beyond this, either way, leave double precision no room


class Earlier(NamedTuple):
    """What ties a batch of windows to the stream that they were cut from."""

    memory: ReceiverMemory
    starts: Integer  # (W,), rising: each window's first sample in true time


@dataclass
class Received:
    """W windows of P channels and N samples. Every step leaves the moments true to the samples."""

    options: Options
    earlier: Earlier | None  # None if the windows are independent
    samples: Complex  # (W, P, N), complex64; they may be the caller's, unless it `owns_samples`
    amplitudes: Real  # (W,), what 1 in the samples stands for
    raw_eigenvalues: Real  # (W, P), of the windows as they came, and in their units
    covariances: Complex  # (W, P, P)
    means: Complex  # (W, P)
    eigenvalues: Real  # (W, P), descending
    eigenvectors: Complex  # (W, P, P), known once the offset is out
    snapshots: int  # independent ones
    probe: Probe
    peaks: Real  # (W,), the largest |I| or |Q|
    at_peak: Integer  # (W, P), how many values reach their channel's largest
    flags: Integer  # (W,), sums of BIT
    usable: Mask  # (W,); the flags say why the others are not
    working: Mask  # (W, P)
    has_own_mean_out: Mask  # (W,), for want of a learnt offset
    owns_samples: bool = False  # they are a copy, which the later steps may write to

    @classmethod
    def of(
        cls, windows: Complex, options: Options, snapshots: int, earlier: Earlier | None
    ) -> Received:
        samples, amplitudes = in_single_precision(windows)
        largest, at_peak = peaks(samples)
        covariances, means, values = moments(samples)
        return cls(
            options=options,
            earlier=earlier,
            samples=samples,
            amplitudes=amplitudes,
            raw_eigenvalues=values * (amplitudes**2)[:, None],
            covariances=covariances,
            means=means[:, :, 0],
            eigenvalues=values,
            eigenvectors=covariances[:, :, :0],
            snapshots=snapshots,
            probe=probe_of(samples),
            peaks=largest.max(axis=1),
            at_peak=at_peak,
            flags=np.zeros(len(samples), int),
            usable=constant(len(samples), True),
            working=constant(values.shape, True),
            has_own_mean_out=np.zeros(len(samples), bool),
        )

    def replace(self, rows: Mask, windows: Complex) -> None:
        """Put these mended windows in place of the `rows`, and measure them."""
        self.samples = with_rows(self.samples, rows, windows)
        self.covariances[rows], means, self.eigenvalues[rows] = moments(windows)
        self.means[rows] = means[:, :, 0]
        largest, self.at_peak[rows] = peaks(windows)
        self.peaks[rows] = largest.max(axis=1)

    def refuse(self, rows: Mask, flag: str) -> None:
        """These windows get no count, for this reason, unless they have none already."""
        self.flags[rows & self.usable] |= BIT[flag]
        self.usable &= ~rows


class Corrupt(NamedTuple):
    snapshots: Integer  # (W,), how many were set to zero


def drop_corrupt_samples(batch: Received) -> Corrupt:
    """Zero the few snapshots that tower over the rest, and bring an extreme scale near 1.

    Where a zero stands out, as beside a large DC offset, the step for impulses mends it later.
    """
    dropped = np.zeros(len(batch.samples), int)
    if are_ordinary(batch.peaks, batch.probe.typical):
        return Corrupt(dropped)
    if (rows := may_have_spikes(batch.peaks, batch.probe.typical)).any():
        windows = batch.samples[rows]
        for row, window in zip(np.flatnonzero(rows), windows, strict=True):
            spikes = spikes_in(window, batch.probe.typical[row])
            window[:, spikes], dropped[row] = 0, spikes.sum()
        batch.replace(rows, windows)
        batch.flags[dropped > 0] |= BIT["impulses"]
    if (rows := is_extreme(batch.peaks)).any():
        amplitudes = 2.0 ** np.frexp(batch.peaks[rows])[1]
        with np.errstate(invalid="ignore"):
            rescaled = batch.samples[rows] / amplitudes[:, None, None]
        batch.replace(rows, rescaled.astype(np.complex64))
        batch.amplitudes[rows] *= amplitudes
    if not (is_finite := batch.peaks < np.inf).all():
        batch.refuse(~is_finite, "non_finite")
    return Corrupt(dropped)


class Clipped(NamedTuple):
    rows: Mask  # (W,)


def restore_clipping(batch: Received) -> Clipped:
    """Estimate the values that the converter has clipped."""
    rows = is_clipped(batch.samples, batch.at_peak) & batch.usable
    if np.count_nonzero(rows):
        batch.replace(rows, restore_clipped(rows_of(batch.samples, rows)))
        batch.flags[rows] |= BIT["clipped"]
    return Clipped(rows)


def remove_offset(batch: Received) -> Offsets:
    """Take each channel's DC offset out, if the options ask for it, and find the eigenvectors."""
    count, _, length = batch.samples.shape
    # Two snapshots less their mean leave one, in which nothing can be told from noise.
    removes = batch.options.removes_mean and length > 2
    varies = _varying_channels(batch.covariances, batch.means, removes)
    if np.count_nonzero(varies) < varies.size:
        batch.refuse(varies.sum(axis=1) == 0, "no_signal")
    if removes:
        offsets = _offsets(batch, varies)
        batch.samples, batch.covariances, batch.eigenvalues, batch.eigenvectors = centred(
            batch.samples, batch.covariances, batch.means, offsets.values, batch.usable
        )
        batch.snapshots, batch.owns_samples = batch.snapshots - 1, True
        batch.has_own_mean_out = ~offsets.are_learnt
    else:
        offsets = Offsets(np.zeros(varies.shape), np.zeros(count, bool))
        usable = np.where(batch.usable[:, None, None], batch.covariances, 0)
        batch.eigenvalues, batch.eigenvectors = decompose(usable)
    return offsets


@kernel("complex128[:, :, :]", "complex128[:, :]", "bool")
def _varying_channels(covariances: Complex, means: Complex, without_mean: bool) -> Mask:
    """The channels (W, P) that hold more than rounding error, with or without their mean."""
    varies = np.empty(means.shape, np.bool_)
    for w, p in np.ndindex(means.shape):
        power = covariances[w, p, p].real
        variance = power - abs(means[w, p]) ** 2 if without_mean else power
        varies[w, p] = variance > CONSTANT * power + UNDERFLOW
    return varies


def _offsets(batch: Received, varies: Mask) -> Offsets:
    if batch.earlier is None:
        return Offsets(batch.means, np.zeros(len(varies), bool))
    learnt = learnt_offsets(
        batch.samples,
        batch.means,
        are_live=batch.usable & ~batch.probe.is_muted,
        starts=batch.earlier.starts,
        amplitudes=batch.amplitudes,
        sample_rate=batch.options.sample_rate or NOMINAL_RATE,
        memory=batch.earlier.memory.offsets,
    )
    # Clipping shrinks the offset, and it is restored a little differently in each window. Only a
    # mean that is further from it than its own size must hold a carrier.
    is_own = (batch.flags & BIT["clipped"]) > 0
    if np.count_nonzero(is_own):
        is_own &= energy(batch.means - learnt.values) < energy(learnt.values)
    # A channel that is stuck at one value is all offset.
    values = np.where(varies & ~is_own[:, None], learnt.values, batch.means)
    return Offsets(values, learnt.are_learnt & ~is_own)


class Channels(NamedTuple):
    working: Mask  # (W, P)


def choose_channels(batch: Received) -> Channels:
    """Leave out the channels that lack I or Q, that are dead, or that copy another."""
    if np.count_nonzero(rows := batch.probe.may_be_one_sided & batch.usable):
        batch.working[rows] = ~lacks_quadrature(batch.samples[rows])
        batch.flags[~batch.working.all(axis=1)] |= BIT["not_complex"]
        batch.usable &= batch.working.any(axis=1)
        batch.working[~batch.usable] = True
    rows = may_have_bad_channels(batch.eigenvalues, batch.covariances, DOUBLE_ROUNDING)
    if np.count_nonzero(rows := rows & batch.usable):
        covariances = batch.covariances[rows]
        working = working_channels(covariances, batch.snapshots, DOUBLE_ROUNDING)
        if batch.earlier is not None:
            memory, starts = batch.earlier.memory, batch.earlier.starts[rows]
            rate = batch.options.sample_rate or NOMINAL_RATE
            working &= ~still_dead(~working, covariances, starts, rate, memory.dead_until)
        batch.working[rows] &= working
    return Channels(batch.working)
