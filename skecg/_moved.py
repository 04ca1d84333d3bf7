"""Serve the module paths that released pickles and programs name."""

import sys
from importlib import import_module

_MOVED = {
    "_base": "base._transformer",
    "_params": "base._params",
    "_pieces": "base._pieces",
    "beats._classifier": "classification._shape_then_timing",
    "beats._features": "classification._beat_features",
    "beats._quality": "beats._noise_flags",
    "io._record": "base._record",
}

for _old, _new in _MOVED.items():
    _module = sys.modules[f"skecg.{_old}"] = import_module(f"skecg.{_new}")
    _parent, _, _name = f"skecg.{_old}".rpartition(".")
    setattr(import_module(_parent), _name, _module)
