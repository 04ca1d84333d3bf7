"""Part a table in the long form, where a column says whose sample each row is."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from ..._channels import is_ecg_name
from ..._request import Request
from .cells import is_missing, is_value
from .columns import Columns, time_columns
from .header import Header
from .lines import Lines, split_rows
from .table import Layout

_LEAD_KEY = re.compile(r"(?i)(lead|channel|signal|variable)([ _]?(name|label|id))?")
_RECORD_KEY = re.compile(
    r"(?i)(patient|subject|participant)([ _]?id)?|(record|recording|ecg|exam)[ _]?id"
)
_FEWEST_ROWS = 50  # of a usual signal; keys that change more often are no signals' names


@dataclass(frozen=True)
class Stacked:
    """One of the signals in such a table."""

    lines: Lines
    lead: str  #: empty if the table parts only records

    def adjusted(self, columns: Columns, header: Header) -> Columns:
        """Name the lead. An index without a heading counts the other signals' rows too."""
        if columns.time is not None and not header.names[columns.time]:
            columns = replace(columns, time=None, count=None)
        if self.lead and len(columns.channels) == 1:
            return replace(columns, channels=[replace(columns.channels[0], name=self.lead)])
        return columns


def _keys(layout: Layout, header: Header) -> list[int]:
    """Return the columns that may tell the signals apart."""
    columns = list(enumerate(zip(header.names, layout.kinds, strict=True)))
    # A column of numbers that is called "lead" holds the samples.
    leads = [
        i for i, (name, kind) in columns if _LEAD_KEY.fullmatch(name) and kind == "text"
    ]
    if not leads and time_columns(layout, header):
        return []  # the times will show whether it is one recording
    return leads + [i for i, (name, _) in columns if _RECORD_KEY.fullmatch(name)]


def one_of_the_stacked(
    lines: Lines, layout: Layout, header: Header, request: Request
) -> Stacked | None:
    """Return the signal that was asked for, or None if the table has but one."""
    keys = _keys(layout, header)
    if not keys or not any(
        i not in keys and k == "number" for i, k in enumerate(layout.kinds)
    ):
        return None
    n_above = len(layout.preamble)

    def keyed_lines() -> Iterator[tuple[tuple[str, ...], str]]:
        """Yield each line with its key, which a line without one takes from that above."""
        key: tuple[str, ...] = ()
        for line in islice(lines(), n_above, None):
            row = next(split_rows([line], layout.separator))
            own = tuple(row[i].strip() for i in keys) if len(row) > max(keys) else key
            if own != key and any(map(is_value, row)) and not any(map(is_missing, own)):
                key = own
            yield key, line

    counts = Counter(key for key, _ in keyed_lines() if key)
    if len(counts) < 2 or counts.total() < _FEWEST_ROWS * len(counts):
        return None
    has_leads = bool(_LEAD_KEY.fullmatch(header.names[keys[0]]))
    if has_leads and not any(is_ecg_name(key[0]) for key in counts):
        return None  # it is a state, such as "on" and "off"
    shown = ", ".join(" ".join(key) for key in islice(counts, 12))
    found = f"The table holds {len(counts):,} signals in the long form: {shown}"
    chosen = request.one_of(
        list(counts), found + (" and more." if len(counts) > 12 else ".")
    )

    def own_lines() -> Iterator[str]:
        yield from layout.preamble
        yield from (line for key, line in keyed_lines() if key == chosen)

    return Stacked(own_lines, chosen[0] if has_leads else "")
