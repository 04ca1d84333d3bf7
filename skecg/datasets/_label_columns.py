"""Tell which columns of a table hold the records' names, their labels and their patients.

A heading that is not known can only be guessed at, and every guess gets a warning.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._arrays import warn

if TYPE_CHECKING:
    import pandas as pd

_NAME_COLUMN = re.compile(r"(?i)record.*|file.*|name|path|id|ecg_?id")
_SURE_NAME_COLUMN = re.compile(r"(?i)(record(ing)?|file)s?[ _.-]?(name|id|path)?|path")
_LABEL_COLUMN = re.compile(r"(?i)labels?|class(es)?|targets?|rhythm|diagnos[ei]s|dx|y")
_PERSON = r"(?i)(patient|subject|participant|person)s?[ _.-]?"
_IDENTITY = r"(id|identifier|uu?id|mrn|hash|no\.?|nr\.?|num|number|code|name|key|index|#)?"
_PATIENT_COLUMN = re.compile(f"{_PERSON}{_IDENTITY}|pid|pat_?id|mrn")
_GROUP_COLUMN = re.compile(rf"(?i)groups?[ _.-]?{_IDENTITY}")
_IDENTITY_WORD = re.compile(r"(?i)((gu|uu)?id|hash|pseudonym|token|key|number)\d*")
#: A heading such as "Study no.", which may number the patients.
_NUMBERING = re.compile(r"(?i)(.*[ _.-])?(id|no|nr|number|#)\.?")
#: Of those, the ones that number no outcome. An index that pandas saved has no heading.
_NO_LABEL = re.compile(
    r"(?i)(study|case|hospital|proband|serial|row)[ _.-]?(id|no|nr|number|#)\.?"
    r"|id|no\.|nr\.?|#|(unnamed: \d+)?"
)
_TRAIT_WORD = re.compile(
    r"(?i)(patient|subject|group)?s?(age|alter|sex|gender|weight|height|bmi|race|ethnic.*"
    r"|birth.*|dob|diagnos.*|status|history|count|type)"
)


def stems(names: Iterable[Any]) -> list[str]:
    """Return the names of files without their folders and extensions."""
    return [re.sub(r"\.[a-z]+$", "", Path(str(name).strip()).name) for name in names]


def are_known_headings(cells: list[str]) -> bool:
    """Say whether a row has a heading that is known."""
    patterns = _NAME_COLUMN, _LABEL_COLUMN, _PATIENT_COLUMN, _GROUP_COLUMN
    is_known = any(pattern.fullmatch(cell) for pattern in patterns for cell in cells)
    # A record may be called "record7", but a heading may have a digit too.
    return is_known and not re.search(r"\d", cells[0] if len(cells) > 2 else "".join(cells))


def has_own_headings(table: pd.DataFrame, known: set[str]) -> bool:
    """Say whether the first row is text that names no record and recurs in no column."""
    if len(table) < 2 or list(table) != list(range(table.shape[1])):
        return False
    first = table.iloc[0].tolist()
    if not all(isinstance(cell, str) and not cell.isdigit() for cell in first):
        return False
    recurs = any(cell in map(str, table[k][1:]) for k, cell in enumerate(first) if cell)
    return not recurs and not known & {*stems(first)}


def name_columns(table: pd.DataFrame) -> list[Any]:
    """Return the headings that look like that of the names, or else the first."""
    return [c for c in table if _NAME_COLUMN.fullmatch(str(c))] or list(table.columns[:1])


def name_column(table: pd.DataFrame, known: set[str]) -> Any:
    """Return the heading of the names, given those of the records."""
    cells = {column: stems(table[column]) for column in table}
    n_known = {column: len(known & {*cells[column]}) for column in table}
    # A heading such as "recording_date" only looks like that of the names.
    chosen = max(name_columns(table), key=n_known.__getitem__)
    if _SURE_NAME_COLUMN.fullmatch(str(chosen)):
        return chosen
    best = max(n_known, key=n_known.__getitem__)
    if not n_known[chosen]:  # numbers are no evidence: any count of rows has them too
        is_evident = n_known[best] > len(known) / 2 and not "".join(cells[best]).isdigit()
        return best if is_evident else chosen
    rivals = [
        c for c in table if n_known[c] >= n_known[chosen] and cells[c] != cells[chosen]
    ]
    if rivals and len(known) > 1:
        warn(
            f"The column {chosen!r} is taken for the records' names, though {rivals[0]!r} "
            "has them too. To choose, call one 'record'."
        )
    return chosen


def _words(heading: Any) -> list[str]:
    return re.findall(r"[A-Z]?[a-z]+\d*|[A-Z]+(?![a-z])\d*", str(heading))


def _is_trait(heading: Any) -> bool:
    return any(map(_TRAIT_WORD.fullmatch, _words(heading)))


def _naming_patients(headings: list[Any]) -> list[Any]:
    """Return the headings that surely are the patients', the likeliest first."""
    others = [h for h in headings if not _is_trait(h)]
    people = [h for h in others if re.match(_PERSON, str(h))]
    sure = [h for h in others if _PATIENT_COLUMN.fullmatch(str(h))]
    return sure + [h for h in people if any(map(_IDENTITY_WORD.fullmatch, _words(h)))]


def label_column(headings: list[Any]) -> Any:
    """Return the heading of the labels, from all but that of the names."""
    if sure := [h for h in headings if _LABEL_COLUMN.fullmatch(str(h))]:
        return sure[0]
    patients = _naming_patients(headings)
    others = [h for h in headings if h not in patients] or headings[:1]
    chosen = next((h for h in others if not _NO_LABEL.fullmatch(str(h))), others[0])
    if len(others) > 1:
        warn(
            f"Of the columns {others}, {chosen!r} alone is taken for the labels. To "
            "choose, call one 'label'; commas part a record's labels in it."
        )
    return chosen


def patient_column(table: pd.DataFrame, labels: Any) -> Any:
    """Return the heading of the patients, or None. `labels` is that of the labels."""
    if sure := _naming_patients(list(table)):
        return sure[0]
    others = [h for h in table if h != labels and not _is_trait(h)]
    # A group may also be an arm of a study.
    likely = [h for h in others if _GROUP_COLUMN.fullmatch(str(h))]
    likely += [h for h in others if re.match(f"{_PERSON}|group", str(h))]
    if likely:
        warn(
            f"The column {likely[0]!r} of labels is taken for the patients. If it does not "
            "name them, drop it; if it does, call it 'patient'."
        )
        return likely[0]
    for heading in (h for h in others if _NUMBERING.fullmatch(str(h))):
        if table[heading].duplicated().any() and table[heading].nunique() > 1:
            warn(
                "The table has no column 'patient', so each record counts as one. If "
                f"{heading!r} names them, call it 'patient'."
            )
    return None
