"""Sum the beats of a recording up in one row."""

import numpy as np

from .._records import STANDARD_LEADS, lead_key, millivolts_in
from ..beats import PAUSE
from ..quality import THRESHOLD
from ._levels import frontal_axis
from ._reading import Reading
from ._variability import LONG_MEASURES, SPECTRAL_MEASURES, TIME_MEASURES, variability

_ST_MEASURES = {f"st_{lead_key(lead)}_mv": lead_key(lead) for lead in STANDARD_LEADS}
#: The columns of `Measurements`.
MEASURES = (
    *("duration_s", "usable_percent", "n_beats", "heart_rate_bpm"),
    *("p_wave_percent", "p_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms", "qtc_bazett_ms"),
    *("qrs_axis_deg", "n_supraventricular", "n_ventricular", "n_pauses", "longest_rr_ms"),
    *TIME_MEASURES,
    *LONG_MEASURES,
    *SPECTRAL_MEASURES,
    *("st_lowest_mv", "st_highest_mv", *_ST_MEASURES),
)
# By judgement: the fewest beats for a median, and the least share of normal beats for them
# to stand for the record.
_FEWEST, _LEAST_NORMAL = 2, 0.1
# The least share of beats with a P wave, and the most seconds by which half of their PR
# intervals differ from the median. Chosen on hand-held records that were not trained on.
_LEAST_P_SHARE, _MOST_PR_SPREAD = 0.7, 0.03
# By judgement: an interval of so many times those beside it spans a blocked or missed beat,
# unless over this share do. A deep sinus arrhythmia has one with every breath.
_DOUBLED, _MOST_DOUBLED = 1.75, 0.125
_HEIGHTS = (0.02, 30.0)  # mV; complexes beyond these are in another unit than was said
_MOST_ST_ERROR = 0.05  # mV; half of what counts as a raised or lowered ST segment


def median_of(values: np.ndarray) -> float:
    """Return the median of the values that are known, or NaN if they are too few."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) >= _FEWEST else np.nan


def _error_of_median(values: np.ndarray) -> float:
    # 1.86 turns the median deviation of a normal law into that of its median, over root n.
    deviation = median_of(np.abs(values - median_of(values)))
    return 1.86 * deviation / max(np.sum(~np.isnan(values)), 1) ** 0.5


def typical(reading: Reading) -> np.ndarray:
    """Mark the usable normal beats, or all usable ones if hardly any are normal."""
    is_usable = reading.quality >= THRESHOLD
    is_normal = is_usable & (reading.labels == "N")
    return is_normal if is_normal.sum() >= _LEAST_NORMAL * is_usable.sum() else is_usable


def intervals(bounds: np.ndarray, human_fs: float) -> dict[str, float]:
    """Return some beats' median intervals in samples, and the share with a P wave."""
    p_onset, p_end, onset, end, _, t_end = bounds
    pr, n_beats = onset - p_onset, np.count_nonzero(~np.isnan(onset))
    p_share = np.count_nonzero(~np.isnan(pr)) / n_beats if n_beats else np.nan
    found = {
        "p_share": p_share,
        "qrs": median_of(end - onset),
        "qt": median_of(t_end - onset),
    }
    spread = median_of(np.abs(pr - median_of(pr)))
    # P waves that come at any time before the complexes do not cause them.
    is_conducted = p_share >= _LEAST_P_SHARE and spread <= _MOST_PR_SPREAD * human_fs
    found["p"] = median_of(p_end - p_onset) if p_share >= _LEAST_P_SHARE else np.nan
    return found | {"pr": median_of(pr) if is_conducted else np.nan, "pr_spread": spread}


