"""The base class of the signal transformers, for those who write a method of their own."""

from ._params import BOOLEAN, NONE, POSITIVE, Allowed, integer, number, one_of
from ._pieces import Blocking
from ._transformer import SignalTransformer

__all__ = [
    "BOOLEAN",
    "NONE",
    "POSITIVE",
    "Allowed",
    "Blocking",
    "SignalTransformer",
    "integer",
    "number",
    "one_of",
]
