"""Measure voltages at each beat, against the level just before its complex."""

import numpy as np
from scipy import ndimage

from .._records import lead_key

# In seconds: from the J point to where the ST level is read, and the length of a level,
# which is a cycle of the mains at 50 Hz.
_ST_DELAY, _LEVEL = 0.06, 0.02
# The direction of each limb lead in degrees, and its gain against the bipolar ones.
_LIMB_LEADS = {"i": (0, 1), "ii": (60, 1), "iii": (120, 1)}
_LIMB_LEADS |= {n: (d, 3**0.5 / 2) for n, d in {"avr": -150, "avl": -30, "avf": 90}.items()}  # type: ignore[misc]
_MOST_MISFIT = 0.25  # of the areas; by judgement


def _drift(times: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return the baseline's slope at each beat, from the known levels on either side.

    In bigeminy those are of one kind, so it does no harm if they lie on T waves.
    """
    known = np.flatnonzero(~np.isnan(levels))
    if len(known) < 3:
        return np.zeros(len(times))
    t, y = times[known], levels[known]
    slopes = (y[2:] - y[:-2]) / np.maximum(t[2:] - t[:-2], 1)
    return np.interp(np.arange(len(times)), known[1:-1], slopes)


def levels_at(
    leads: np.ndarray, onsets: np.ndarray, ends: np.ndarray, fs: float
) -> np.ndarray:
    """Return the ST levels and the complexes' areas, shape (2, n_leads, n_beats).

    They are NaN where a bound is, or a sample that they need.
    """
    width, times = max(round(_LEVEL * fs), 1), np.arange(leads.shape[1])
    found = np.empty((2, len(leads), len(onsets)))
    for row, x in enumerate(leads):
        smooth = ndimage.convolve1d(x, np.full(width, 1 / width))
        places = onsets - 0.75 * width, ends + _ST_DELAY * fs
        baseline, st = np.interp(places, times, smooth, np.nan, np.nan)
        rises = _drift(onsets, baseline) * (places[1] - places[0])
        sums, gaps = (
            np.interp([onsets, ends], times, y.cumsum())
            for y in (np.nan_to_num(x), np.isnan(x))
        )
        areas = (sums[1] - sums[0] - baseline * (ends - onsets)) / fs
        found[:, row] = st - baseline - rises, np.where(gaps[0] == gaps[1], areas, np.nan)
    return found


def frontal_axis(areas: np.ndarray, leads: tuple[str, ...]) -> float:
    """Return the angle in degrees that best fits the areas of two or more limb leads."""
    limbs = {
        k: area
        for k, area in zip(map(lead_key, leads), areas, strict=True)
        if k in _LIMB_LEADS
    }
    known = {key: area for key, area in limbs.items() if np.isfinite(area)}
    # Recorders work the other four out from I and II, so those share any fault of theirs.
    if len(known) < 2 or {"i", "ii"} & (limbs.keys() - known):
        return np.nan
    degrees, gains = np.array([_LIMB_LEADS[key] for key in known]).T
    directions = gains * [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]
    found = np.array(list(known.values()))
    leftward, downward = fitted = np.linalg.lstsq(directions.T, found)[0]
    if np.linalg.norm(fitted @ directions - found) >= _MOST_MISFIT * np.linalg.norm(found):
        return np.nan  # the leads are mislabelled, or their areas all but cancel
    return float(np.degrees(np.arctan2(downward, leftward)))
