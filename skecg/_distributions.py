"""Turn the short ways of writing a search space into Optuna's distributions."""

from __future__ import annotations

from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)


def as_distribution(spec: Any) -> BaseDistribution:
    """Read a list of choices, a range of integers, or (low, high) on a log scale."""
    if isinstance(spec, range):
        return IntDistribution(spec[0], spec[-1], step=spec.step)
    if isinstance(spec, list):
        return CategoricalDistribution(spec)
    low, high = spec
    return FloatDistribution(low, high, log=True)