def corrected_qt(qt: float, reading: Reading, power: float = 1 / 3) -> float:
    """Divide a QT interval by a power of the RR interval in seconds, as Fridericia did.

    That is the mean of their middle half. Dropped beats would lengthen the mean of all, and
    bigeminy has no steady median.
    """
    known = np.sort(reading.rr[~np.isnan(reading.rr)])
    middle = known[len(known) // 4 : len(known) - len(known) // 4]
    return qt / (middle.mean() / reading.fs) ** power if len(middle) else np.nan


def _without_doubled(nn: np.ndarray) -> np.ndarray:
    is_doubled = nn > _DOUBLED * np.fmax(np.r_[np.nan, nn[:-1]], np.r_[nn[1:], np.nan])
    are_rare = is_doubled.sum() <= _MOST_DOUBLED * np.isfinite(nn).sum()
    return np.where(is_doubled & are_rare, np.nan, nn)


def rhythm_measures(reading: Reading) -> dict[str, float]:
    """Return those of the counts, rates and variability that can be measured."""
    fs, labels = reading.fs, reading.labels
    is_usable, rr = reading.quality >= THRESHOLD, reading.rr / fs * 1000
    found: dict[str, float] = {"n_beats": is_usable.sum()}
    if not is_usable.any():  # none were seen, which is not to say that there are none
        return found
    pauses = np.diff(reading.pauses).ravel() / fs * 1000
    found["n_pauses"] = len(pauses)
    found["n_supraventricular"] = np.sum(is_usable & (labels == "S"))
    found["n_ventricular"] = np.sum(is_usable & (labels == "V"))
    if len(known := rr[~np.isnan(rr)]):
        found["heart_rate_bpm"] = 60_000 / known.mean()
    found["longest_rr_ms"] = max([*known, *pauses], default=np.nan)
    is_normal = is_usable & (labels == "N")
    is_nn = is_normal & np.roll(is_normal, 1) & (reading.rr <= PAUSE * reading.human_fs)
    nn = _without_doubled(np.where(is_nn, rr, np.nan))
    return found | variability(nn, reading.samples / fs, fs / reading.human_fs)


def _voltages(
    reading: Reading, leads: tuple[str, ...], units: tuple[str, ...]
) -> dict[str, float]:
    beats, keys = typical(reading), list(map(lead_key, leads))
    sizes = np.array([millivolts_in(unit) or np.nan for unit in units])
    st = sizes * [median_of(levels[beats]) for levels in reading.st_levels]
    errors = sizes * [_error_of_median(levels[beats]) for levels in reading.st_levels]
    heights = sizes * [median_of(heights[beats]) for heights in reading.sizes]
    st[~((errors <= _MOST_ST_ERROR) & (heights == heights.clip(*_HEIGHTS)))] = np.nan
    found = {name: st[keys.index(key)] for name, key in _ST_MEASURES.items() if key in keys}
    found["st_lowest_mv"], found["st_highest_mv"] = np.fmin.reduce(st), np.fmax.reduce(st)
    areas = np.array([median_of(areas[beats]) for areas in reading.qrs_areas])
    # Counts give an angle too, as long as all the leads are in them.
    areas = areas if np.isnan(sizes).all() else areas * sizes
    return found | {"qrs_axis_deg": frontal_axis(areas, leads)}


def summary(
    reading: Reading, leads: tuple[str, ...], units: tuple[str, ...]
) -> dict[str, float]:
    """Return `MEASURES`, given the name and the unit of each lead."""
    found = (
        dict.fromkeys(MEASURES, np.nan)
        | rhythm_measures(reading)
        | _voltages(reading, leads, units)
    )
    found["duration_s"], found["usable_percent"] = (
        reading.n_times / reading.fs,
        100 * reading.usable,
    )
    waves = intervals(reading.bounds[:, typical(reading)], reading.human_fs)
    found |= {
        f"{name}_ms": waves[name] / reading.fs * 1000 for name in ("p", "pr", "qrs", "qt")
    }
    found["p_wave_percent"] = 100 * waves["p_share"]
    found["qtc_ms"] = corrected_qt(found["qt_ms"], reading)
    found["qtc_bazett_ms"] = corrected_qt(found["qt_ms"], reading, 1 / 2)
    return {name: float(found[name]) for name in MEASURES}
