"""Tell which columns of a table hold samples, which the time, and which the notes."""

import re
from dataclasses import dataclass

import numpy as np

from ....base._record import default_name, millivolts_in
from ..._channels import Channel, is_ecg_name, is_signal
from ..._errors import NoRecordingError
from ..._request import Request
from .cells import NO_SAMPLE
from .header import ANNOTATIONS, Header, seconds_in
from .table import Layout
from .timing import is_ramp

_TIME_NAME = re.compile(
    r"(?i)t|.*(time|zeit|tiempo|temps|tempo|elapsed|время).*|date|datum"
)
_COUNT_NAME = re.compile(
    r"(?i)#|n|no\.?|nr\.?|id|idx|index|row|unnamed.*|sample.*|count(er)?"
)
_FACT_NAME = re.compile(
    r"(?i).*(patient|subject|record|file|label|class|diagnos|rhythm|gender|sex|fold).*"
    r"|(.*[_ ])?(id|age|name|target|dx)"
)
_FEW_ROWS = 100


def _time_column(layout: Layout, header: Header, request: Request) -> int | None:
    names, wanted = [name.casefold() for name in header.names], request.time_column
    if wanted is not None:
        options = {name: i for i, name in enumerate(names) if name} | {
            str(i): i for i in range(len(names))
        }
        if str(wanted).casefold() not in options:
            raise ValueError(
                f"time_column is {wanted!r}, but the columns are {header.names}."
            )
        return options[str(wanted).casefold()]
    return next(iter(_time_columns(layout, header)), None)


def _time_columns(layout: Layout, header: Header) -> list[int]:
    """Return the columns that tell time, numbers first, as they are the more exact."""
    numbers = [
        i
        for i, (name, unit) in enumerate(zip(header.names, header.units, strict=True))
        if layout.kinds[i] == "number"
        and (
            _TIME_NAME.fullmatch(name)
            or seconds_in(name)
            or (not name and seconds_in(unit))
        )
    ]
    return numbers + [i for i, kind in enumerate(layout.kinds) if kind == "clock"]


def _holds_samples(layout: Layout, name: str, column: int) -> bool:
    if layout.kinds[column] != "empty":
        return layout.kinds[column] == "number"
    # It is a lead that is off at first, or else what a last separator leaves.
    cells = (row[column] for row in layout.first_rows[:10] if len(row) > column)
    return bool(name) or any(cell.strip().lower() in NO_SAMPLE for cell in cells)


def _has_names_of_records(layout: Layout, column: int) -> bool:
    cells = [row[column] for row in layout.first_rows if len(row) > column]
    return layout.kinds[column] == "text" and len(set(cells)) > 0.9 * len(cells)


def _is_new_in_each_row(layout: Layout, column: int) -> bool:
    """Say whether a column keeps changing, yet is no count, no time and no signal."""
    if layout.kinds[column] != "number":
        return _has_names_of_records(layout, column)
    x = layout.numbers(column)
    is_changing = len(x) > _FEW_ROWS and (np.abs(np.diff(x)) > 0).mean() > 0.5
    return bool(is_changing) and not is_ramp(x) and not is_signal(x)


@dataclass(frozen=True)
class Columns:
    """The positions of the columns, by what they hold."""

    samples: list[int]
    channels: list[Channel]  #: of each of those, as yet without a rate and a length
    time: int | None
    notes: int | None

    @classmethod
    def of(
        cls, layout: Layout, header: Header, is_known: bool, request: Request
    ) -> "Columns":
        """Sort the columns. `is_known` says that the header is that of a known device."""
        # A device that states its rate stamps rows as they arrive, if at all.
        time = None if is_known else _time_column(layout, header, request)
        folded = [name.casefold() for name in header.names]
        notes = folded.index(ANNOTATIONS) if ANNOTATIONS in folded else None
        taken = {time, notes, *_time_columns(layout, header)}
        samples = [
            i
            for i, name in enumerate(header.names)
            if i not in taken and _holds_samples(layout, name, i)
        ]
        # Leading columns that only rise count rows or tell time, whatever their names.
        while len(samples) > 1 and not is_known and is_ramp(layout.numbers(samples[0])):
            first = samples.pop(0)
            if not _COUNT_NAME.fullmatch(header.names[first]) and time is None:
                time = first
        if not samples:
            raise NoRecordingError("The table has no column of samples.")
        channels = [
            Channel(
                header.names[i] or default_name(k),
                header.units[i] or header.unit,
                None,
                0,
                header.is_ecg[i] if header.is_ecg else bool(header.units[i]) or None,
            )
            for k, i in enumerate(samples)
        ]
        return cls(samples, channels, time, notes)


def refuse_a_list_of_records(layout: Layout, header: Header, chosen: list[int]) -> None:
    """Refuse a table with a row for each record, whose ages and labels are no samples."""
    facts = [
        i
        for i, name in enumerate(header.names)
        if _FACT_NAME.fullmatch(name) and not _TIME_NAME.fullmatch(name)
    ]
    is_listing = facts or any(
        _has_names_of_records(layout, i) for i in range(len(layout.kinds))
    )
    is_claimed = header.fs or any(
        millivolts_in(header.units[i] or header.unit)
        or (is_ecg_name(header.names[i]) and not _FACT_NAME.fullmatch(header.names[i]))
        for i in chosen
    )
    if is_claimed or not is_listing:
        return
    columns = [layout.numbers(i) for i in chosen]
    varied = [x for x in columns if len(np.unique(x[np.isfinite(x)])) > 1]
    may_be_off = not varied and len(layout.first_rows) > _FEW_ROWS  # a lead, at first
    # Sorted by date or by age, measures drift as signals do. But beside a signal, the
    # patient and the label would last for many rows.
    if any(_is_new_in_each_row(layout, i) for i in facts) or not (
        may_be_off or any(is_signal(x) and not is_ramp(x) for x in varied)
    ):
        raise NoRecordingError(
            "This is a table of labels or measures with a row for each record, and no ECG. "
            "If a column is an ECG after all, name it with leads."
        )
