"""MATLAB's .mat up to version 7. It is compressed, so its arrays are held in memory."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .recording import FileOptions, Recording
from .variables import open_variables

SIGNATURE = rb"MATLAB.{118}(\x00\x01IM|\x01\x00MI)"  # version 4 has none


def open_mat(path: Path, options: FileOptions) -> Recording:
    from scipy.io import loadmat  # slow to import

    with path.open("rb") as file:
        content = loadmat(file)
    arrays = dict(
        leaf for name, value in content.items() if name[:2] != "__" for leaf in _leaves(name, value)
    )
    return open_variables(lambda: nullcontext(arrays), path, options)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays inside structs and cells, named as MATLAB would index them."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        for i, element in enumerate(value.ravel("F"), 1):
            owner = name if value.size == 1 else f"{name}({i})"
            for field in value.dtype.names:
                yield from _leaves(f"{owner}.{field}", element[field])
    elif value.dtype.hasobject:
        for i, element in enumerate(value.ravel("F"), 1):
            yield from _leaves(f"{name}{{{i}}}", element)
    else:
        yield name, value
