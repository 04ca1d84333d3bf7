"""Hold BLAS to one thread while the network runs.

The network makes thousands of small matrix products. If BLAS shares each among threads,
they wait for one another whenever a core is busy, which made it over ten times as slow.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  # Numba's products use SciPy's BLAS, which must be loaded
from threadpoolctl import ThreadpoolController

# The limit holds for the whole process, so the last thread to leave lifts it.
_lock, _limit, _n_inside = threading.Lock(), ExitStack(), 0
_libraries = cache(ThreadpoolController)  # finding them takes milliseconds


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS within the block, which several threads may be in at once."""
    global _n_inside
    with _lock:
        if not _n_inside:
            _limit.enter_context(_libraries().select(user_api="blas").limit(limits=1))
        _n_inside += 1
    try:
        yield
    finally:
        with _lock:
            _n_inside -= 1
            if not _n_inside:
                _limit.close()
