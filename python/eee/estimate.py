"""The result of counting one window, or a batch of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any

import numpy as np

UNCOUNTED = -1

FLAGS: Mapping[str, str] = MappingProxyType(
    {
        "non_finite": "the window holds NaN or infinity",
        "no_signal": "the samples are all zero or constant",
        "too_few_channels": "too few working channels are left to count with",
        "invalid_covariance": "the matrix is not a covariance",
        "bad_channels": "dead, very quiet or duplicated channels were left out",
        "clipped": "the receiver is overdriven: lower its gain",
        "ceiling": "the count is the most this method can give here: more sources could hide",
        "few_snapshots": "there are fewer independent snapshots than channels",
        "impulses": "impulses were suppressed",
        "unequal_noise": "unequal noise floors were levelled",
        "ghosts": "ghosts of skew or multipath were removed",
        "held": "an earlier count is held until the new one lasts",
    }
)
"""Every flag that an estimate can carry, with its meaning in plain words."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """How many sources a window holds, and the evidence.

    For a batch, every field that varies is an array with the batch's leading shape, and
    indexing or iterating gives single windows.

    Attributes
    ----------
    count
        The number of sources; -1 if the window could not be counted.
    eigenvalues
        One a channel, descending, in linear power, after any cleaning. The first `count`
        are the sources. Dimensions that were left out are 0.
    raw_eigenvalues
        Those of the plain sample covariance.
    scores
        The method's criterion, indexed by candidate count; NaN where it gives none.
    noise_power
        The noise floor of one channel.
    flags
        Keys of `FLAGS`.
    bad_channels
        The channels that were left out, numbered from 0.
    method, snapshots, effective_snapshots
        The method, the window's length, and how many independent snapshots it was worth.
    offset, time, frequency
        The window's first sample, that sample's Unix time, and the centre frequency in Hz.
        None where unknown.
    """

    count: Any
    eigenvalues: Any
    raw_eigenvalues: Any
    scores: Any
    noise_power: Any
    flags: Any
    bad_channels: Any
    method: str
    snapshots: int
    effective_snapshots: Any
    offset: Any = 0
    time: Any = None
    frequency: Any = None

    def __getitem__(self, index: Any) -> Estimate:
        self._require_batch()
        return Estimate(**{name: _pick(value, index) for name, value in vars(self).items()})

    def __len__(self) -> int:
        self._require_batch()
        return len(self.count)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Estimate]:
        size = len(self)
        columns = [_column(getattr(self, field.name), size) for field in fields(self)]
        return (Estimate(*row) for row in zip(*columns, strict=True))

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON can hold them: lists for arrays, None for NaN."""
        return {name: _plain(value) for name, value in vars(self).items()}

    def _require_batch(self) -> None:
        if not isinstance(self.count, np.ndarray):
            raise TypeError("this Estimate is of one window; only a batch can be indexed")


def _pick(value: Any, index: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    picked = value[index]
    return picked.item() if isinstance(picked, np.generic) else picked


def _column(value: Any, size: int) -> list[Any]:
    if not isinstance(value, np.ndarray):
        return [value] * size
    return value.tolist() if value.ndim == 1 else list(value)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def flag_words(estimate: Estimate) -> list[str]:
    """One window's flags, for people."""
    channels = f": {', '.join(map(str, estimate.bad_channels))}"
    return [FLAGS.get(flag, flag) + channels * (flag == "bad_channels") for flag in estimate.flags]


def count_words(count: int) -> str:
    return "no count" if count == UNCOUNTED else f"{count} source{'s' * (count != 1)}"
