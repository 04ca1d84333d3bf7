"""Name a study after all that decides its scores, so that no two searches share one.

A name has two parts. The first is the same in every release, and is blind
to much of a function or an object. Where a search has any, a second part covers the rest.
"""

import hashlib
import inspect
import re
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from functools import partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from .._records import Record
from .._releases import (
    FORMER_MODULES,
    FORMER_NAMES,
    inherited_defaults,
    is_estimator,
    original_defaults,
)

_PLAIN = (str, bytes, Number, range, PurePath, np.dtype, type(None), type(...))
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_WITHOUT_EFFECT = ("n_jobs", "progress")


def _is_array(item: Any) -> bool:
    return hasattr(item, "__array__") and not isinstance(item, type)


def _changed_params(estimator: Any) -> dict[str, Any]:
    """Return the parameters that differ from their original defaults.

    A new parameter then renames no study, unless its default changes the results.
    """
    kind: type = type(estimator)
    defaults = original_defaults(kind)
    return {name: new for name, (new, _) in inherited_defaults(estimator).items()} | {
        name: value
        for name, value in estimator.get_params(deep=False).items()
        if name not in _WITHOUT_EFFECT
        and (name not in defaults or repr(value) != repr(defaults[name]))
    }


def _feed(digest: Any, item: Any, unseen: list[Any]) -> None:
    """Hash the first part, and list the items that it does not wholly cover."""
    if isinstance(item, Mapping):
        _feed(digest, sorted(item.items(), key=lambda pair: str(pair[0])), unseen)
    elif isinstance(item, list | tuple):
        digest.update(f"[{len(item)}".encode())
        for element in item:
            _feed(digest, element, unseen)
    elif _is_array(item):
        array = np.ascontiguousarray(item)
        digest.update(f"{array.dtype}{array.shape}".encode())
        if array.dtype == object:  # a long array within it is abridged
            digest.update(repr(array.tolist()).encode())
            unseen += [element for element in array.flat if not isinstance(element, _PLAIN)]
        else:
            digest.update(array.reshape(-1).view(np.uint8))
        unseen += [item.mask] if np.ma.is_masked(item) else []
    elif is_estimator(item):
        name = FORMER_NAMES.get(type(item).__name__, type(item).__name__)
        _feed(digest, [name, _changed_params(item)], unseen)
        unseen += [] if _is_library(type(item)) else [type(item)]
        weights = getattr(item, "weights", None)
        if isinstance(weights, str | PurePath) and hasattr(item, "save_weights"):
            unseen.append(item._network().weights)
    elif isinstance(item, Record):  # where its file lies has no bearing on a score
        _feed(digest, [item.signal, item.fs, item.leads], unseen)
    elif is_dataclass(item):
        _feed(digest, vars(item), unseen)
        unseen += [] if _is_library(type(item)) else [type(item)]
    elif inspect.isfunction(item) and not item.__module__.startswith("skecg."):
        code = item.__code__
        constants = [c for c in code.co_consts if not isinstance(c, frozenset | CodeType)]
        _feed(digest, [item.__qualname__, code.co_names, constants], [])
        unseen.append(item)
    else:
        digest.update(re.sub(r" at 0x[0-9a-fA-F]+", "", repr(item)).encode())
        home = getattr(item, "__module__", None) or ""
        if not isinstance(item, _PLAIN) and not home.startswith(("skecg.", "optuna.")):
            unseen.append(item)


def _is_library(item: Any) -> bool:
    """Say whether a class or function is installed code, which its name identifies."""
    module = inspect.getmodule(item)
    if module is None or module.__name__ == "__main__":
        return False
    path = getattr(module, "__file__", None)
    if path is None or path.startswith(_INSTALLED):
        return True
    return module.__name__.startswith("skecg")


def _home(item: Any) -> str:
    return FORMER_MODULES.get(item.__module__, item.__module__)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        yield from _names_in(constant) if isinstance(constant, CodeType) else ()


def _contents(item: Any) -> Any:
    """Return what an object's behaviour rests on, as simpler objects."""
    if isinstance(item, CodeType):
        return [item.co_code, item.co_names, item.co_consts]
    if inspect.isfunction(item):
        cells = [cell.cell_contents for cell in item.__closure__ or ()]
        own = [item.__qualname__, cells, item.__defaults__, item.__kwdefaults__]
        if _is_library(item):  # its closure may be the user's, but its code is not
            return [_home(item), *(own if "<locals>" in item.__qualname__ else own[:1])]
        read = {
            n: item.__globals__[n]
            for n in _names_in(item.__code__)
            if n in item.__globals__
        }
        return [*own, item.__code__, read]
    if isinstance(item, type):
        members = {} if _is_library(item) else vars(item)
        own = [v for k, v in members.items() if inspect.isfunction(v) or k[0] != "_"]
        return [_home(item), item.__qualname__, own, item.__bases__ if members else ()]
    if isinstance(item, ModuleType | np.ufunc):
        return item.__name__
    if isinstance(item, property | staticmethod | classmethod):
        return getattr(item, "fget", None) or getattr(item, "__func__", None)
    if isinstance(item, partial):
        return [item.func, item.args, item.keywords]
    if sparse.issparse(item):
        table = sparse.coo_array(item)
        return [table.shape, table.data, *table.coords]
    if is_estimator(item):
        state = {k: v for k, v in vars(item).items() if k not in _WITHOUT_EFFECT}
        return [type(item), state]
    try:
        reduced = item.__reduce_ex__(4)
    except Exception as error:
        raise ValueError(
            f"storage cannot tell this search from others, as it cannot look into "
            f"{item!r}. Leave storage out, or keep that object out of the search."
        ) from error
    if isinstance(reduced, str):
        return reduced
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _feed_all(digest: Any, item: Any, within: list[Any]) -> None:
    """Hash the second part. `within` holds the objects that contain this one."""
    if isinstance(item, _PLAIN):
        digest.update(f"{item!r},".encode())
    elif any(item is outer for outer in within):
        digest.update(b"again")
    elif isinstance(item, set | frozenset):
        _feed_all(digest, sorted(item, key=repr), within)
    elif type(item) in (list, tuple, dict):
        digest.update(f"[{len(item)}".encode())
        for element in item.items() if isinstance(item, dict) else item:
            _feed_all(digest, element, [*within, item])
    elif _is_array(item) and np.asarray(item).dtype != object:
        _feed(digest, item, [])
    elif _is_array(item):
        _feed_all(digest, list(np.asarray(item).flat), within)
    else:
        _feed_all(digest, _contents(item), [*within, item])


def study_name(*defining: Any, beyond: Any = None) -> str:
    """Return the name of a search's study. `beyond` goes into the second part alone."""
    first, second = hashlib.sha256(), hashlib.sha256()
    unseen = [] if beyond is None else [beyond]
    _feed(first, defining, unseen)
    _feed_all(second, unseen, [])
    name = f"skecg-{first.hexdigest()[:16]}"
    return f"{name}.{second.hexdigest()[:16]}" if unseen else name
