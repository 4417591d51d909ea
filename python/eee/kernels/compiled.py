"""The decorators that have numba compile a function's loops, and the cache of what it compiled.

    @subroutine
    def _squared(value: complex) -> float:
        return value.real**2 + value.imag**2

    @kernel("complex64[:, ::1]", "float64", "out float32[::1]")
    def add_energies(samples: Complex, gain: float, energies: Real) -> None:
        for channel in range(len(samples)):
            for value in samples[channel]:
                energies[channel] += gain * _squared(value)

Both work in any folder. numba is slow to import, so that waits until a kernel is first needed.
"""

import inspect
import logging
from collections.abc import Callable
from functools import cache, update_wrapper
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar

import numpy as np

from ..core.process import fork_safe_lock
from .fingerprint import fingerprint

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. NaN and infinity must still propagate.
_OPTIONS = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}
_COMPILING = "compiling the numeric kernels. This can take minutes, but is done only once"
_CANNOT_SAVE = (
    "the compiled kernels cannot be saved, so every run compiles them anew: "
    "set NUMBA_CACHE_DIR to a folder that can be written and has room"
)

KERNELS: list["Kernel[..., Any]"] = []
# Of these numba has yet to be told. Each comes with its own options.
_new_subroutines: list[tuple[Callable[..., Any], dict[str, bool]]] = []
_loading = fork_safe_lock()


class _ArgumentType(NamedTuple):
    dtype: "np.dtype[Any]"  # numpy 1.21 cannot subscript it
    axes: int  # 0 for a number
    contiguous: bool
    written: bool

    @classmethod
    def parse(cls, text: str) -> "_ArgumentType":
        element, _, axes = text.removeprefix("out ").partition("[")
        return cls(
            dtype=np.dtype(element),
            axes=axes.count(",") + 1 if axes else 0,
            contiguous="::1" in axes,
            written=text.startswith("out "),
        )

    def converted(self, value: Any) -> Any:
        """`value` itself, if it is an array of this type already."""
        if not self.axes:
            return self.dtype.type(value)
        return np.asarray(value, self.dtype, "C" if self.contiguous else "K")

    def for_numba(self, numba: Any) -> Any:
        element = numba.from_dtype(self.dtype)
        if not self.axes:
            return element
        layout = "C" if self.contiguous else "A"
        return numba.types.Array(element, self.axes, layout, readonly=not self.written)


class Kernel(Generic[Arguments, Result]):
    """Loops that numba compiles for one set of types, and that run without the GIL."""

    def __init__(self, loops: Callable[Arguments, Result], types: tuple[str, ...]) -> None:
        self._loops = loops
        self._types = [_ArgumentType.parse(text) for text in types]
        self._written = [place for place, each in enumerate(self._types) if each.written]
        self._signature = inspect.signature(loops)
        self._compiled: Callable[..., Result] | None = None
        self._is_called_exactly = True  # so far, no argument has needed converting
        if len(types) != len(self._signature.parameters):
            raise TypeError(f"the kernel {loops.__name__} needs one type for each argument")
        update_wrapper(self, loops)
        KERNELS.append(self)

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        if self._is_called_exactly and not named and self._compiled is not None:
            try:  # numba checks the types far more quickly than they can be converted
                return self._compiled(*arguments)
            except TypeError:
                self._is_called_exactly = False
        given: tuple[Any, ...] = arguments
        if named or len(given) != len(self._types):
            bound = self._signature.bind(*arguments, **named)
            bound.apply_defaults()
            given = bound.args
        converted = list(map(_ArgumentType.converted, self._types, given))
        result = (self._compiled or self.load())(*converted)
        for place in self._written:
            if converted[place] is not given[place]:
                given[place][...] = converted[place]
        return result

    def load(self) -> Callable[..., Result]:
        """The compiled loops. The first call compiles them, or reads them from the cache."""
        with _loading:
            if self._compiled is None:
                self._compiled = _compile(self._loops, self._types)
        return self._compiled


def kernel(*types: str) -> Callable[[Callable[Arguments, Result]], Kernel[Arguments, Result]]:
    """Compile the decorated loops for these types, one for each argument.

    A type is a number's, as "int64", or an array's, as "float32[:, :]". With "::1" for its last
    axis an array is contiguous, and loops over it are quicker. Only an array that is marked, as in
    "out float32[:]", may be written. An argument of another type or layout is converted, at the
    cost of a copy.
    """
    return lambda loops: Kernel(loops, types)


def subroutine(function: Function) -> Function:
    """Let kernels and other subroutines call the decorated function. It takes any types."""
    _new_subroutines.append((function, {}))
    return function


def light_subroutine(function: Function) -> Function:
    """A subroutine that makes no array and returns none, and calls only others of its kind.

    numba then counts no references to its arrays, which costs more than a short loop does.
    """
    _new_subroutines.append((function, {"_nrt": False, "forceinline": True}))
    return function


def warm_up() -> None:
    """Load every kernel that has been imported, so that none is compiled while samples wait."""
    for each in list(KERNELS):
        each.load()


def import_all() -> None:
    """Import each module of the package that has a kernel."""
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        if b"\n@kernel(" in path.read_bytes():
            parts = path.relative_to(package.parent).with_suffix("").parts
            import_module(".".join(parts))


def compile_all() -> None:
    """Fill the cache on disk, so that no later run has to."""
    import_all()
    warm_up()


def _compile(loops: Callable[..., Any], types: list[_ArgumentType]) -> Callable[..., Any]:
    import numba
    import numba.core.event
    import numba.extending

    if numba.config.DISABLE_JIT:
        raise RuntimeError("gr-eee's loops run only when compiled: unset NUMBA_DISABLE_JIT")
    import_module(".lanes_lowering", __package__)
    while _new_subroutines:
        function, options = _new_subroutines.pop()
        numba.extending.register_jitable(**_OPTIONS, **options)(function)
    signature = tuple(each.for_numba(numba) for each in types)
    with numba.core.event.install_listener("numba:compile", _announcer(numba)):
        try:
            return _cached(numba, loops, signature)
        except (RuntimeError, OSError):
            _say_once(_CANNOT_SAVE)
            return numba.njit(signature, nogil=True, **_OPTIONS)(loops)


def _cached(numba: Any, loops: Callable[..., Any], types: tuple[Any, ...]) -> Callable[..., Any]:
    """The loops, from the cache on disk or else into it. RuntimeError or OSError if it has none."""
    # numba names its files after the function, and sees changes only in the function's own file.
    loops.__qualname__ = f"{loops.__name__}__{fingerprint(loops)}"
    compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(loops)
    stem = f"{loops.__module__.rpartition('.')[2]}.{loops.__name__}"

    def discard(keep: str | None = None) -> None:
        for file in Path(compiled.stats.cache_path).glob(f"{stem}__*.nb[ci]"):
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
