"""numpy's .npz: named arrays, which are held in memory."""

import zipfile
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np

from .recording import FileOptions, Recording
from .stored import is_litter
from .variables import open_variables


def is_npz(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(path) as archive:
        return any(name.endswith(".npy") for name in archive.namelist())


def open_npz(path: Path, options: FileOptions) -> Recording:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.endswith(".npy") and not is_litter(name):
                # Python objects are left out: unpickling them could run any code.
                with archive.open(name) as file, suppress(ValueError):
                    arrays[name[:-4]] = np.lib.format.read_array(file, allow_pickle=False)
    return open_variables(lambda: nullcontext(arrays), path, options)
