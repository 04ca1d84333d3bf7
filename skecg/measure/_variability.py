"""Heart-rate variability, as the Task Force (1996) defines it."""

import numpy as np
from scipy import interpolate, ndimage, signal

TIME_MEASURES = ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "sdsd_ms", "pnn50_percent")
LONG_MEASURES = ("sdann_ms", "sdnn_index_ms", "triangular_index")
SPECTRAL_MEASURES = ("vlf_ms2", "lf_ms2", "hf_ms2", "lf_nu", "hf_nu", "lf_hf_ratio")
_FEWEST = 3  # intervals, or changes between them
# The Task Force's: the seconds in a segment, those that a histogram needs, and its bin.
_SEGMENT, _HISTOGRAM_SECONDS, _BIN_MS = 300, 1200, 1000 / 128
# Its bands in Hz, each with the seconds of recording that it needs.
_BANDS = {
    "vlf_ms2": (0.0033, 0.04, 300),
    "lf_ms2": (0.04, 0.15, 120),
    "hf_ms2": (0.15, 0.4, 60),
}
# By judgement. A recording of just the length that is needed has its beats a little inside.
_LEAST_COVER, _LEAST_LENGTH = 0.8, 0.9
_LONG_GAP, _LEVEL_BEATS = 6.0, 61  # s, and about a minute; by judgement too
_FS = 4  # Hz


def _in_time(nn: np.ndarray, changes: np.ndarray) -> dict[str, float]:
    found = {"mean_nn_ms": nn.mean(), "sdnn_ms": nn.std(ddof=1)}
    if len(changes) >= _FEWEST:
        found["rmssd_ms"], found["sdsd_ms"] = (
            np.sqrt(np.mean(changes**2)),
            changes.std(ddof=1),
        )
        found["pnn50_percent"] = 100 * np.sum(np.abs(changes) > 50) / (len(changes) + 1)
    return found


def _over_long(nn: np.ndarray, times: np.ndarray, speed: float) -> dict[str, float]:
    found, segments = {}, (times // _SEGMENT).astype(int)
    parts = np.split(nn, np.flatnonzero(np.diff(segments)) + 1)
    parts = [part for part in parts if part.sum() * speed / 1000 >= _SEGMENT / 2]
    if len(parts) >= _FEWEST:
        found["sdann_ms"] = np.std([part.mean() for part in parts], ddof=1)
        found["sdnn_index_ms"] = np.mean([part.std(ddof=1) for part in parts])
    if nn.sum() * speed / 1000 >= _LEAST_LENGTH * _HISTOGRAM_SECONDS:
        bins = np.arange(0, nn.max() + _BIN_MS, _BIN_MS)
        found["triangular_index"] = len(nn) / np.histogram(nn, bins)[0].max()
    return found


def _filled(
    nn: np.ndarray, times: np.ndarray, follows_gap: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return times and intervals without gaps, and the share that is not a long gap's.

    A spline would swing about in a gap. A line crosses a short one, but across a long one
    it would be a slow wave, so that gets the mean of the beats around.
    """
    usual, level = np.median(np.diff(times)), ndimage.uniform_filter1d(nn, _LEVEL_BEATS)
    parts, lost = [np.array([times, nn])], 0.0
    for k in np.flatnonzero(follows_gap[1:]):
        ends, gap = np.s_[k : k + 2], times[k + 1] - times[k]
        inside = np.linspace(times[k], times[k + 1], int(gap / usual + 1.5))[1:-1]
        shores = (level if gap > _LONG_GAP else nn)[ends]
        parts.append(np.array([inside, np.interp(inside, times[ends], shores)]))
        lost += gap * (gap > _LONG_GAP)
    knots, values = np.hstack(parts)
    order = np.argsort(knots)
    return knots[order], values[order], 1 - lost / (times[-1] - times[0])


def _in_frequency(
    nn: np.ndarray, times: np.ndarray, follows_gap: np.ndarray
) -> dict[str, float]:
    """Integrate Welch's spectrum, by NeuroKit2's conventions so that the two compare."""
    seconds, (knots, values, cover) = times[-1] - times[0], _filled(nn, times, follows_gap)
    spline = interpolate.make_interp_spline(knots, values, k=2)
    length = 2 * int(seconds * _FS / 4 + 1)  # of a window, which is half the recording
    even = spline(np.linspace(times[0], times[-1], 2 * length, endpoint=False))
    hertz, power = signal.welch(
        even - even.mean(),
        2 * length / seconds,
        nperseg=length,
        nfft=2 * length,
        detrend=False,
    )
    found = {}
    for name, (low, high, needed) in _BANDS.items():
        if seconds >= _LEAST_LENGTH * needed:
            # A window must hold two cycles.
            inside = (hertz >= max(low, 3.999 / seconds)) & (hertz < high)
            found[name] = np.trapezoid(power[inside], hertz[inside]) / cover
    if "lf_ms2" in found and found["hf_ms2"] > 1e-9:  # a steady pacemaker has no ratio
        ratio = found["lf_hf_ratio"] = found["lf_ms2"] / found["hf_ms2"]
        found["lf_nu"], found["hf_nu"] = 100 * ratio / (1 + ratio), 100 / (1 + ratio)
    return found


def variability(
    nn_ms: np.ndarray, times: np.ndarray, speed: float = 1.0
) -> dict[str, float]:
    """Return the measures that can be had from the interval before each beat.

    An interval is NaN unless it is between normal beats. `times` are the beats' in seconds.
    Segments and bands are scaled for a heart that is `speed` times as fast as a human's.
    """
    is_known, changes = ~np.isnan(nn_ms), np.diff(nn_ms)
    if len(nn := nn_ms[is_known]) < _FEWEST:
        return {}
    times = speed * (times[is_known] - times[is_known][0] + nn[0] / 1000)
    found = _in_time(nn, changes[~np.isnan(changes)]) | _over_long(nn, times, speed)
    seconds, least = nn.sum() * speed / 1000, _LEAST_LENGTH * _BANDS["hf_ms2"][2]
    if seconds >= _LEAST_COVER * times[-1] and times[-1] >= least:
        found |= _in_frequency(nn, times, ~np.roll(is_known, 1)[is_known])
    return found
