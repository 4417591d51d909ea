"""Keeping BLAS to one thread."""

from functools import cache


@cache
def limit_blas_threads() -> None:
    """Our matrices are too small to share out, and idle BLAS threads spin against our own."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1, "blas")
