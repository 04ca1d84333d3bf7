"""The one way in which kernels are compiled."""

from __future__ import annotations

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


class _CollectorPause(event.Listener):
    """Holds off garbage collection while a kernel compiles: it took a tenth of the time."""

    _paused_for: Any = None

    def on_start(self, compiling: event.Event) -> None:
        dispatcher = compiling.data["dispatcher"]
        if gc.isenabled() and str(dispatcher.py_func.__module__).startswith("skecg."):
            gc.disable()
            self._paused_for = dispatcher

    def on_end(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"] is self._paused_for:
            self._paused_for = None
            gc.enable()


event.register("numba:compile", _CollectorPause())


def _compile(function: Function, **options: Any) -> Function:
    # No kernel is passed as a C callback, and the wrapper for that takes time to compile.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's is writable
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a loop that may reorder its sums and fuse products, to vectorise."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"})


def exact_kernel(function: Function) -> Function:
    """Compile a loop in strict IEEE arithmetic, which is alike on every machine."""
    return _compile(function)
