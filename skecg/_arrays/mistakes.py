"""Notice input that is legal, but most likely not what the user meant."""

import sys
import warnings

import numpy as np

_MOST_LEADS, FEWEST_TIMES = 16, 500
# Shorter input gets a warning. scikit-learn's checks pass up to 300 rows of ten columns.
_MOST_CHANNELS, _FEWEST_STEPS = 24, 50
_CHECKED_ROWS, _CHECKED_TIMES = 300, 10
_ONE_HEART = 0.5  # the median correlation of leads' slopes; other patients' is near 0


def warn(message: str) -> None:
    """Warn from the user's line, however deep in a pipeline or a search this is."""
    frame, level = sys._getframe(), 1
    libraries = ("skecg.", "sklearn.")
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(libraries):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def check_time_is_last(array: np.ndarray, name: str, is_table: bool = False) -> None:
    """Refuse, or warn of, an array whose last axis looks like leads."""
    if array.ndim < 2:
        return
    n_rows, n_times = array.shape[-2:]
    message = (
        f"{name} has shape {array.shape}, which looks like (n_times, n_leads). Time is "
        f"taken to be the last axis: pass axis=-2, or transpose it with "
        + (f"{name}.T." if array.ndim == 2 else f"{name}.transpose(0, 2, 1).")
    )
    if is_table:
        message += (
            " Drop any column of times first, as skecg.io.read_record does for a file."
        )
    if n_times <= _MOST_LEADS and n_rows >= FEWEST_TIMES:
        raise ValueError(message)
    is_check = array.ndim == 2 and n_rows <= _CHECKED_ROWS and n_times <= _CHECKED_TIMES
    is_tall = n_times <= _MOST_CHANNELS and n_rows >= max(_FEWEST_STEPS, 4 * n_times)
    if is_tall and not is_check:
        warn(f"{message} If the shape is meant, pass axis=-1.")


def check_rows_are_records(rows: np.ndarray, fs: float) -> None:
    """Warn if a batch of one-lead records is plainly the leads of one."""
    cell = max(round(0.04 * fs), 1)
    count = min(rows.shape[1] // cell - 1, 500)
    if not 8 <= len(rows) <= _MOST_LEADS or count < 75:
        return
    slopes = np.abs(
        np.diff(rows[:, : (count + 1) * cell : max(cell // 4, 1)].astype(float))
    )
    slopes = slopes[:, : slopes.shape[1] // 4 * 4].reshape(len(rows), -1, 4).sum(axis=2)
    with np.errstate(all="ignore"):
        likeness = np.nan_to_num(np.corrcoef(slopes))[np.triu_indices(len(rows), 1)]
    if np.median(likeness) > _ONE_HEART:
        warn(
            f"The {len(rows)} signals of X beat together, like the leads of one record, "
            "but 2-D input is a batch of records. Pass [X] so that the leads inform each "
            "other, or set cross_lead=False."
        )
