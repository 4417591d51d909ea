"""Size limits and argument checks, applied before anything is allocated."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

MAX_CHANNELS = 256
MAX_STREAMS = 64
MAX_WINDOW = 2**22
MAX_WINDOW_SAMPLES = 2**26  # channels times window: 512 MB of complex64

BATCH_SAMPLES = 2**20  # speed: counted at once, over all channels; more fall out of the cache

DEFAULT_CHANNELS = 5
DEFAULT_WINDOW = 4096


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """`value` as an int. Floats such as GRC's 4e3 pass when they are whole."""
    if _is_number(value) and value == int(value) and least <= value <= most:
        return int(value)
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    raise ValueError(f"{name} must be a whole number {span}, not {value!r}")


def number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> float:
    """`value` as a finite float within the bounds."""
    if _is_number(value) and least <= value <= most:
        return float(value)
    if least == -math.inf:
        span = ""
    elif most == math.inf:
        span = f" of at least {least:g}"
    else:
        span = f" from {least:g} to {most:g}"
    raise ValueError(f"{name} must be a finite number{span}, not {value!r}")


def positive(name: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    if _is_number(value) and value > 0:
        return float(value)
    raise ValueError(f"{name} must be a number above 0, not {value!r}")


def check_names(options: Iterable[str], known: Sequence[str]) -> None:
    """Refuse an option that is not among the known ones."""
    for name in options:
        if name not in known:
            raise ValueError(f"unknown option {name!r}: expected one of {', '.join(known)}")


def check_window(channels: int, window: Any) -> int:
    """`window` as an int, if that many samples of every channel may be held."""
    length = whole_number("window", window, 2, MAX_WINDOW)
    if channels * length > MAX_WINDOW_SAMPLES:
        raise ValueError(
            f"channels times window must not exceed {MAX_WINDOW_SAMPLES}: "
            f"with {channels} channels use a window of at most {MAX_WINDOW_SAMPLES // channels}"
        )
    return length


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
