"""A name for all that a kernel's machine code depends on, so that a stale copy is never loaded.

numba freezes the subroutines and constants that a kernel uses into it, wherever they are defined.
"""

import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LOWERING = Path(__file__).with_name("lanes_lowering.py")


def fingerprint(loops: Callable[..., Any]) -> str:
    """Changes with the code of `loops`, and with each function and constant that it reaches."""
    digest = hashlib.sha256(_LOWERING.read_bytes())
    for fact in _facts(loops, seen=set()):
        digest.update(repr(fact).encode())
    return digest.hexdigest()[:12]


def _facts(value: Any, seen: set[Any]) -> Iterator[Any]:
    """What describes `value`, in terms that are the same in every process."""
    if isinstance(value, FunctionType):
        if value not in seen and not value.__module__.startswith("numpy"):
            seen.add(value)
            yield from _facts((value.__code__, value.__defaults__, *_globals_used(value)), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        yield from _facts(value.co_consts, seen)
    elif isinstance(value, tuple):
        for each in value:
            yield from _facts(each, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, type):
        yield value.__name__, getattr(value, "_fields", None)  # a named tuple's
    elif isinstance(value, int | float | complex | str | np.generic):
        yield value


def _globals_used(function: FunctionType) -> Iterator[Any]:
    """The values that its code names, whether as `name` or as `module.name`."""
    names = list(_names(function.__code__))
    for value in (function.__globals__.get(name) for name in names):
        if not isinstance(value, ModuleType):
            yield value
        elif value is not np:
            yield from (vars(value).get(name) for name in names)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):  # a comprehension, or an inner function
            yield from _names(constant)
