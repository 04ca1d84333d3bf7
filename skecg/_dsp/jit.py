"""The one way in which kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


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
