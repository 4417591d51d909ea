"""The one place where Python values become PMTs, and back."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np
import pmt

from ..core.estimate import UNCOUNTED, Estimate, Estimates
from ..core.limits import number, positive
from ..io.gps import NO_FIX, Position

PUBLISH_MODES = ("every", "change")

symbol = lru_cache(maxsize=None)(pmt.intern)


def encode(value: Any) -> Any:
    """None is nil, a numeric array a uniform vector, and a tuple a plain vector."""
    if isinstance(value, np.ndarray):
        make = pmt.init_f64vector if value.dtype.kind == "f" else pmt.init_s32vector
        return make(len(value), value.tolist())
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return pmt.from_double(value)
    return pmt.to_pmt(list(value) if isinstance(value, tuple) else value)


def dictionary(fields: dict[str, Any], rest: Any = pmt.PMT_NIL) -> Any:
    """`fields`, ahead of those of the dictionary `rest`."""
    for key, value in fields.items():
        rest = pmt.acons(symbol(key), encode(value), rest)
    return rest


def status_message(state: str, text: str, **fields: Any) -> Any:
    return dictionary({**fields, "state": state}, _text("text", text))


def _text(key: str, text: str) -> Any:
    """A dictionary of one text, as UTF-8 bytes: GNU Radio never frees a symbol, and these vary."""
    data = list(text.encode())
    return pmt.acons(symbol(key), pmt.init_u8vector(len(data), data), pmt.PMT_NIL)


# An estimate's message is built for every window, so its fields are sorted by what they cost.
_STEADY = (
    *("count", "flags", "bad_channels", "method"),
    *("snapshots", "effective_snapshots", "frequency", "lost", "skipped"),
)
_VECTORS = ("scores", "raw_eigenvalues", "eigenvalues")
_LEVELS = ("margin_db", "threshold", "noise_power")
_FIELDS = (*_STEADY, "time", "offset", *_LEVELS, *_VECTORS)
_KEYS = tuple(map(symbol, _FIELDS[len(_STEADY) :]))


def estimate_message(estimate: Estimate) -> Any:
    return _message(_row(estimate))


def _row(estimate: Estimate) -> list[Any]:
    fields = (getattr(estimate, name) for name in _FIELDS)
    return [each.tolist() if isinstance(each, np.ndarray) else each for each in fields]


def _message(row: Sequence[Any], receiver: str = "") -> Any:
    """From one window's `_FIELDS`, as plain Python values. Written out, as a loop costs more."""
    *steady, moment, offset, margin, threshold, noise, scores, raw, values = row
    add, real, vector, size = pmt.acons, pmt.from_double, pmt.init_f64vector, len(values)
    message = _steady_fields(receiver, *steady)
    message = add(_KEYS[0], pmt.PMT_NIL if moment is None else real(moment), message)
    message = add(_KEYS[1], pmt.from_uint64(offset), message)
    message = add(_KEYS[2], real(margin), message)
    message = add(_KEYS[3], real(threshold), message)
    message = add(_KEYS[4], real(noise), message)
    message = add(_KEYS[5], vector(size, scores), message)
    message = add(_KEYS[6], vector(size, raw), message)
    return add(_KEYS[7], vector(size, values), message)


@lru_cache(maxsize=256)
def _steady_fields(receiver: str, *values: Any) -> Any:
    """Half of a message rarely changes, and PMTs may share a tail."""
    return dictionary(dict(zip(_STEADY, values, strict=True)), _text("receiver", receiver))


@lru_cache(maxsize=256)
def count_message(count: int) -> Any:
    return pmt.cons(symbol("count"), pmt.from_long(count))


_READERS = (
    (pmt.is_f64vector, pmt.f64vector_elements),
    (pmt.is_real, pmt.to_double),
    (pmt.is_integer, pmt.to_long),
)


def decode(message: Any) -> dict[str, Any]:
    """A dictionary message as Python values; several times quicker than `pmt.to_python`."""
    if not pmt.is_dict(message):
        raise ValueError("expected a dictionary: connect the estimate port, not count")
    fields = {}
    while not pmt.is_null(message):
        pair, message = pmt.car(message), pmt.cdr(message)
        value = pmt.cdr(pair)
        read = next((read for fits, read in _READERS if fits(value)), pmt.to_python)
        fields[pmt.symbol_to_string(pmt.car(pair))] = read(value)
    return fields


