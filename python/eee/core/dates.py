"""Clock time: which times tell a date, and how they are written for people."""

from datetime import datetime
from typing import TypeGuard

_DATES = (315_532_800, 253_402_128_000)  # 1980 to 9999


def is_date(seconds: float | None) -> TypeGuard[float]:
    """Whether this is Unix time. Any other is a device's own clock, such as from power-on."""
    return seconds is not None and _DATES[0] <= seconds < _DATES[1]


def local_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds).astimezone()


def date_words(seconds: float) -> str:
    """Such as "2025-03-09 21:04:17", in this computer's time zone."""
    return f"{local_time(seconds):%Y-%m-%d %H:%M:%S}"


def time_words(seconds: float) -> str:
    """Such as "21:04:17.250"."""
    return local_time(seconds).time().isoformat("milliseconds")


def span_words(first: float, last: float) -> str:
    return f"from {date_words(first)} to {date_words(last)} {local_time(last):%Z}"
