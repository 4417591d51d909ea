"""The package's constants as knobs, which can be turned without compiling its kernels again.

numba freezes a constant into the machine code. Here it is made to read it from memory instead.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

import numba
import numpy as np
from numba.core.base import BaseContext

import eee
from eee.kernels import compiled

PACKAGE = Path(eee.__file__).parent


class _InMemory(float):
    """A float that compiled code reads from its `cell`."""

    cell: np.ndarray


class Constant:
    """One constant, wherever it has been imported. Make it before any kernel has run."""

    def __init__(self, module: ModuleType, attribute: str) -> None:
        self.name = f"{module.__name__.removeprefix('eee.')}.{attribute}"
        self.value = getattr(module, attribute)
        self._attribute = attribute
        self._users = [m for m in _modules() if vars(m).get(attribute) is self.value]
        if attribute.startswith("_"):
            self._users = [module]
        self._stand_in = _InMemory(self.value)
        self._stand_in.cell = np.array([self.value], float)
        for user in self._users:
            setattr(user, attribute, self._stand_in)

    @contextmanager
    def set_to(self, value: float) -> Iterator[None]:
        changed = _InMemory(value)
        changed.cell = self._stand_in.cell
        with ExitStack() as undo:
            undo.callback(_clear_caches)
            undo.callback(changed.cell.fill, self.value)
            for user in self._users:
                undo.enter_context(mock.patch.object(user, self._attribute, changed))
            changed.cell.fill(value)
            _clear_caches()
            yield


def empirical_constants(folders: Iterable[str], kinds: str = "empirical") -> list[Constant]:
    """Those in the package's `folders` that are real numbers. Whole ones size arrays and loops."""
    _compile_with_knobs()
    pattern = re.compile(rf"^(\w+) = .*# (?:{kinds})", re.MULTILINE)
    paths = [path for folder in folders for path in sorted(PACKAGE.glob(f"{folder}/[!_]*.py"))]
    modules = [import_module(f"eee.{path.parent.name}.{path.stem}") for path in paths]
    return [
        Constant(module, name)
        for module, path in zip(modules, paths, strict=True)
        for name in pattern.findall(path.read_text("utf-8"))
        if isinstance(getattr(module, name), float)
    ]


def _compile_with_knobs() -> None:
    """Such code holds this process's addresses, so it must stay out of the cache on disk."""
    freeze = BaseContext.get_constant_generic

    def read_or_freeze(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if not isinstance(value, _InMemory):
            return freeze(context, builder, kind, value)
        address = context.get_constant(numba.uintp, value.cell.ctypes.data)
        return builder.load(builder.inttoptr(address, context.get_value_type(kind).as_pointer()))

    def uncached(numba: Any, loops: Any, types: Any) -> Any:
        return numba.njit(types, nogil=True, **compiled._OPTIONS)(loops)

    BaseContext.get_constant_generic = read_or_freeze
    compiled._cached = uncached


def _modules() -> list[ModuleType]:
    return [module for name, module in sys.modules.items() if name.startswith("eee.")]


def _clear_caches() -> None:
    for module in _modules():
        for each in vars(module).values():
            if hasattr(each, "cache_clear"):
                each.cache_clear()
