"""What locating needs of a row, whether `bearings` or `survey` wrote it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

_UNKNOWN_ERROR = 3.0  # physical: degrees, an array's own error
_UNKNOWN_SNR_DB = 20.0  # any level will do, if all have the same
_UNKNOWN_WIDTH = 6250.0  # physical: Hz, the narrowest common raster of channels
_MOST_SNR_DB = 200.0  # physical: more than any receiver spans


class Sighted(NamedTuple):
    """A bearing from the array's 0° and its standard error, in degrees, its SNR and fit."""

    angle: float
    error: float
    snr_db: float
    is_poor_fit: bool


class RowBearings(NamedTuple):
    """The bearings of one row.

    Attributes
    ----------
    seconds
        The middle of the row's time, on any steady clock; None if it has none.
    span
        A survey's start and stop. None for a window, whose bearings are all of one moment.
    carrier, width
        In Hz. Without `has_frequency`, the carrier is only an offset from the receiver's centre.
    """

    bearings: list[Sighted]
    seconds: float | None
    span: tuple[float, float] | None
    carrier: float
    width: float
    has_frequency: bool

    @property
    def is_window(self) -> bool:
        return self.span is None


def heard_in(row: Mapping[str, Any]) -> RowBearings:
    if not isinstance(row, Mapping):
        raise ValueError(f"a row must be a Transmission or a dictionary, not {type(row).__name__}")
    if "bearings" in row:
        return _window(row)
    if "bearing" in row and "start" in row and "stop" in row:
        return _leg(row)
    raise ValueError("a row needs 'bearings', or a survey's 'bearing', 'start' and 'stop'")


def _window(row: Mapping[str, Any]) -> RowBearings:
    angles = row["bearings"]
    columns = (_padded(row.get(key), len(angles)) for key in ("errors", "snr_db", "bearing_flags"))
    bearings = [
        _sighted(angle, error, snr_db, flags)
        for angle, error, snr_db, flags in zip(angles, *columns, strict=True)
        if _is_known(angle)
    ]
    time, tuning = row.get("time"), row.get("frequency")
    return RowBearings(
        bearings=bearings,
        seconds=_or(time, 0.0) + _or(row.get("duration"), 0.0) / 2 if _is_known(time) else None,
        span=None,
        carrier=_or(tuning, 0.0) + _or(row.get("band_offset"), 0.0),
        width=_UNKNOWN_WIDTH,
        has_frequency=_is_known(tuning),
    )


def _leg(row: Mapping[str, Any]) -> RowBearings:
    bearings = []
    if _is_known(row.get("bearing")):
        error, snr_db, flags = row.get("bearing_error"), row.get("snr_db"), row.get("flags")
        bearings.append(_sighted(row["bearing"], error, snr_db, flags))
    start, stop = float(row["start"]), float(row["stop"])
    frequency = row.get("frequency")
    centre = _or(frequency, _or(row.get("band_offset"), 0.0))
    return RowBearings(
        bearings=bearings,
        seconds=(start + stop) / 2,
        span=(start, stop),
        carrier=centre,  # a log's "carrier" is its emitter's mean, and not this row's own
        width=_or(row.get("bandwidth"), _UNKNOWN_WIDTH),
        has_frequency=_is_known(frequency),
    )


def _sighted(angle: float, error: float | None, snr_db: float | None, flags: Any) -> Sighted:
    level = min(max(_or(snr_db, _UNKNOWN_SNR_DB), -_MOST_SNR_DB), _MOST_SNR_DB)
    error = min(abs(_or(error, _UNKNOWN_ERROR)), 180.0)
    return Sighted(float(angle), error, level, is_poor_fit="poor_fit" in (flags or ()))


def _padded(values: Any, length: int) -> list[Any]:
    listed = [] if values is None else list(values)
    return (listed + [None] * length)[:length]


def _or(value: Any, default: float) -> float:
    return float(value) if _is_known(value) else default


def _is_known(value: Any) -> bool:
    return value is not None and math.isfinite(value)
