"""Scale each kind of wave on its own, so that size says nothing of the kind."""

import numpy as np
from marked import Strip
from numpy.random import Generator

from skecg._dsp import runs
from skecg._networks import NETWORK_FS as FS
from skecg._networks.waves import QRS, VENTRICULAR, P, T


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """Return a factor between two others, with every ratio equally likely."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def resized(
    strip: Strip, rng: Generator, extreme: float = 0.4, abnormal: float = 0.15
) -> np.ndarray:
    """Return a strip's signal with P waves, complexes and T waves of other sizes.

    `extreme` is the chance of small complexes between large waves. `abnormal` is that of
    an inverted T wave, and that of a raised or lowered ST segment.
    """
    x, labels = strip
    x, is_extreme = x.astype(np.float64), rng.random() < extreme
    ranges = ((0.5, 3), (1 / 7, 1), (0.7, 3)) if is_extreme else ((0.5, 1.8),) * 3
    factors = [log_uniform(rng, *limits) for limits in ranges]
    factors[P] *= rng.choice([-1, 1], p=[0.08, 0.92])
    factors[T] *= rng.choice([-1, 1], p=[abnormal, 1 - abnormal])
    of_ventricular = log_uniform(rng, 0.6, 2)
    raised = x.std() * rng.normal(0, 1) * (rng.random() < abnormal)
    ends = runs(labels[QRS] == 1)[:, 1]
    for row in (P, QRS, T):
        for start, stop in runs(labels[row] != 0):
            is_whole = labels[row, stop - 1] == 1 and (row == T or labels[row, start] == 1)
            if not is_whole or start == 0 or stop == len(x):
                continue
            before = max(np.searchsorted(ends, stop, "right") - 1, 0)
            last = ends[before] if len(ends) else 1
            if row == T and 0 < stop - last < 0.6 * FS:  # the ST segment goes with it
                start = last
            is_ventricular = row != P and labels[VENTRICULAR, last - 1] == 1
            factor = of_ventricular if is_ventricular else factors[row]
            wave = x[start:stop] - np.linspace(x[start], x[stop - 1], stop - start)
            x[start:stop] += (factor - 1) * wave
            if row == T and start == last and start > 12 and raised:
                knots = [start - 12, start, (start + stop) / 2, stop]
                level = np.interp(np.arange(start - 12, stop), knots, [0, 1, 1, 0])
                x[start - 12 : stop] += raised * np.sin(np.pi / 2 * level) ** 2
    return x
