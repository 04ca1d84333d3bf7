"""Synthetic ECGs, noise, and real recordings as arrays."""

from ..io._splits import DS1, DS2
from ._beats import load_beats
from ._download import fetch_mitdb, fetch_nstdb
from ._noise import add_noise
from ._remix import remix
from ._synthetic import make_ecg
from ._windows import load_windows

__all__ = [
    "DS1",
    "DS2",
    "add_noise",
    "fetch_mitdb",
    "fetch_nstdb",
    "load_beats",
    "load_windows",
    "make_ecg",
    "remix",
]
