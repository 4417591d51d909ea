"""Choosing between a kernel's compiled loops and its numpy form."""

import hashlib
import inspect
import logging
import os
import pkgutil
import sys
import threading
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from .lanes import teach_numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity must still propagate.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}
_COMPILING = "compiling the numeric kernels. This can take minutes, but is done only once"

KERNELS: list["Kernel[..., Any]"] = []
_subroutines: list[Callable[..., Any]] = []
_registered: list[Callable[..., Any]] = []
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
        teach_numba()
        for function in _subroutines[len(_registered) :]:
            _registered.append(numba.extending.register_jitable(**_OPTIONS)(function))
        types = tuple(_numba_type(numba, name) for name in self._types)
        with numba.core.event.install_listener("numba:compile", _announcer(numba)):
            try:
                return _cached(numba, self._loops, types)
            except (RuntimeError, OSError):
                _say_once(
                    "the compiled kernels cannot be saved, so every run compiles them anew: "
                    "set NUMBA_CACHE_DIR to a folder that can be written and has room"
                )
                return numba.njit(types, nogil=True, **_OPTIONS)(self._loops)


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


def compile_all() -> None:
    """Fill the cache on disk, so that no later run has to."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f".{module.name}", __package__)
    warm_up()


def form_in_use() -> str:
    """ "numba" and its version, or "numpy"."""
    return "numpy" if (numba := _numba()) is None else f"numba {numba.__version__}"


@cache
def _numba() -> Any:
    if os.environ.get("EEE_KERNELS") == "numpy" or find_spec("numba") is None:
        return None
    try:
        import numba  # slow to import
        import numba.core.event
        import numba.extending
    except ImportError as error:  # such as a numba that is older than this numpy
        _say_once(f"numba cannot be used, so counting is slower: {error}")
        return None
    return None if numba.config.DISABLE_JIT else numba


def _cached(numba: Any, loops: Callable[..., Any], types: tuple[Any, ...]) -> Callable[..., Any]:
    """The loops, from the cache on disk or else into it. RuntimeError or OSError if it has none."""
    # numba names its files after the function, and sees changes only in the function's own file.
    loops.__qualname__ = f"{loops.__name__}__{_fingerprint(loops.__module__)}"
    compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(loops)
    own = f"{loops.__module__.rpartition('.')[2]}.{loops.__name__}"

    def discard(keep: str | None = None) -> None:
        for file in Path(compiled.stats.cache_path).glob(f"{own}__*.nb[ci]"):
            if keep is None or keep not in file.name:
                file.unlink(missing_ok=True)

    try:
        compiled.compile(types)
    except (numba.core.errors.NumbaError, OSError):
        raise
    except Exception:  # unpickling a file that a power cut left empty or short can raise anything
        discard()
        compiled.compile(types)
    if compiled.stats.cache_misses:
        discard(keep=loops.__qualname__)
    compiled.disable_compile()
    return compiled


@cache
def _fingerprint(module: str) -> str:
    """Changes with the source of a module and of its subroutines, and with the numbers in them."""
    digest, names = hashlib.sha256(), [module, teach_numba.__module__]
    for name in names:  # which grows
        digest.update(Path(inspect.getfile(sys.modules[name])).read_bytes())
        for value in vars(sys.modules[name]).values():
            if isinstance(value, int | float | complex):
                digest.update(repr(value).encode())
            for each in _subroutines:
                is_used = value is each or value is sys.modules[each.__module__]
                if is_used and each.__module__ not in names:
                    names.append(each.__module__)
    return digest.hexdigest()[:12]


def _announcer(numba: Any) -> Any:
    """A listener that numba calls when it really compiles, and not when it reads its cache."""

    class Announcer(numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, _event: Any) -> None:
            _say_once(_COMPILING)

        def on_end(self, _event: Any) -> None:
            pass

    return Announcer()


@cache
def _say_once(text: str) -> None:
    logging.getLogger("eee").warning(text)


def _numba_type(numba: Any, name: str) -> Any:
    element, _, axes = name.removeprefix("out ").partition("[")
    if not axes:
        return getattr(numba, element)
    layout = "C" if "::1" in axes else "A"
    readonly = not name.startswith("out ")
    return numba.types.Array(getattr(numba, element), axes.count(",") + 1, layout, readonly)
