"""The kinds of record that logs hold, with their columns."""

from collections.abc import Mapping
from typing import Any

from .log_file import Kind
from .survey_log import TRANSMISSIONS


def _kind(name: str, version: int, columns: str) -> Kind:
    return Kind(name, tuple(columns.split()), version)


ESTIMATES = _kind(
    "estimates",
    1,
    """count eigenvalues raw_eigenvalues scores noise_power flags bad_channels method snapshots
    effective_snapshots offset time frequency version threshold margin_db lost""",
)
BEARINGS = _kind(
    "bearings",
    1,
    """bearings errors snr_db flags bearing_flags count count_flags noise_power offset lost time
    duration frequency band_offset version""",
)
BAND_COUNTS = _kind(
    "bands", 1, "counts band_offsets flags sample_rate offset lost time frequency version"
)


def kind_of(message: Mapping[str, Any]) -> Kind:
    """Each kind is known by a key that no other has."""
    marks = {
        "eigenvalues": ESTIMATES,
        "bearings": BEARINGS,
        "counts": BAND_COUNTS,
        "emitter": TRANSMISSIONS,
    }
    for key, kind in marks.items():
        if key in message:
            return kind
    raise ValueError("connect a port named estimate, bearings, counts or transmissions")
