"""Say what a parameter may be, and refuse what it may not."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Collection, Set
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pywt


@dataclass(frozen=True)
class Allowed:
    """A set of values with its description. Sets are joined by ``|``.

    Parameters
    ----------
    description : str
        Completes the sentence "The parameter must be ...".
    contains : callable
        Says whether a value is in the set.

    Examples
    --------
    >>> from skecg.base import NONE, POSITIVE
    >>> (POSITIVE | NONE).check("width", -1)
    Traceback (most recent call last):
    ValueError: width must be a number above 0 or None; got -1.
    """

    description: str
    contains: Callable[[Any], bool]

    def __or__(self, other: Allowed) -> Allowed:
        return Allowed(
            f"{self.description} or {other.description}",
            lambda value: self.contains(value) or other.contains(value),
        )

    def check(self, name: str, value: Any) -> None:
        """Raise a ValueError that names the parameter, unless the value is allowed."""
        if not self.contains(value):
            raise ValueError(f"{name} must be {self.description}; got {value!r}.")


def one_of(*options: Any) -> Allowed:
    """Allow the values listed.

    Examples
    --------
    >>> one_of("soft", "hard").description
    "one of 'soft', 'hard'"
    """
    listed = ", ".join(map(repr, options))
    return Allowed(
        f"one of {listed}" if len(options) > 1 else listed,
        lambda value: (value is None or np.isscalar(value)) and value in options,
    )


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, (float, int, Real))  # the last is slow to ask
    return is_real and not isinstance(value, bool) and math.isfinite(value)


def number(low: float, high: float = math.inf, *, above: bool = False) -> Allowed:
    """Allow finite numbers from `low`, or `above` it, up to `high`.

    Examples
    --------
    >>> number(0, 1, above=True).description
    'a number above 0 and at most 1'
    """
    top = f" and at most {high:g}" if high < math.inf else ""
    return Allowed(
        f"a number {'above' if above else 'of at least'} {low:g}{top}",
        lambda value: (
            _is_number(value) and low <= value <= high and not (above and value == low)
        ),
    )


def integer(low: int, high: float = math.inf) -> Allowed:
    """Allow whole numbers from `low` to `high`.

    Examples
    --------
    >>> integer(1, 12).description
    'an integer from 1 to 12'
    """
    span = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
    within = number(low, high).contains
    return Allowed(f"an integer {span}", lambda v: isinstance(v, Integral) and within(v))


HUMAN_HEART_RATE = 72.0  # about the median of the tuning data
_WAVELETS = frozenset(pywt.wavelist(kind="discrete"))

NONE = one_of(None)
BOOLEAN = Allowed("True or False", lambda value: isinstance(value, bool | np.bool_))
PATH = Allowed("a path", lambda value: isinstance(value, str | os.PathLike))
FINITE = Allowed("a finite number", _is_number)
POSITIVE = number(0, above=True)
LEVEL = integer(1, 20)
N_JOBS = NONE | Allowed(
    "a non-zero integer", lambda value: isinstance(value, Integral) and value != 0
)
AXIS = NONE | integer(-3, 2)
HEART_RATE = NONE | number(10, 1500)
_RNG = np.random.Generator | np.random.RandomState
SEED = NONE | integer(0) | Allowed("a random generator", lambda v: isinstance(v, _RNG))
WAVELET = Allowed(
    "a name in pywt.wavelist(kind='discrete'), such as 'db3'",
    lambda value: isinstance(value, str) and value in _WAVELETS,
)


def require_fs(fs: float | None, needed_by: str) -> float:
    """Return the sampling rate as a float, or say who cannot do without it."""
    if fs is None:
        raise ValueError(f"{needed_by} needs the sampling rate: pass fs, in Hz.")
    POSITIVE.check("fs", fs)
    return float(fs)


def human_rate(fs: float, heart_rate: float | None) -> float:
    """Return the sampling rate at which a heart would seem to beat at a human pace."""
    HEART_RATE.check("heart_rate", heart_rate)
    return fs if heart_rate is None else fs * HUMAN_HEART_RATE / heart_rate


def check_lowest_rate(fs: float, heart_rate: float | None, lowest: float) -> None:
    """Refuse a rate that shows a heart no better than `lowest` Hz shows a human one."""
    if heart_rate is None:
        number(lowest).check("fs", fs)
    elif (rate := human_rate(fs, heart_rate)) < lowest:
        raise ValueError(
            f"fs must be at least {fs * lowest / rate:g} Hz for heart_rate={heart_rate:g}; "
            f"got {fs:g}. A faster heart needs a higher rate, which Resampler can give."
        )


def check_below_nyquist(
    name: str, frequency: float | None, fs: float, heart_rate: float | None = None
) -> None:
    """Refuse a frequency, as for a human heart, that the sampling rate cannot hold."""
    if frequency is not None and frequency >= (limit := human_rate(fs, heart_rate) / 2):
        bound = f"fs / 2 = {limit:g} Hz"
        if heart_rate:
            bound = f"{limit:g} Hz for fs={fs:g} and heart_rate={heart_rate:g}"
        raise ValueError(f"{name} must be below {bound}; got {frequency!r}.")


def _holds_names(value: Any) -> bool:
    is_ordered = isinstance(value, Collection) and not isinstance(value, Set)
    return is_ordered and len(value) > 0 and all(isinstance(n, str) for n in value)


LEADS = Allowed("a lead's name, a list of names", _holds_names) | NONE
