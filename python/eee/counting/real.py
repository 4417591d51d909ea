"""What the pipeline does otherwise for real-valued samples.

They pass the front end as complex ones with I = Q, which have the same covariance. That covariance
is counted by the laws of real noise. If the tiles show that the sensors hear a source at different
times, their focused eigenvalues are counted instead.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..conditioning.batch import Batch
from ..conditioning.colour import colour
from ..conditioning.front_end import Watcher
from ..conditioning.impulses import mend_impulses
from ..core.estimate import BIT
from ..core.numeric import Complex, Real
from ..kernels.covariance import covariance
from ..tiles.grid import LEAST_FRAME
from ..tiles.wideband import Wideband, WideFrame, focus_wideband
from .band_filter import Passband
from .decision import decided, levelled
from .echo_memory import EchoMemory
from .settings import Settings

_ROOT_2 = 2**0.5


class RealPast(NamedTuple):
    """What ties real windows to their stream."""

    memory: EchoMemory
    starts: Real  # (W,), each window's first sample in true time
    windows: Real  # (W, P, N), as they came


class WideFindings(NamedTuple):
    """Why a window's focused eigenvalues were counted."""

    has_delays: bool
    has_echoes: bool  # so that they are those of the last few seconds


def settings_for(samples: Complex, settings: Settings) -> Settings:
    """The settings, with `real` as the type of the samples says."""
    if np.iscomplexobj(samples):
        if settings.real:
            raise ValueError("real is set, but the samples are complex: pass real numbers")
        return settings
    if settings.real is False:
        raise ValueError("real is False, but the samples are real-valued: I or Q is missing")
    if settings.bandwidth is None:
        return settings if settings.real else replace(settings, real=True)
    # The negative frequencies only mirror the positive ones.
    highest = abs(settings.band_offset) + settings.bandwidth / 2
    lowest = max(highest - settings.bandwidth, 0)
    return replace(
        settings, real=True, band_offset=(lowest + highest) / 2, bandwidth=highest - lowest
    )


def as_complex(windows: Real) -> Complex:
    """With I = Q = x / √2, in the same precision."""
    with np.errstate(invalid="ignore"):
        return windows * np.array((1 + 1j) / _ROOT_2, np.promote_types(windows.dtype, np.complex64))


def mend_real(batch: Batch, watch: Watcher) -> None:
    """Suppress impulses, in place.

    That step knows the laws of circular noise. So it is given each window's first half as I and
    its second half as Q, which is a complex window of the same sources.
    """
    half = batch.samples.shape[2] // 2
    found = None
    if half > batch.channels:
        parts = batch.samples.real
        folded = batch.select(np.arange(len(batch)))
        folded.samples = parts[..., :half] + np.complex64(1j) * parts[..., half : 2 * half]
        folded.set_covariances(np.s_[:], covariance(folded.samples)[0])
        found = mend_impulses(folded)
        if found.rows.any():
            mended = folded.samples[found.rows]
            unfolded = np.concatenate([mended.real, mended.imag], axis=2)
            batch.samples = batch.samples.copy()
            batch.samples[found.rows, :, : 2 * half] = unfolded * (1 + 1j)
            batch.samples[found.rows, :, 2 * half :] = 0
            batch.set_covariances(found.rows, covariance(batch.samples[found.rows])[0])
            batch.flags, batch.kurtosis = folded.flags, folded.kurtosis
    watch("impulses", batch, found)


def counted_real(
    batch: Batch,
    unmended: Complex,
    settings: Settings,
    watch: Watcher,
    band: Passband | None,
    past: RealPast | None,
) -> Batch:
    """Windows that are to be cleaned, from the front end and any band to their counts.

    `unmended` are their samples before `mend_real` and the band.
    """
    samples, most = batch.samples, int(batch.snapshots[0])
    found = colour(samples, batch.eigenvalues, batch.eigenvectors, most, batch.is_tolerant)
    batch.snapshots = found.snapshots
    watch("colour", batch, most)
    batch = levelled(batch, settings, None)
    watch("noise", batch, None)
    if samples.shape[2] < (2 if band is None else 1) * LEAST_FRAME:
        return batch

    findings = []
    for row, had_impulses in enumerate(batch.flagged("impulses")):
        wide = _focused(samples[row], band)
        if had_impulses and wide.has_delays:
            # The peaks of speech pass for impulses, and a wide source cannot be mended whole.
            as_heard = unmended[row] if band is None else band.cut(unmended[row][None], True)[0]
            wide = min(_focused(as_heard, band), wide, key=lambda each: each.clear)
        if wide.has_delays or wide.clear > batch.count[row]:
            _count_focused(batch, row, wide, most, settings)
        longer = None
        if past is not None:
            window, start = past.windows[row], int(past.starts[row])
            longer = past.memory.follow(window, start, int(batch.count[row]), settings)
            if longer is not None and batch.count[row]:
                _count_focused(batch, row, _at_level_of(wide, longer), most, settings)
        findings.append(WideFindings(wide.has_delays, has_echoes=longer is not None))
    watch("wide signals", batch, findings)
    return batch


def _focused(window: Complex, band: Passband | None) -> Wideband:
    """Of a window (P, N) with I = Q, or of its band."""
    if band is None:
        return focus_wideband(WideFrame.of_real(window.real * _ROOT_2))
    return focus_wideband(WideFrame.of_band(window, band.centre / band.length, band.decimation))


def _at_level_of(window: Wideband, longer: Wideband) -> Wideband:
    """The longer frame's eigenvalues, scaled so that the largest is the window's."""
    scale = window.eigenvalues[0] / longer.eigenvalues[0]
    return longer._replace(eigenvalues=scale * longer.eigenvalues[: len(window.eigenvalues)])


def _count_focused(
    batch: Batch, row: int, wide: Wideband, snapshots: int, settings: Settings
) -> None:
    """Count one window again by its focused eigenvalues, in which the noise has no colour."""
    rows, count_before = np.array([row]), batch.count[row]
    focused = batch.select(rows)
    focused.eigenvalues[0], focused.snapshots[0] = wide.eigenvalues, snapshots
    focused.flags &= ~(BIT["ceiling"] | BIT["doubtful"])  # those of an earlier reading
    batch.replace_rows(rows, decided(focused, settings))
    if batch.count[row] < count_before:
        batch.flag(rows, "ghosts")
    if wide.may_be_ghost:
        batch.flag(rows, "doubtful")
    if wide.clear >= wide.dimensions - 1:
        batch.flag(rows, "ceiling")
