"""The one place where Python values become PMTs, and back."""

import dataclasses
import time
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pmt

from ..core.estimate import UNCOUNTED, Estimate
from ..core.limits import positive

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
    """The text goes as UTF-8 bytes: GNU Radio never frees a symbol, and these vary."""
    data = list(text.encode())
    words = pmt.acons(symbol("text"), pmt.init_u8vector(len(data), data), pmt.PMT_NIL)
    return dictionary({**fields, "state": state}, words)


def estimate_message(estimate: Estimate) -> Any:
    steady = _steady_fields(
        count=estimate.count,
        flags=estimate.flags,
        bad_channels=estimate.bad_channels,
        method=estimate.method,
        snapshots=estimate.snapshots,
        effective_snapshots=estimate.effective_snapshots,
        frequency=estimate.frequency,
        lost=estimate.lost,
    )
    add, vector, size = pmt.acons, pmt.init_f64vector, len(estimate.eigenvalues)
    moment = pmt.PMT_NIL if estimate.time is None else pmt.from_double(estimate.time)
    message = add(symbol("time"), moment, steady)
    message = add(symbol("offset"), pmt.from_uint64(estimate.offset), message)
    for key in ("margin_db", "threshold", "noise_power"):
        message = add(symbol(key), pmt.from_double(getattr(estimate, key)), message)
    for key in ("scores", "raw_eigenvalues", "eigenvalues"):
        message = add(symbol(key), vector(size, getattr(estimate, key).tolist()), message)
    return message


@lru_cache(maxsize=256)
def _steady_fields(**fields: Any) -> Any:
    """Half of a message rarely changes, and PMTs may share a tail."""
    return dictionary(fields)


@lru_cache(maxsize=256)
def _count_message(count: int) -> Any:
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


def decode_estimate(message: Any) -> Estimate:
    fields = decode(message)
    for field in dataclasses.fields(Estimate):
        if field.name not in fields and field.default is dataclasses.MISSING:
            raise ValueError(f"expected an estimate, but the key {field.name!r} is missing")
    known = {name: fields[name] for name in Estimate.__dataclass_fields__ if name in fields}
    arrays = {key: np.array(known[key]) for key in ("eigenvalues", "raw_eigenvalues", "scores")}
    tuples = {key: tuple(known[key]) for key in ("flags", "bad_channels")}
    return Estimate(**{**known, **arrays, **tuples})


class Publisher:
    """Sends estimates to a block's `estimate` and `count` ports, as often as was asked."""

    def __init__(self, block: Any, publish: str = "every", max_rate: float | None = None) -> None:
        self._block = block
        self.rule = checked_rule(publish, max_rate)
        self.latest: Estimate | None = None
        self._sent_count: int | None = None
        self._sent_time = -np.inf
        for port in ("estimate", "count"):
            block.message_port_register_out(symbol(port))

    def send(self, estimates: Iterable[Estimate]) -> int:
        """Returns how many were published."""
        (publish, max_rate), post = self.rule, self._block.message_port_pub
        sent = 0
        for estimate in estimates:
            self.latest = estimate
            if publish == "change" and estimate.count == self._sent_count:
                continue
            if max_rate is not None:
                if time.monotonic() < self._sent_time + 1 / max_rate:
                    continue
                self._sent_time = time.monotonic()
            self._sent_count = estimate.count
            post(symbol("estimate"), estimate_message(estimate))
            if estimate.count != UNCOUNTED:
                post(symbol("count"), _count_message(estimate.count))
            sent += 1
        return sent

    def take_rule(self, options: dict[str, Any]) -> tuple[str, float | None]:
        """The rule that `options` ask for, removed from them and checked but not yet in force."""
        return checked_rule(
            options.pop("publish", self.rule[0]), options.pop("max_rate", self.rule[1])
        )


def checked_rule(publish: str, max_rate: float | None) -> tuple[str, float | None]:
    if publish not in PUBLISH_MODES:
        raise ValueError(f"publish must be 'every' or 'change', not {publish!r}")
    return publish, None if max_rate is None else positive("max_rate", max_rate)
