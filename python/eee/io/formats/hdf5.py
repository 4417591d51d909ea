"""HDF5, and MATLAB 7.3, which is HDF5 with the axes reversed."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from .recording import FileOptions, Recording, RecordingError
from .variables import Variables, open_variables

# A user's block, such as MATLAB's, may come first.
SIGNATURE = rb"MATLAB 7\.3|(|.{512}|.{1024}|.{2048}|.{4096})\x89HDF\r\n\x1a\n"
_CACHE_BYTES = 2**26  # with less, a compressed block would be unpacked for each slice of it


def open_hdf5(path: Path, options: FileOptions) -> Recording:
    return open_variables(partial(_datasets, path), path, options)


@contextmanager
def _datasets(path: Path) -> Iterator[Variables]:
    try:
        import h5py  # slow to import
    except ImportError:
        raise RecordingError(
            f"{path} is HDF5 or MATLAB 7.3, which needs the package h5py: install it"
        ) from None

    with path.open("rb") as head:
        is_matlab = head.read(6) == b"MATLAB"
    found = {}

    def note(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or item.shape is None:
            return
        if not is_matlab and "MATLAB_class" not in item.attrs:
            found[name] = item
        elif not name.startswith("#"):  # MATLAB's own tables, and the contents of cells
            found.update(_matlab_arrays(name.replace("/", "."), item))

    with h5py.File(path, "r", rdcc_nbytes=_CACHE_BYTES) as file:
        file.visititems(note)
        yield found


def _matlab_arrays(name: str, dataset: Any) -> dict[str, Any]:
    """The array itself, or those that a cell array refers to."""
    import h5py

    if h5py.check_ref_dtype(dataset.dtype) is None:
        return {name: _Reversed(dataset)}
    cells = (dataset.file[reference] for reference in dataset[...].ravel())
    return {
        f"{name}{{{i}}}": _Reversed(cell)
        for i, cell in enumerate(cells, 1)
        if isinstance(cell, h5py.Dataset)
    }


class _Reversed:
    """A dataset with its axes in MATLAB's order."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self.shape, self.dtype = dataset.shape[::-1], dataset.dtype

    def __getitem__(self, index: tuple[Any, ...]) -> Any:
        return self._dataset[index[::-1]].T
