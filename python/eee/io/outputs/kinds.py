"""The kinds of record that logs hold, with their columns."""

import csv
import io
import json
import math
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..gps import POSITION


class Kind(NamedTuple):
    """A kind of record. A released column never moves, so new ones go after "version".

    Examples
    --------
    >>> Kind("beeps", ("time", "version", "pitch"), 1).json_line({"time": 2.5, "pitch": None})
    '{"time": 2.5, "pitch": null, "version": 1}'
    """

    name: str
    columns: tuple[str, ...]  # of the CSV; JSON has every key of the record
    version: int

    def fields(self, message: Mapping[str, Any]) -> dict[str, Any]:
        """The part of a message that is logged."""
        return {key: message[key] for key in self.columns if key in message}

    def json_line(self, record: Mapping[str, Any]) -> str:
        """Arrays become lists, and NaN null. There is no newline."""
        return json.dumps(self._plain(record), allow_nan=False)

    def csv_line(self, record: Mapping[str, Any], columns: Sequence[str] = ()) -> str:
        """A list is one cell, with spaces between its items. There is no newline."""
        row, text = self._plain(record), io.StringIO()
        csv.writer(text).writerow([_cell(row.get(name)) for name in columns or self.columns])
        return text.getvalue().removesuffix("\r\n")

    def _plain(self, record: Mapping[str, Any]) -> dict[str, Any]:
        return {**{key: _plain(value) for key, value in record.items()}, "version": self.version}


def _kind(name: str, version: int, columns: str, after_position: str = "") -> Kind:
    return Kind(name, (*columns.split(), *POSITION, *after_position.split()), version)


ESTIMATES = _kind(
    "estimates",
    1,
    """count eigenvalues raw_eigenvalues scores noise_power flags bad_channels method snapshots
    effective_snapshots offset time frequency version threshold margin_db lost skipped""",
)
BEARINGS = _kind(
    "bearings",
    1,
    """bearings errors snr_db flags bearing_flags count count_flags noise_power offset lost time
    duration frequency band_offset version elevations skipped""",
)
BAND_COUNTS = _kind(
    "bands", 1, "counts band_offsets flags sample_rate offset lost time frequency version skipped"
)
TRANSMISSIONS = _kind(
    "transmissions",
    1,
    """emitter start stop time band_offset bandwidth frequency snr_db bearing bearing_error
    collided flags version""",
    "collided_with true_bearing true_bearing_error carrier signature",
)
_MARKS = {
    "eigenvalues": ESTIMATES,
    "bearings": BEARINGS,
    "counts": BAND_COUNTS,
    "emitter": TRANSMISSIONS,
}


def kind_of(keys: Container[str]) -> Kind | None:
    """Each kind is known by a key that no other has."""
    return next((kind for key, kind in _MARKS.items() if key in keys), None)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(_item, value))
    return value


def _item(value: Any) -> str:
    if isinstance(value, list):  # such as one bearing's flags
        return "+".join(map(str, value)) or "-"
    return "nan" if value is None else str(value)
