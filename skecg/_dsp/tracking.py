"""Trigg's tracking signal of an exponentially smoothed forecast."""

import numpy as np

from .jit import exact_kernel

#: The rate, in Hz, for which Pinheiro and Nobre give their constants.
PAPER_FS = 200.0
#: The probabilities at which a distribution is kept as quantiles.
PROBABILITIES = np.linspace(0, 1, 101)


def at_rate(constant: float, fs: float | None) -> float:
    """Return the smoothing constant that has the same memory in seconds at `fs`."""
    return float(constant if fs is None else 1 - (1 - constant) ** (PAPER_FS / fs))


@exact_kernel
def tracking_signal(x: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    """Return the smoothed forecast error over its smoothed size, from -1 to 1."""
    tracking = np.empty(len(x))
    forecast, bias, deviation = x[0], 0.0, 0.0
    for i in range(len(x)):
        error = x[i] - forecast
        forecast += alpha * error
        bias += beta * (error - bias)
        deviation += beta * (abs(error) - deviation)
        tracking[i] = bias / deviation if deviation > 0 else 0.0
    return tracking


def probability_index(tracking: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Return the signed probability of a smaller size, given the quantiles of sizes."""
    return np.sign(tracking) * np.interp(np.abs(tracking), quantiles, PROBABILITIES)
