"""The bearings of one window, or of a batch of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType
from typing import Any

from ..core.estimate import AnyEstimate
from ..core.numeric import Real

BEARING_FLAGS: Mapping[str, str] = MappingProxyType(
    {
        "poor_fit": "a source does not fit the array: check its size and unit, the order of the "
        "channels and the array calibration, or move away from reflections",
        "unresolved": "sources are too close to tell apart, so their bearing is repeated: "
        "lengthen the window, or choose a band that holds one of them",
        "ambiguous": "another direction fits as well: bring the antennas closer together",
    }
)
"""Every flag that a bearing can carry, with its meaning in plain words."""

BEARING_BIT = {name: 1 << i for i, name in enumerate(BEARING_FLAGS)}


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
    snr_db: Real
    errors: Real
    flags: Any
    bearing_flags: Any
    elevations: Real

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
        bearing_flags = self.bearing_flags[index]
        is_one_window = isinstance(bearing_flags, tuple)
        unpadded = slice(len(bearing_flags) if is_one_window else None)
        return Bearings(
            angles=self.angles[index][..., unpadded],
            spectrum=self.spectrum[index],
            grid=self.grid,
            estimate=estimate,
            snr_db=self.snr_db[index][..., unpadded],
            errors=self.errors[index][..., unpadded],
            flags=self.flags[index],
            bearing_flags=bearing_flags,
            elevations=self.elevations[index][..., unpadded],
        )

    def _require_batch(self) -> None:
        if self.angles.ndim < 2:
            raise TypeError("these Bearings are of one window; only a batch can be indexed")


@cache
def flag_names(bits: int) -> tuple[str, ...]:
    return tuple(name for name, bit in BEARING_BIT.items() if bits & bit)
