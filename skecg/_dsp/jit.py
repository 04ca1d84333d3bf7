"""The one way in which kernels are compiled."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])
_LOOSE = {"contract", "reassoc", "nsz"}  # what LLVM may do to the arithmetic


class _Notice(event.Listener):
    """Tells a person who is waiting, once, that the wait is for the compiler."""

    is_given = False
    is_wanted: bool | None = None  #: by default, in a terminal or a notebook

    def on_start(self, compiling: event.Event) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if self.is_given or not module.startswith("skecg."):
            return
        self.is_given = True
        is_watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
        if is_watched if self.is_wanted is None else self.is_wanted:
            print("skecg: compiling for this machine, which is done once.", file=sys.stderr)

    def on_end(self, compiling: event.Event) -> None:
        pass


NOTICE = _Notice()
event.register("numba:compile", NOTICE)  # a kernel from the cache raises no such event


def _fingerprint(function: Callable[..., Any], options: dict[str, Any]) -> str:
    """Hash all that goes into a kernel: its file, and the kernels and constants in reach.

    Numba's cache looks only at the date of the kernel's own file. A kernel that is
    imported carries its fingerprint in its name, so a change reaches every caller.
    """
    digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
    digest.update(repr(options | {"fastmath": sorted(options["fastmath"] or ())}).encode())
    for name, value in function.__globals__.items():
        if is_jitted(value):
            digest.update(value.py_func.__qualname__.encode())
        elif written := getattr(getattr(value, "__wrapped__", None), "__code__", None):
            digest.update(Path(written.co_filename).read_bytes())  # it may be an intrinsic
        elif isinstance(value, np.ndarray):
            digest.update(value.tobytes())
        elif isinstance(value, int | float) and not name.startswith("__"):
            digest.update(repr(value).encode())
    return digest.hexdigest()[:10]


def _compile(function: Function, **options: Any) -> Function:
    # No kernel is passed as a C callback, and the wrapper for that takes time to compile.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        # The cache's files are named after the function.
        function.__qualname__ += f"_{_fingerprint(function, options)}"
        return cast(Function, numba.njit(cache=True, **options)(function))
    except (OSError, RuntimeError):  # no source file, or no folder that can be written
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a loop that may reorder its sums and fuse products, to vectorise."""
    return _compile(function, fastmath=_LOOSE)


def inlined_kernel(function: Function) -> Function:
    """Do as `kernel` for a small helper, which is compiled only within its callers."""
    return _compile(function, fastmath=_LOOSE, inline="always")


def ordered_kernel(function: Function) -> Function:
    """Compile a loop that may fuse products, but keeps its sums in the order written."""
    return _compile(function, fastmath={"contract"})


def exact_kernel(function: Function) -> Function:
    """Compile a loop in strict IEEE arithmetic, which is alike on every machine."""
    return _compile(function, fastmath=False)


def cache_folder() -> Path | None:
    """Return the folder under which compiled kernels are kept, if any can be written."""
    probe: Any = kernel(lambda: None)
    if probe.stats.cache_path is None:
        return None
    own = Path(probe.stats.cache_path)  # each subpackage has one, inside it or side by side
    return own.parents[1] if own.name == "__pycache__" else own.parent
