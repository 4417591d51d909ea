"""How a receiver is wired: which of its ports have antennas, and whether I and Q are exchanged."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.geometry import Array
from ..core.limits import MAX_CHANNELS, whole_number
from ..core.numeric import Complex


class Wiring(NamedTuple):
    """The options of the same names, once checked. No `use_channels` means all, as they come."""

    use_channels: tuple[int, ...] = ()
    swap_iq: bool = False

    @classmethod
    def of(cls, use_channels: Any = None, swap_iq: Any = False) -> "Wiring":
        if swap_iq not in (None, False, True):
            raise ValueError(f"swap_iq must be True or False, not {swap_iq!r}")
        return cls(() if use_channels is None else _channel_numbers(use_channels), bool(swap_iq))

    def channels(self, offered: int, name: object) -> int:
        """How many are used of those that `name` has."""
        if max(self.use_channels, default=0) >= offered:
            raise ValueError(
                f"use_channels names channel {max(self.use_channels)}, but {name} has "
                f"{offered}, numbered from 0 to {offered - 1}"
            )
        return len(self.use_channels) or offered

    def samples(self, samples: Complex) -> Complex:
        """(channels, length) as a rightly wired receiver would have given them."""
        if self.use_channels:
            samples = samples[list(self.use_channels)]
        if not self.swap_iq:
            return samples
        swapped = np.empty_like(samples)
        swapped.real, swapped.imag = samples.imag, samples.real
        return swapped

    def array(self, array: Array | None) -> Array | None:
        """Each position stays with its channel."""
        if array is None or not self.use_channels:
            return array
        return replace(array, positions=[array.positions[i] for i in self.use_channels])


def _channel_numbers(given: Any) -> tuple[int, ...]:
    listed = given
    if isinstance(given, str):
        words = given.strip("[]() ").replace(",", " ").split()
        listed = [int(word) if word.isdecimal() else word for word in words]
    if not isinstance(listed, Iterable):
        listed = [listed]
    numbers = tuple(whole_number("each of use_channels", i, 0, MAX_CHANNELS - 1) for i in listed)
    if len(numbers) == 1 or len(set(numbers)) < len(numbers):
        raise ValueError(
            f"use_channels must list 2 or more different channels, as 1,2,3,4 does, not {given!r}"
        )
    return numbers
