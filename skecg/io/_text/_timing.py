"""Derive the sampling rate, and the place of each row, from a time column."""

import numpy as np

from .._errors import MissingRateError

# Narrower than a factor of a thousand, so one unit of time at most can fit.
_PLAUSIBLE_HZ = (25.0, 20_000.0)
_MOST_GROWTH = 100  # gaps may not make a signal more than this many times its rows


def unwrap_clock(seconds: np.ndarray) -> np.ndarray:
    """Carry times of day past midnight, and "mm:ss" past the hour."""
    period = 3600 if seconds.max() < 3600 else 86_400
    return seconds + period * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -period / 2)


def _resolution(times: np.ndarray) -> float:
    """Return the power of ten to which the times were rounded."""
    slack = 4 * np.spacing(np.abs(times).max())
    head = times[:10_000] - times[0]
    for step in 10.0 ** np.arange(9, -10, -1):
        if (
            step <= times[-1] - times[0]
            and np.abs(head - step * np.round(head / step)).max() <= slack + 1e-6 * step
        ):
            return max(float(step), slack)
    return float(slack)


def _fit(places: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """Return the time from one sample to the next, and how far rows stray from it."""
    centred, elapsed = places - places.mean(), times - times[0]
    step = centred @ elapsed / (centred @ centred)
    return float(step), float(np.ptp(elapsed - step * centred))


def find_step(times: np.ndarray) -> tuple[np.ndarray, float, float] | None:
    """Return each row's sample, the step, and its relative doubt; None if uneven."""
    steps, rows = np.diff(times), np.arange(len(times))
    if len(times) < 2 or (steps < 0).any() or not steps.any():
        return None
    resolution = _resolution(times)
    if (steps == 0).mean() > 0.2:  # a clock that is slower than the samples: use its ticks
        ticks = np.flatnonzero(steps) + 1
        if len(ticks) < 2:
            return None
        step, stray = _fit(ticks, times[ticks])
        is_even = stray <= 1.5 * step
        return (rows, step, stray / np.ptp(times[ticks])) if is_even else None

    usual = np.quantile(steps, 0.5, method="lower")
    is_long = steps > 1.6 * usual
    step, stray = _fit(rows, times)
    # Rounding makes long steps at regular intervals; dropped rows make a few anywhere.
    is_rounding = stray <= 1.1 * resolution and is_long.sum() > 2
    if is_long.any() and not is_rounding:
        counts = np.round(steps / steps[~is_long].mean()).astype(np.int64)
        rows = np.concatenate([[0], np.cumsum(counts)])
        if counts.min() < 1:
            return None
        step, stray = _fit(rows, times)
    if stray > max(1.1 * resolution, 0.8 * step) or (not is_rounding and not steps.all()):
        return None
    if rows[-1] > max(_MOST_GROWTH * len(rows), 2**22):
        raise ValueError(
            "The time column jumps by far more than the recording lasts. Split "
            "the file there."
        )
    return rows, step, stray / (times[-1] - times[0])


def rate_from(step: float, doubt: float, seconds: float | None, fs: float | None) -> float:
    """Return the rate for a step in a unit of so many `seconds`, which may be unknown."""
    rates = [
        1 / (step * unit) for unit in ([seconds] if seconds else [1, 1e-3, 1e-6, 1e-9])
    ]
    if fs is not None:
        is_count = seconds is None and abs(step - 1) < 1e-9
        if is_count or any(abs(rate / fs - 1) <= max(2 * doubt, 0.002) for rate in rates):
            return fs
    if seconds is None:
        if abs(step - 1) < 1e-9:
            raise MissingRateError(
                "The time column rises by 1, which may be milliseconds or samples. Give "
                "the rate with fs."
            )
        rates = [rate for rate in rates if _PLAUSIBLE_HZ[0] <= rate < _PLAUSIBLE_HZ[1]]
        if not rates:
            raise ValueError(
                f"The time column rises by {step:g} in no stated unit. Put the unit in its "
                "name, as in 'time (ms)'."
            )
    # The roundest rate that the rounding of the times allows.
    candidates = (round(rates[0], digits) for digits in range(7))
    return next((r for r in candidates if abs(r / rates[0] - 1) <= doubt + 1e-9), rates[0])
