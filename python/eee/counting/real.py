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
from ..core.numeric import Complex, Real
from ..kernels.covariance import covariance
from ..tiles.grid import LEAST_FRAME
from ..tiles.wideband import Baseband, focus_wideband, positive_half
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
    batch: Batch, settings: Settings, watch: Watcher, band: Passband | None, past: RealPast | None
) -> Batch:
    """Windows that are to be cleaned, from the front end and any band to their counts."""
    samples, most = batch.samples, int(batch.snapshots[0])
    found = colour(samples, batch.eigenvalues, batch.eigenvectors, most, batch.is_tolerant)
    batch.snapshots = found.snapshots
    watch("colour", batch, most)
    batch = levelled(batch, settings, None)
    watch("noise", batch, None)
    if samples.shape[2] < (2 if band is None else 1) * LEAST_FRAME + 2:
        return batch

    for row, window in enumerate(samples):
        if band is None:
            baseband = positive_half(window.real * _ROOT_2)
        else:
            baseband = Baseband(window, band.centre / band.length, band.decimation)
        wide = focus_wideband(baseband)
        if wide.has_delays or wide.clear > batch.count[row]:
            _count_focused(batch, row, wide.eigenvalues, settings)
            if wide.clear >= wide.dimensions - 1:
                batch.flag(np.array([row]), "ceiling")
        if past is not None:
            count = int(batch.count[row])
            most = past.memory.most_sources(
                past.windows[row], int(past.starts[row]), count, settings
            )
            if wide.has_delays and count > most:
                values = wide.eigenvalues.copy()
                values[most:] = values[-1]
                _count_focused(batch, row, values, settings)
    watch("wide signals", batch, None)
    return batch


def _count_focused(batch: Batch, row: int, eigenvalues: Real, settings: Settings) -> None:
    """Give one window these eigenvalues, and count it again."""
    rows, plain_count = np.array([row]), batch.count[row]
    focused = batch.select(rows)
    focused.eigenvalues[0] = eigenvalues
    batch.replace_rows(rows, decided(focused, settings))
    if batch.count[row] < plain_count:
        batch.flag(rows, "ghosts")
