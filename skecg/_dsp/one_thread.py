"""Hold BLAS to one thread while a transformer or a network runs.

They make many small matrix products. If BLAS shares each among threads, those wait for
one another whenever a core is busy, which can be over ten times as slow.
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
    libraries = _blas().lib_controllers
    if not _is_limited.acquire(blocking=False):
        yield
        return
    counts = []
    try:
        # Not by the controller's own `limit`, which takes a tenth of a millisecond.
        counts = [(library, library.num_threads) for library in libraries]
        for library, _ in counts:
            library.set_num_threads(1)
        yield
    finally:
        for library, count in counts:
            library.set_num_threads(count)
        _is_limited.release()
