"""Settle the rate between a table's times, its header and the caller, and place rows."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ..._errors import MissingRateError
from ..._request import CLOCK_ERROR, Request
from . import timing

_PAUSE = 1.0  # seconds without a row, which no jitter explains
_FAR_OFF = 1.5  # times the rate, which no drift explains
_LONGEST_SKIP = 30_000  # samples, about a minute; a count that jumps further was set anew
_MOST_DISORDER = 50  # rows, by which the stamps of a packet may lag those before


def _filled_in(
    stamps: np.ndarray, rows: np.ndarray, n_rows: int
) -> tuple[np.ndarray, float]:
    """Return a time for every row from the stamps of some, and how far those stray."""
    spans, counts = np.diff(stamps), np.diff(rows)
    step = np.median(spans / counts)
    strays = spans - step * counts
    # A packet that is late by most of another's length follows one that was lost.
    lost = np.append(
        0, np.cumsum(np.where(strays > 0.7 * step * np.median(counts), strays, 0))
    )
    every = np.arange(n_rows)
    times = make_interp_spline(rows, stamps - lost, k=1)(every)
    times += lost[np.maximum(np.searchsorted(rows, every, "right") - 1, 0)]
    # The whole range of a normal or an even jitter is within three times this quantile.
    return times, 3 * float(np.quantile(np.abs(strays), 0.8))


def _check_uneven(times: np.ndarray, seconds: float | None, request: Request) -> None:
    """Warn if stamps that give no rate still speak against the caller's."""
    steps, fs = np.diff(times), request.rate(None)
    if seconds is None:  # the unit of time that fits best
        units = np.array(timing.UNSTATED_UNITS)
        seconds = units[np.abs(np.log(units * fs * steps.mean())).argmin()]
    steps = steps * seconds
    if steps.max() > _PAUSE + 2 * np.quantile(steps, 0.999):
        request.warn(
            f"Its rows are joined across a pause of {steps.max():.3g} s in its times."
        )
    paces = fs * np.array([part.mean() for part in np.array_split(steps, 8)])
    if paces.min() > _FAR_OFF or 0 < paces.max() < 1 / _FAR_OFF:
        usual = fs / np.median(paces[paces > 0])
        request.warn(f"It is read at {fs:g} Hz, but has about {usual:.0f} rows a second.")


def _check_order(times: np.ndarray, request: Request) -> None:
    """Refuse rows that come newest first, and warn if they start over."""
    steps = np.diff(times)
    if steps.min() < 0 and steps.max() <= 0:
        raise ValueError("The time column runs backwards. Sort the rows by it.")
    if (steps > 0).any() and -steps.min() > _MOST_DISORDER * steps.clip(0).mean():
        request.warn(
            f"Its times jump back after row {steps.argmin() + 1:,}, so its clock wraps, or "
            "it holds several recordings or repeated rows. All are read as one."
        )


def place_by_count(counts: np.ndarray) -> np.ndarray:
    """Return the sample that each row is. A count that wraps or falters shows no gap."""
    steps = np.diff(counts)
    usual = np.median(steps) if len(steps) else 0
    if not usual > 0 or np.mean(steps == usual) < 0.9:
        return np.arange(len(counts))
    is_gap = (steps > usual) & (steps % usual == 0) & (steps / usual < _LONGEST_SKIP)
    return np.append(0, np.where(is_gap, steps // usual, 1).cumsum()).astype(np.int64)


def place_rows(
    times: np.ndarray,
    is_clock: bool,
    seconds: float | None,
    in_header: float | None,
    request: Request,
) -> tuple[np.ndarray, float]:
    """Return the sample that each row is, and the rate. A time is so many `seconds`."""
    stated = request.rate(in_header) if in_header else request.fs
    found, timed = None, np.flatnonzero(np.isfinite(times))
    seconds, known = 1.0 if is_clock else seconds, times
    if len(timed) > 1:
        known = timing.unwrap_clock(times[timed]) if is_clock else times[timed]
        jitter = 0.0
        if len(timed) < len(times):  # a row without a time follows on from its neighbours
            known, jitter = _filled_in(known, timed, len(times))
        found = timing.find_step(known, jitter)
    if found is None:
        if len(timed) > 8 and request.fs is not None:
            _check_order(known, request)
        if stated is None or (request.fs is None and (np.diff(times) < 0).any()):
            raise MissingRateError(
                "The time column does not rise evenly. To take the rows as evenly spaced "
                "all the same, give the rate with fs."
            )
        if len(timed) > 8 and known[-1] > known[0]:
            _check_uneven(known, seconds, replace(request, fs=stated))
        return np.arange(len(times)), stated
    places, step, doubt = found
    fs = timing.rate_from(step, doubt, seconds, stated)
    if in_header and abs(in_header / fs - 1) > CLOCK_ERROR:
        raise ValueError(
            f"The file states {in_header:g} Hz, but its time column gives {fs:g} Hz."
        )
    return places, replace(request, fs=stated).rate(fs, by_clock=True)
