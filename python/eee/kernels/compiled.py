"""Choosing between a kernel's compiled loops and its numpy form."""

import logging
import os
import threading
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity must still propagate.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}

KERNELS: list["Kernel[..., Any]"] = []
_subroutines: list[Callable[..., Any]] = []
_loading = threading.Lock()


class Kernel(Generic[Arguments, Result]):
    """A numpy form, which is the specification, and loops that numba compiles to the same end.

    `types` are numba's names for the arguments' types; "out " marks an array that is written.
    The loops serve when numba is there and the first argument has the type that they expect.
    """

    def __init__(
        self, plain: Callable[Arguments, Result], loops: Callable[..., Any], types: tuple[str, ...]
    ) -> None:
        self.plain, self._loops, self._types = plain, loops, types
        self._dtype = np.dtype(types[0].removeprefix("out ").partition("[")[0])
        self._compiled: Callable[..., Any] | None = None
        self.__doc__ = plain.__doc__
        KERNELS.append(self)

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        first: Any = arguments[0]
        form = self.load() if first.dtype == self._dtype else self.plain
        return form(*arguments, **named)

    def load(self) -> Callable[..., Any]:
        """The quickest form. The first call compiles it, or reads it from the cache on disk."""
        if self._compiled is None:
            with _loading:
                self._compiled = self._compiled or self._compile()
        return self._compiled

    def _compile(self) -> Callable[..., Any]:
        if (numba := _numba()) is None:
            return self.plain
        while _subroutines:
            numba.extending.register_jitable(fastmath=_FAST_MATH, error_model="numpy")(
                _subroutines.pop()
            )
        types = tuple(_numba_type(numba, name) for name in self._types)
        options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
        try:
            return numba.njit(types, cache=True, **options)(self._loops)
        except (RuntimeError, OSError):  # no folder for the cache can be written
            return numba.njit(types, **options)(self._loops)


def kernel(
    loops: Callable[..., Any], *types: str
) -> Callable[[Callable[Arguments, Result]], Kernel[Arguments, Result]]:
    """Makes the decorated numpy form a `Kernel`."""
    return lambda plain: Kernel(plain, loops, types)


def subroutine(function: Function) -> Function:
    """Lets compiled loops call the decorated function."""
    _subroutines.append(function)
    return function


def warm_up() -> None:
    """Load every kernel that has been imported, so that none is compiled while samples wait."""
    for each in list(KERNELS):
        each.load()


def form_in_use() -> str:
    """ "numba" and its version, or "numpy"."""
    return "numpy" if (numba := _numba()) is None else f"numba {numba.__version__}"


@cache
def _numba() -> Any:
    if os.environ.get("EEE_KERNELS") == "numpy" or find_spec("numba") is None:
        return None
    try:
        import numba  # slow to import
        import numba.extending
    except ImportError as error:  # such as a numba that is older than this numpy
        logging.getLogger("eee").warning(f"numba cannot be used, so counting is slower: {error}")
        return None
    return None if numba.config.DISABLE_JIT else numba


def _numba_type(numba: Any, name: str) -> Any:
    element, _, axes = name.removeprefix("out ").partition("[")
    if not axes:
        return getattr(numba, element)
    layout = "C" if "::1" in axes else "A"
    readonly = not name.startswith("out ")
    return numba.types.Array(getattr(numba, element), axes.count(",") + 1, layout, readonly)
