"""Tell a table with a row for each record from one with a row for each sample."""

import re
from itertools import islice

import numpy as np

from ...._records import millivolts_in
from ..._channels import is_ecg_name, is_signal
from ..._errors import NoRecordingError
from .cells import numbers_among
from .columns import time_columns
from .header import Header
from .lines import Lines, split_rows
from .table import Layout
from .timing import is_ramp

_FACT_NAME = re.compile(
    r"(?i).*(patient|subject|record|file|label|class|diagnos|rhythm|gender|sex|fold).*"
    r"|(.*[_ ])?(id|age|name|target|dx)"
)
#: A database gives each row a key of its own, a sample's too.
_ROW_KEY = re.compile(r"(?i)id|(row|sample).*|.*(time|date).*")
_FEW_ROWS = 100
_TELLING_ROWS = 30_000  # a minute at 500 Hz, as the electrodes may be put on late
_LEAST_LIKENESS = 0.25  # in so many rows, the slightest order would be more than chance


def _is_unique(cells: list[str]) -> bool:
    return len(set(cells)) > 0.9 * len(cells)  # a few may be empty


def _is_even(times: np.ndarray) -> bool:
    """Say whether times rise as those of samples do, and not as those of visits."""
    steps = np.diff(times[np.isfinite(times)])
    return is_ramp(times) and bool(np.quantile(steps, 0.9) < 3 * np.quantile(steps, 0.6))


def _is_new_in_most_rows(x: np.ndarray) -> bool:
    """Say whether numbers keep changing, yet are no count and no signal."""
    is_changing = len(x) > _FEW_ROWS and (np.abs(np.diff(x)) > 0).mean() > 0.5
    return bool(is_changing) and not is_ramp(x) and not is_signal(x, _LEAST_LIKENESS)


def refuse_a_list_of_records(
    lines: Lines, layout: Layout, header: Header, chosen: list[int]
) -> None:
    """Refuse a table with a row for each record, whose ages and labels are no samples."""
    rows, kinds = layout.first_rows, layout.kinds

    def cells(column: int) -> list[str]:
        return [row[column] for row in rows if len(row) > column]

    facts = [i for i, name in enumerate(header.names) if _FACT_NAME.fullmatch(name)]
    keys = [i for i, kind in enumerate(kinds) if kind == "text" and _is_unique(cells(i))]
    if not (facts or keys) or header.fs:
        return
    for i in chosen:
        is_lead = is_ecg_name(header.names[i]) and i not in facts
        if is_lead or millivolts_in(header.units[i] or header.unit):
            return
    if any(_is_even(layout.numbers(i)) for i in time_columns(layout, header)):
        return
    below = islice(lines(), len(layout.preamble), _TELLING_ROWS)
    rows = list(split_rows(below, layout.separator))
    numbers = {
        i: numbers_among(cells(i), layout.decimal)
        for i in {*chosen, *facts}
        if kinds[i] != "text"
    }
    varied = [x for i in chosen if len(np.unique((x := numbers[i])[np.isfinite(x)])) > 1]
    may_be_off = not varied and len(rows) > _FEW_ROWS  # a lead, at first
    has_signal = any(is_signal(x, _LEAST_LIKENESS) and not is_ramp(x) for x in varied)
    # Sorted by date or by age, measures drift as signals do. But beside a signal, the
    # patient and the label would last for many rows.
    has_many_records = any(
        i in keys or (i in numbers and _is_new_in_most_rows(numbers[i]))
        for i in facts
        if not _ROW_KEY.fullmatch(header.names[i])
    )
    if has_many_records or not (may_be_off or has_signal):
        raise NoRecordingError(
            "This holds no ECG. It may be notes, an export that was cut off, or a table of "
            "labels or measures. If a column is an ECG after all, name it with leads."
        )