def decode_station(message: Any) -> dict[str, Any]:
    """A message on a `station` port: a dictionary, or a pair of one field."""
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        message = pmt.acons(pmt.car(message), pmt.cdr(message), pmt.PMT_NIL)
    if not pmt.is_dict(message):
        raise ValueError("expected a dictionary or a pair of station, latitude, longitude, heading")
    return decode(message)


def moved(position: Position, message: Any) -> Position:
    """`position`, changed by a message on a `station` port."""
    fields = {**NO_FIX, **position, **decode_station(message)}
    return {key: None if fields[key] is None else number(key, fields[key]) for key in NO_FIX}


def receiver_words(message: Any) -> str:
    """What an `estimate` message says has been learnt of the receiver."""
    data = pmt.dict_ref(message, symbol("receiver"), pmt.PMT_NIL)
    if not pmt.is_u8vector(data):
        return ""
    return bytes(pmt.u8vector_elements(data)).decode(errors="replace")


def decode_estimate(message: Any) -> Estimate:
    fields = decode(message)
    try:
        known = {name: fields[name] for name in _FIELDS}
    except KeyError as key:
        raise ValueError(f"expected an estimate, but the key {key} is missing") from None
    arrays = {key: np.array(known[key]) for key in ("eigenvalues", "raw_eigenvalues", "scores")}
    tuples = {key: tuple(known[key]) for key in ("flags", "bad_channels")}
    return Estimate(**{**known, **arrays, **tuples})


class Publisher:
    """Sends estimates to a block's `estimate` and `count` ports, as often as was asked."""

    def __init__(self, block: Any, publish: str = "every", max_rate: float | None = None) -> None:
        self._block = block
        self.rule = checked_rule(publish, max_rate)
        self.latest: Estimate | None = None
        self.describe_receiver: Callable[[], str] = str  # what has been learnt of it
        self._sent_count: int | None = None
        self._sent_time = -np.inf
        for port in ("estimate", "count"):
            block.message_port_register_out(symbol(port))

    def send(self, estimates: Iterable[Estimate]) -> int:
        """Returns how many were published."""
        estimates = list(estimates)
        self.latest = estimates[-1] if estimates else self.latest
        return self._publish(map(_row, estimates))

    def send_batch(self, batch: Estimates) -> int:
        """As `send`, without the cost of an `Estimate` for each window."""
        self.latest = batch[-1]
        fields = (getattr(batch, name) for name in _FIELDS)
        columns = (f.tolist() if isinstance(f, np.ndarray) else repeat(f) for f in fields)
        return self._publish(zip(*columns, strict=False))

    def _publish(self, rows: Iterable[Sequence[Any]]) -> int:
        due = [row for row in rows if self._is_due(row[0])]
        self._post("estimate", map(_message, due, repeat(self.describe_receiver())))
        self._post("count", (count_message(row[0]) for row in due if row[0] != UNCOUNTED))
        return len(due)

    def _is_due(self, count: int) -> bool:
        publish, max_rate = self.rule
        if publish == "change" and count == self._sent_count:
            return False
        if max_rate is not None:
            if time.monotonic() < self._sent_time + 1 / max_rate:
                return False
            self._sent_time = time.monotonic()
        self._sent_count = count
        return True

    def _post(self, name: str, messages: Iterable[Any]) -> None:
        port, post = symbol(name), self._block.message_port_pub
        if not pmt.is_null(self._block.message_subscribers(port)):
            # All are built first: a listener that falls asleep between two is dear to wake.
            for message in list(messages):
                post(port, message)

    def take_rule(self, options: dict[str, Any]) -> tuple[str, float | None]:
        """The rule that `options` ask for, removed from them and checked but not yet in force."""
        return checked_rule(
            options.pop("publish", self.rule[0]), options.pop("max_rate", self.rule[1])
        )


def checked_rule(publish: str, max_rate: float | None) -> tuple[str, float | None]:
    if publish not in PUBLISH_MODES:
        raise ValueError(f"publish must be 'every' or 'change', not {publish!r}")
    return publish, None if max_rate is None else positive("max_rate", max_rate)
