"""Antenna arrays and their steering vectors.

Positions are (x, y), in wavelengths or in metres. Angles are in degrees, clockwise from the +y
axis, as on a compass. A line lies along +x, so its angles count from broadside.

`as_array` reads any description. An array in metres has a shape (`is_line`, `is_uniform_line`)
at once, and steering vectors once `at` has turned it into wavelengths at a frequency.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .array_table import SUFFIXES, read_table
from .array_text import FORMS, Layout, parse_layout
from .limits import DEFAULT_CHANNELS, MAX_CHANNELS, number, positive, whole_number
from .numeric import Complex, Real
from .vendor_settings import read_layout

SPEED_OF_LIGHT = 299_792_458.0  # m/s
_PLACEMENT_ERROR = 1e-3  # empirical: wavelengths or metres; typed positions are rounded


@dataclass(frozen=True)
class Array:
    """Antennas in a plane.

    Attributes
    ----------
    positions
        One (x, y) pair a channel: +y is forward, and +x is to the right.
    in_metres
        The positions are in metres, not in wavelengths.
    facing
        A line cannot tell its two sides apart, and answers on the side of this angle.
    """

    positions: Any
    in_metres: bool = False
    facing: float = 0.0

    def __post_init__(self) -> None:
        try:
            points = np.array(self.positions, float)
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
            raise ValueError(f"array must be (x, y) pairs, or {FORMS}, not {self.positions!r}")
        whole_number("the number of antennas", len(points), 2, MAX_CHANNELS)
        object.__setattr__(self, "facing", number("facing", self.facing))
        object.__setattr__(self, "positions", tuple(map(tuple, points.tolist())))

    @classmethod
    def line(cls, channels: int, spacing: float = 0.5) -> Array:
        """Antennas `spacing` wavelengths apart, from the origin along +x."""
        x = _numbered(channels) * positive("spacing", spacing)
        return cls(np.column_stack([x, np.zeros_like(x)]))

    @classmethod
    def circle(cls, channels: int, spacing: float = 0.4) -> Array:
        """A ring with neighbours `spacing` wavelengths apart: antenna 0 at 0°, then clockwise."""
        turn = 2 * np.pi * _numbered(channels) / channels
        radius = positive("spacing", spacing) / (2 * np.sin(np.pi / channels))
        return cls(radius * np.column_stack([np.sin(turn), np.cos(turn)]))

    @property
    def channels(self) -> int:
        return len(self.positions)

    @property
    def is_line(self) -> bool:
        """Whether the antennas are collinear, so that front and back look alike."""
        offsets = np.subtract(self.positions, self.positions[0])
        _along, across = np.linalg.svd(offsets, compute_uv=False)
        return bool(across <= self._tolerance * self.channels)

    @property
    def is_uniform_line(self) -> bool:
        """Whether each antenna is the same step from the one before."""
        steps = np.diff(self.positions, axis=0)
        return bool(np.abs(steps - steps.mean(axis=0)).max() <= self._tolerance)

    def at(self, frequency: float | None) -> Array:
        """The array in wavelengths at `frequency` Hz. One that is so already stays as it is."""
        if not self.in_metres:
            return self
        if frequency is None:
            raise ValueError(
                "the array's size is in metres, but the frequency is unknown: give frequency "
                "in Hz, or the size in wavelengths"
            )
        return replace(
            self, positions=np.divide(self.positions, wavelength(frequency)), in_metres=False
        )

    def steering(self, angles: ArrayLike) -> Complex:
        """Responses to plane waves, shaped (channels, angles). A nearer antenna leads in phase.

        From the angle θ, the antenna at (x, y) wavelengths has exp(2πj (x sin θ + y cos θ)).
        """
        radians = np.radians(np.atleast_1d(np.asarray(angles, float)))
        towards = np.stack([np.sin(radians), np.cos(radians)])
        positions = np.array(self.at(None).positions)  # refuses metres
        return np.exp(2j * np.pi * (positions @ towards))

    @property
    def _tolerance(self) -> float:
        """How far an antenna may stand from its place: at most a hundredth of the spacing."""
        step = np.linalg.norm(np.diff(self.positions, axis=0), axis=1).mean()
        return min(_PLACEMENT_ERROR, float(step) / 100)


@dataclass(frozen=True)
class _SwitchedArray(Array):
    """Several of one shape, of which the receiver chooses one by its frequency."""

    scales: tuple[tuple[float, float], ...] = ()  # as in `Layout`

    def at(self, frequency: float | None) -> Array:
        reached = [scale for lowest, scale in self.scales if lowest <= (frequency or 0)]
        positions = np.multiply(self.positions, reached[-1] if reached else 1)
        return Array(positions, self.in_metres, self.facing).at(frequency)


def wavelength(frequency: float) -> float:
    """In metres, at `frequency` Hz."""
    return SPEED_OF_LIGHT / positive("frequency", frequency)


def as_array(description: Any, channels: int | None = None) -> Array:
    """An `Array` from one, from positions, from text, or from a table or the vendor's settings.

    Text is such as ``"circle:0.35"`` or ``"circle:radius=0.2m"``; see `array_text`. `channels`
    sizes a line or a circle; any other array must have that many antennas.
    """
    if names_file(description):
        path = Path(str(description).strip()).expanduser()
        read = read_table if path.suffix.lower() in SUFFIXES else read_layout
        description = _built(read(path), channels)
    elif isinstance(description, str):
        description = _array_of_text(description, channels)
    array = description if isinstance(description, Array) else Array(description)
    if channels is not None and array.channels != channels:
        raise ValueError(
            f"array has {array.channels} antennas, but there are {channels} channels: "
            "give one position a channel"
        )
    return array


def names_file(description: Any) -> bool:
    return isinstance(description, PathLike) or (
        isinstance(description, str) and description.strip().lower().endswith((".json", *SUFFIXES))
    )


def turned(array: Array, degrees: float, facing: float) -> Array:
    """The array turned clockwise, and then facing that way."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return Array(np.array(array.positions) @ [[cos, -sin], [sin, cos]], array.in_metres, facing)


