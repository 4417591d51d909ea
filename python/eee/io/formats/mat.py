"""MATLAB's .mat up to version 7. It is compressed, so its arrays are held in memory."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from .names import warn_of_order
from .recording import FileOptions, Recording
from .variables import one_vector, open_files_as_channels, open_variables

SIGNATURE = rb"MATLAB.{118}(\x00\x01IM|\x01\x00MI)"  # version 4 has none


def open_mat(paths: Sequence[Path], options: FileOptions) -> Recording:
    """One file with all the channels, or one file a channel."""
    if len(paths) == 1:
        arrays = _arrays(paths[0])
        return open_variables(lambda: nullcontext(arrays), paths[0], options)
    warn_of_order(paths)
    vectors = {path: one_vector(_arrays(path), path, options.variable) for path in paths}
    return open_files_as_channels(vectors, options)


def _arrays(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat  # slow to import

    with path.open("rb") as file:
        content = loadmat(file)
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    return dict(leaf for name, value in variables.items() for leaf in _leaves(name, value))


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
