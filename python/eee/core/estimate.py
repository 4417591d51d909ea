"""The result of counting one window, or a batch of them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np
from numpy.typing import NDArray

from .numeric import Integer, Real

UNCOUNTED = -1

FLAGS: Mapping[str, str] = MappingProxyType(
    {
        "non_finite": "the window holds NaN or infinity",
        "no_signal": "the samples are all zero or constant",
        "too_few_channels": "too few working channels are left to count with",
        "invalid_covariance": "the matrix is not a covariance",
        "bad_channels": "dead or duplicated channels were left out",
        "clipped": "the receiver is overdriven: lower its gain, or add attenuators",
        "ceiling": "more sources could hide among the eigenvalues taken for noise",
        "few_snapshots": "there are fewer independent snapshots than channels",
        "impulses": "impulses were suppressed",
        "unequal_noise": "unequal noise floors were levelled",
        "ghosts": "ghosts of skew, echoes, motion or I/Q images were removed",
        "held": "an earlier count is held until the new one lasts",
        "doubtful": "the count is uncertain",
        "out_of_sync": "some channels are whole samples late, so one source counts as several",
        "after_gap": "samples were lost, or the receiver changed, just before this window",
        "count_failed": "the method failed on this window: see the log",
        "not_complex": "I or Q is missing from the samples: check the datatype and the source",
        "empty_dimensions": "empty dimensions, as after an average reference, were left out",
    }
)
"""Every flag that an estimate can carry, with its meaning in plain words."""

BIT = {name: 1 << i for i, name in enumerate(FLAGS)}

ROUTINE_FLAGS = frozenset(
    {"impulses", "unequal_noise", "ghosts", "held", "after_gap", "empty_dimensions"}
)
"""These are information. The other flags are warnings."""

SMALL_MARGIN_DB = 4.0
"""No count is doubted for a margin above this."""


# A field holds one value for a window, and an array of them for a batch.
if TYPE_CHECKING:
    from typing_extensions import TypeVar  # for defaults: a plain `Estimate` is of one window

    Whole = TypeVar("Whole", default=int)
    Level = TypeVar("Level", default=float)
    Names = TypeVar("Names", default=tuple[str, ...])
    Numbers = TypeVar("Numbers", default=tuple[int, ...])
else:
    from typing import TypeVar

    Whole, Level, Names, Numbers = map(TypeVar, ("Whole", "Level", "Names", "Numbers"))


@dataclasses.dataclass(frozen=True, eq=False)
class Estimate(Generic[Whole, Level, Names, Numbers]):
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
    threshold
        The eigenvalue above which a further source would count; NaN if the method has none.
    margin_db
        How far the weakest source's power could fall, or the next eigenvalue's excess over
        the noise could rise, before the count changes; NaN if the method has no threshold.
    lost
        How many samples a channel the stream is known to have lost before this window.
        `offset + lost` is the window's place in true time.
    skipped
        How many samples a channel `keep_up` has passed over before this window, in all.
    """

    count: Whole
    eigenvalues: Real
    raw_eigenvalues: Real
    scores: Real
    noise_power: Level
    flags: Names
    bad_channels: Numbers
    method: str
    snapshots: int
    effective_snapshots: Whole
    offset: Whole = 0  # type: ignore[assignment]
    time: Level | None = None
    frequency: Level | float | None = None
    threshold: Level = math.nan  # type: ignore[assignment]
    margin_db: Level = math.nan  # type: ignore[assignment]
    lost: Whole = 0  # type: ignore[assignment]
    skipped: Whole = 0  # type: ignore[assignment]

    @overload
    def __getitem__(self, index: slice) -> Estimates: ...
    @overload
    def __getitem__(self, index: Any) -> Estimate: ...
    def __getitem__(self, index: Any) -> Any:
        self._require_batch()
        if type(index) is int and self.eigenvalues.ndim == 2:  # the usual case, and the quickest
            return _made({name: _item(value, index) for name, value in vars(self).items()})
        return _made({name: _pick(value, index) for name, value in vars(self).items()})

    def __len__(self) -> int:
        self._require_batch()
        return len(self.eigenvalues)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Estimate]:
        size = len(self)
        names = list(vars(self))
        columns = [_column(value, size) for value in vars(self).values()]
        return (_made(zip(names, row, strict=True)) for row in zip(*columns, strict=True))

    def changed(self, fields: Mapping[str, Any]) -> AnyEstimate:
        """A copy with other values for these fields."""
        return _made({**vars(self), **fields})

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON can hold them: lists for arrays, None for NaN."""
        return {name: _plain(value) for name, value in vars(self).items()}

    def to_table(self) -> dict[str, NDArray[Any]]:
        """Columns of equal length, with one row a window, as `pandas.DataFrame` takes them.

        Vectors get a column an element, such as ``eigenvalues_0``; flags and bad channels are
        joined by spaces; what is unknown is NaN.
        """
        shape = np.shape(self.eigenvalues)[:-1]
        table: dict[str, NDArray[Any]] = {}
        for name, value in vars(self).items():
            if name in ("eigenvalues", "raw_eigenvalues", "scores"):
                columns = np.reshape(value, (-1, value.shape[-1])).T
                table.update({f"{name}_{i}": column for i, column in enumerate(columns)})
            elif name in ("flags", "bad_channels"):
                rows = value.ravel() if shape else [value]
                table[name] = np.array([" ".join(map(str, row)) for row in rows], str)
            else:
                table[name] = np.broadcast_to(np.nan if value is None else value, shape).flatten()
        return table

    def _require_batch(self) -> None:
        if not isinstance(self.count, np.ndarray):
            raise TypeError("this Estimate is of one window; only a batch can be indexed")


Estimates = Estimate[Integer, Real, NDArray[Any], NDArray[Any]]
"""The type of a batch."""

_DEFAULTS = {field.name: field.default for field in dataclasses.fields(Estimate)}

AnyEstimate = Estimate[Any, Any, Any, Any]
"""Of one window or of a batch, as the input was."""


def _made(fields: Any) -> AnyEstimate:
    """From all its fields, by name. A frozen dataclass's constructor is five times as slow."""
    estimate = object.__new__(Estimate)
    vars(estimate).update(fields)
    return estimate


