"""The log of bearings."""

from collections.abc import Mapping
from typing import Any

from .log_file import Kind

BEARINGS = Kind(
    "bearings",
    (
        *("bearings", "errors", "snr_db", "flags", "count", "count_flags", "offset", "lost"),
        *("time", "frequency", "band_offset", "version"),
    ),
    version=1,
)


def logged(record: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a `bearings` message that a log keeps: all but the pseudo-spectrum."""
    return {key: value for key, value in record.items() if key not in ("spectrum", "grid")}