def from_forward_left(points: ArrayLike) -> Array:
    """The array whose (P, 2 or 3) `points` are metres forward, left and up, as SigMF has them."""
    forward, left = np.asarray(points, float).T[:2]
    right = 0.0 - left  # unlike -left, this is never -0.0
    return Array(np.column_stack([right, forward]), in_metres=True)


def to_forward_left(array: Array, frequency: float | None) -> Real | None:
    """(P, 3) metres forward, left and up; None for wavelengths at an unknown frequency."""
    if frequency and (not array.in_metres or isinstance(array, _SwitchedArray)):
        right, forward = np.transpose(array.at(frequency).positions) * wavelength(frequency)
    elif array.in_metres:
        right, forward = np.transpose(array.positions)
    else:
        return None
    return np.column_stack([forward, 0.0 - right, np.zeros(array.channels)])


@lru_cache(maxsize=64)
def _array_of_text(text: str, channels: int | None) -> Array:
    """Kept, as building one takes longer than finding a window's bearings."""
    return _built(parse_layout(text), channels)


def _built(layout: Layout, channels: int | None) -> Array:
    channels = layout.antennas or channels or DEFAULT_CHANNELS
    if layout.shape == "free":
        array = Array(layout.positions)
    else:
        make = Array.line if layout.shape == "line" else Array.circle
        spacing = layout.size
        if layout.shape == "circle" and layout.is_radius:  # neighbours are a chord apart
            spacing = 2 * positive("radius", layout.size) * np.sin(np.pi / max(channels, 2))
        array = make(channels) if spacing is None else make(channels, spacing)
    facing = layout.rotation + (180.0 if layout.faces_back else 0.0)
    rotation = layout.rotation + (180.0 if layout.is_reversed else 0.0)
    points = turned(array, rotation, facing).positions
    if layout.scales:
        return _SwitchedArray(points, layout.in_metres, facing, layout.scales)
    return Array(points, layout.in_metres, facing)


def _numbered(channels: int) -> Any:
    return np.arange(whole_number("channels", channels, 2, MAX_CHANNELS), dtype=float)
