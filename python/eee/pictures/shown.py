"""What summaries, plots and displays all show of an estimate: its words and its levels."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core.estimate import FLAGS, ROUTINE_FLAGS, Estimate, with_cure
from ..core.numeric import Real, to_db
from ..estimators import TABLE
from ..survey.results import Emitter, Transmission

_ROUNDING_ERROR = 1e-13  # of the largest eigenvalue
_LEAST_CLEANING_DB = 1.0  # a smaller change is not worth a mark
_MOST_PARTNERS = 6  # that a table names


def method_label(name: str) -> str:
    return TABLE[name].label if name in TABLE else name


def score_label(name: str) -> str:
    return TABLE[name].score if name in TABLE else "Score"


def cleaning_words(flags: Iterable[str]) -> list[str]:
    """What was done as a matter of routine. Gaps are shown on the time axis instead."""
    return [FLAGS[flag] for flag in flags if flag in ROUTINE_FLAGS and flag != "after_gap"]


def with_receiver(notes: Iterable[str], receiver: str) -> list[str]:
    """The notes of a window, and then what was learnt of the receiver. That tells of its noise."""
    return [*(note for note in notes if note != FLAGS["unequal_noise"]), f"receiver: {receiver}"]


def warning_words(flags: Iterable[str]) -> list[str]:
    """For a message that has only flags; of an estimate, `warnings_of` can say more."""
    return [with_cure(flag) for flag in flags if flag not in ROUTINE_FLAGS]


def bearing_words(angle: float | None, error: float | None) -> str:
    """Such as "60.2° ± 0.3°", with no more digits than the error bears out."""
    if angle is None or not math.isfinite(angle):
        return ""
    if error is None or not math.isfinite(error):
        return f"{angle:.0f}° ± ?"
    digits = int(error < 2.95)
    rounded = round(angle, digits)
    return f"{rounded * (rounded != 360) + 0:.{digits}f}° ± {max(error, 0.1):.{digits}f}°"


class ShownBearing(NamedTuple):
    """In degrees; None without an array."""

    angle: float | None
    error: float | None
    is_from_north: bool

    def __str__(self) -> str:
        return bearing_words(self.angle, self.error)


def shown_bearing(heard: Emitter | Transmission) -> ShownBearing:
    """From north if there was a heading, and else from the array's 0°."""
    if heard.true_bearing is None:
        return ShownBearing(heard.bearing, heard.bearing_error, is_from_north=False)
    return ShownBearing(heard.true_bearing, heard.true_bearing_error, is_from_north=True)


def partner_words(emitters: Iterable[int]) -> str:
    """Such as "2, 5": the numbers of those that one collided with."""
    numbers = sorted(emitters)
    words = ", ".join(map(str, numbers[:_MOST_PARTNERS]))
    rest = len(numbers) - _MOST_PARTNERS
    return f"{words} and {rest} more" if rest > 0 else words


def plural(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def levels_db(eigenvalues: Real) -> Real:
    """Descending eigenvalues (..., P) in dB; NaN for those left out, or only rounding error."""
    known = (eigenvalues > _ROUNDING_ERROR * eigenvalues[..., :1]) & np.isfinite(eigenvalues)
    return to_db(np.where(known, eigenvalues, np.nan))


def level_db(power: float) -> float:
    """A noise power or a threshold in dB; NaN if there is none."""
    return float(to_db(power)) if 0 < power < np.inf else np.nan


def eigenvalue_kinds(estimate: Estimate) -> dict[str, Real]:
    """One window's eigenvalues in dB by how they are marked, with NaN for those of other kinds."""
    levels, raw = levels_db(estimate.eigenvalues), levels_db(estimate.raw_eigenvalues)
    is_source = np.arange(len(levels)) < estimate.count
    return {
        "source": np.where(is_source, levels, np.nan),
        "noise": np.where(is_source, np.nan, levels),
        "before cleaning": np.where(np.abs(raw - levels) < _LEAST_CLEANING_DB, np.nan, raw),
    }
