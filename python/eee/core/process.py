"""Settings of the whole process."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ContextDecorator, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .cores import CORES, usable_cores

_LARGEST_REUSED = 31 * 2**20  # bytes; glibc's own limit is 32 MB


def fork_safe_lock() -> AbstractContextManager[Any]:
    """A lock for which a fork waits: a child would inherit it held, by a thread that it lacks."""
    lock = threading.RLock()
    if sys.platform != "win32":
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
    return lock


def _may_tune() -> bool:
    return os.environ.get("EEE_NO_PROCESS_TUNING", "") in ("", "0")


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


@cache
def _keep_large_blocks() -> None:
    """glibc hands large arrays back to the system, and faulting their pages in again costs as much
    as the count. Once it has freed a block of some size, it keeps smaller ones.
    """
    np.empty(_LARGEST_REUSED, np.uint8)


class _OneBlasThread(ContextDecorator):
    """Holds BLAS to one thread, and gives the rest back when the last caller leaves.

    Its threads spin while they wait, so beside one busy core a count is 20 times slower.
    """

    def __init__(self) -> None:
        self._lock, self._callers = fork_safe_lock(), 0
        self._threads: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers and _may_tune():
                _keep_large_blocks()
                for library in _blas():
                    if (threads := library.get_num_threads()) > 1:
                        self._threads.append((library, threads))
                        library.set_num_threads(1)
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            while self._threads and not self._callers:
                library, threads = self._threads.pop()
                library.set_num_threads(threads)


one_blas_thread = _OneBlasThread()


@cache
def prepare_for_streaming() -> None:
    """Limit BLAS to one thread, once and for good, and let our own loops use the `CORES`.

    A started block and the command line do this; the library's calls never do. To leave the
    process as it is, set the environment variable EEE_NO_PROCESS_TUNING to 1.
    """
    if not _may_tune():
        return
    from threadpoolctl import threadpool_limits

    # Our matrices are too small to share out, and idle BLAS threads spin against our own.
    one_blas_thread.__enter__()  # never left, so that no count in progress gives them back
    threadpool_limits(1, "blas")
    CORES.use(usable_cores())


def stop_signals() -> list[signal.Signals]:
    """Those that should end a run in order: a closed terminal must not kill a receiver's server."""
    named = (getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP"))
    return [each for each in named if each and signal.getsignal(each) != signal.SIG_IGN]


@contextmanager
def signals_deferred() -> Iterator[list[int]]:
    """Ctrl-C in the middle of a block would lose what it was ending. Gives those caught."""
    caught: list[int] = []
    # Python interrupts only its main thread, and lets no other set a handler.
    signals = stop_signals() if threading.current_thread() is threading.main_thread() else []
    handlers = {n: signal.signal(n, lambda n, _: caught.append(n)) for n in signals}
    try:
        yield caught
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler)


def discard_standard_output() -> None:
    """After it has failed, as into `head`: Python would complain again when it exits."""
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
