"""Settings of the whole process."""

import signal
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


def stop_signals() -> list[signal.Signals]:
    """Those that should end a run in order: a closed terminal must not kill a receiver's server."""
    named = (getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP"))
    return [each for each in named if each and signal.getsignal(each) != signal.SIG_IGN]
