"""Antenna arrays and their steering vectors.

Positions are (x, y) in wavelengths. Angles are in degrees, clockwise from the +y axis, as
on a compass. A line lies along +x, so its angles count from broadside.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .limits import DEFAULT_CHANNELS, MAX_CHANNELS, positive, whole_number
from .numeric import Complex

_PLACEMENT_ERROR = 1e-3  # wavelengths; positions that are typed by hand are rounded
_FORMS = "'line[:SPACING]', 'circle[:SPACING]', 'kerberos', 'kraken' or 'X,Y; X,Y; ...'"


@dataclass(frozen=True)
class Array:
    """Antennas in a plane: one (x, y) pair a channel, in wavelengths."""

    positions: Any

    def __post_init__(self) -> None:
        try:
            points = np.array(self.positions, float)
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
            raise ValueError(f"array must be (x, y) pairs, or {_FORMS}, not {self.positions!r}")
        whole_number("the number of antennas", len(points), 2, MAX_CHANNELS)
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
        return bool(np.linalg.svd(offsets, compute_uv=False)[1] < _PLACEMENT_ERROR * self.channels)

    @property
    def is_uniform_line(self) -> bool:
        """Whether each antenna is the same step from the one before."""
        steps = np.diff(self.positions, axis=0)
        return bool(np.abs(steps - steps.mean(axis=0)).max() <= _PLACEMENT_ERROR)

    def steering(self, angles: ArrayLike) -> Complex:
        """Responses to plane waves, shaped (channels, angles). A nearer antenna leads in phase."""
        radians = np.radians(np.atleast_1d(np.asarray(angles, float)))
        towards = np.stack([np.sin(radians), np.cos(radians)])
        return np.exp(2j * np.pi * (np.array(self.positions) @ towards))


_SHAPES = {"line": Array.line, "circle": Array.circle}
_PRESETS = {"kerberos": ("line", 4), "kraken": ("circle", 5)}


def as_array(description: Any, channels: int | None = None) -> Array:
    """An `Array` from one, from positions, or from text such as ``"circle:0.35"``.

    `channels` sizes a line or a circle; any other array must have that many antennas.
    """
    if isinstance(description, str):
        description = _from_text(description.strip().lower(), channels or DEFAULT_CHANNELS)
    array = description if isinstance(description, Array) else Array(description)
    if channels is not None and array.channels != channels:
        raise ValueError(
            f"array has {array.channels} antennas, but there are {channels} channels: "
            "give one position a channel"
        )
    return array


def _from_text(text: str, channels: int) -> Any:
    if text in _PRESETS:
        shape, antennas = _PRESETS[text]
        return _SHAPES[shape](antennas)
    shape, _, spacing = text.partition(":")
    try:
        if shape not in _SHAPES:
            return [[float(part) for part in pair.split(",")] for pair in text.split(";") if pair]
        arguments = [float(spacing)] if spacing else []
    except ValueError:
        raise ValueError(f"array must be {_FORMS}, not {text!r}") from None
    return _SHAPES[shape](channels, *arguments)


def _numbered(channels: int) -> Any:
    return np.arange(whole_number("channels", channels, 2, MAX_CHANNELS), dtype=float)
