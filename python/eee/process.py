"""Settings of the whole process, made once by whatever counts streams."""

from functools import cache

import numpy as np

_LARGEST_REUSED = 31 * 2**20  # bytes; glibc's own limit is 32 MB


@cache
def prepare_for_streaming() -> None:
    from threadpoolctl import threadpool_limits

    # Our matrices are too small to share out, and idle BLAS threads spin against our own.
    threadpool_limits(1, "blas")
    # glibc hands large arrays back to the system, and faulting their pages in again costs more
    # than the arithmetic on them. Once it has freed a block of some size, it keeps smaller ones.
    np.empty(_LARGEST_REUSED, np.uint8)
