"""Settings of the whole process."""

import os
import signal
from functools import cache

import numpy as np

_LARGEST_REUSED = 31 * 2**20  # bytes; glibc's own limit is 32 MB


@cache
def prepare_for_streaming() -> None:
    """Limit BLAS to one thread, and make the allocator keep large blocks, once and for good.

    A started block and the command line do this; the library's calls never do. To leave the
    process as it is, set the environment variable EEE_NO_PROCESS_TUNING to 1.
    """
    if os.environ.get("EEE_NO_PROCESS_TUNING", "") not in ("", "0"):
        return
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