def made(**fields: Any) -> AnyEstimate:
    """As `Estimate(**fields)`, but quickly."""
    return _made({**_DEFAULTS, **fields})


def with_flag(flags: tuple[str, ...], name: str) -> tuple[str, ...]:
    """`flags` and one more, in the order of `FLAGS`."""
    return tuple(each for each in FLAGS if each == name or each in flags)


def tuples(items: Sequence[Any]) -> NDArray[Any]:
    """A one-dimensional array of tuples; `np.array` would unpack those of equal length."""
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def _item(value: Any, index: int) -> Any:
    if type(value) is not np.ndarray:
        return value
    return value.item(index) if value.ndim == 1 else value[index]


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


def warnings_of(estimate: Estimate) -> list[str]:
    """What may be wrong with one window's count, each with its likely cause and its cure."""
    return [_explained(flag, estimate) for flag in estimate.flags if flag not in ROUTINE_FLAGS]


def with_cure(flag: str) -> str:
    """A flag in words, and what to do about it."""
    return ": ".join(filter(None, (FLAGS.get(flag, flag), _CURES.get(flag))))


def _explained(flag: str, estimate: Estimate) -> str:
    if flag == "bad_channels":
        return f"{FLAGS[flag]}: {', '.join(map(str, estimate.bad_channels))}"
    if flag == "doubtful":
        return f"{FLAGS[flag]}: {_doubt(estimate)}"
    return with_cure(flag)


_CURES = {
    "out_of_sync": "resynchronise the receiver, or let it hear a wideband signal to align on",
    "ceiling": "count in a narrower band, or take a survey if the samples are I/Q",
    "few_snapshots": "lengthen the window",
    "bad_channels": "check their antennas, cables and gains",
    "doubtful": "count in a narrower band, or calibrate the noise if the samples are I/Q",
}


def _doubt(estimate: Estimate) -> str:
    if "clipped" in estimate.flags:
        return "clipping distorts the samples; lower the gain"
    if estimate.margin_db < SMALL_MARGIN_DB:
        return f"an eigenvalue is near the threshold; {_CURES['doubtful']}"
    return "a weak source and a strong one's ghost look alike; choose a band that holds only one"


def count_words(count: int) -> str:
    return "no count" if count == UNCOUNTED else f"{count} source{'s' * (count != 1)}"
