"""Hold BLAS to one thread while a transformer or a network runs.

The network makes thousands of small matrix products. If BLAS shares each among threads,
they wait for one another whenever a core is busy, which made it over ten times as slow.
The number of threads also changes how a product rounds, which `n_jobs` must not do.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, which must be loaded
from threadpoolctl import ThreadpoolController

_is_limited = threading.Lock()


@cache  # finding them takes milliseconds
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS within the block, unless another thread is doing so.

    The limit holds for the whole process, and only the thread that set it can lift it.
    So whoever starts threads holds it until they have all ended. Nothing waits for the
    lock, so a fork cannot leave a child stuck.
    """
    if not _is_limited.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        _is_limited.release()
