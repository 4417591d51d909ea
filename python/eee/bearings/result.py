"""The bearings of one window, or of a batch of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType
from typing import Any

import numpy as np

from ..core.estimate import AnyEstimate
from ..core.numeric import Real

BEARING_FLAGS: Mapping[str, str] = MappingProxyType(
    {
        "poor_fit": "a source does not fit the array: check its size, the order of the channels "
        "and the array calibration, or move away from reflections",
        "unresolved": "sources are too close to tell apart, so their bearing is repeated: "
        "lengthen the window, or choose a band that holds one of them",
        "ambiguous": "another direction fits as well: bring the antennas closer together",
    }
)
"""Every flag that a bearing can carry, with its meaning in plain words."""

BEARING_BIT = {name: 1 << i for i, name in enumerate(BEARING_FLAGS)}
_PER_SOURCE = ("angles", "snr_db", "errors", "elevations")


@dataclass(frozen=True, eq=False)
class Bearings:
    """The directions of one window's sources.

    For a batch, each field but `grid` gains the batch's leading shape, windows with fewer
    sources than others are padded with NaN, and indexing or iterating gives single windows.

    Attributes
    ----------
    angles
        Degrees, ascending, one a source.
    spectrum
        MUSIC's pseudo-spectrum in dB below its peak; all 0 when there is no source.
    grid
        The angle of each point of the spectrum: from -90° for a line and from 0° for any
        other array, in equal steps over 180° or 360°.
    estimate
        The count that was used, with its own flags.
    snr_db
        Each source's power at one antenna, over the noise in the band that was counted.
    errors
        Each angle's standard error in degrees: about 95% lie within twice it.
    flags
        What any of the bearings is flagged with: "poor_fit" (no direction explains the source),
        "unresolved" (a repeat, for sources too close to tell apart) or "ambiguous" (another
        direction fits as well).
    bearing_flags
        The flags of each bearing.
    elevations
        Degrees from the array's plane, on either side of it: 0 unless one fits clearly better.
        NaN on a line, with a poor fit, or with fewer than three more antennas than sources.
    """

    angles: Real
    spectrum: Real
    grid: Real
    estimate: AnyEstimate
    snr_db: Real = None  # type: ignore[assignment]
    errors: Real = None  # type: ignore[assignment]
    flags: Any = ()
    bearing_flags: Any = ()
    elevations: Real = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for name in _PER_SOURCE[1:]:
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.full(np.shape(self.angles), np.nan))

    def __getitem__(self, index: Any) -> Bearings:
        self._require_batch()
        return self._part(index, self.estimate[index])

    def __len__(self) -> int:
        self._require_batch()
        return len(self.angles)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Bearings]:
        self._require_batch()
        return (self._part(row, estimate) for row, estimate in enumerate(self.estimate))

    def _part(self, index: Any, estimate: AnyEstimate) -> Bearings:
        each = self.bearing_flags[index]
        used = slice(len(each) if isinstance(each, tuple) else None)
        return Bearings(
            **{name: getattr(self, name)[index][..., used] for name in _PER_SOURCE},
            spectrum=self.spectrum[index],
            grid=self.grid,
            estimate=estimate,
            flags=self.flags[index],
            bearing_flags=each,
        )

    def _require_batch(self) -> None:
        if np.ndim(self.angles) < 2:
            raise TypeError("these Bearings are of one window; only a batch can be indexed")


@cache
def flag_names(bits: int) -> tuple[str, ...]:
    return tuple(name for name, bit in BEARING_BIT.items() if bits & bit)
