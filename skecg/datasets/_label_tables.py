"""Read a table that gives each record its labels, and perhaps its patient."""

from __future__ import annotations

import ast
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io import SHEET_SUFFIXES, find_encoding, naming, read_sheets
from ._paths import name_of

if TYPE_CHECKING:
    import pandas as pd

_NAME_COLUMN = re.compile(r"(?i)record.*|file.*|name|path|id|ecg_?id")
_LABEL_COLUMN = re.compile(r"(?i)labels?|class(es)?|targets?|rhythm|diagnos[ei]s|dx|y")
_PERSON = r"(?i)(patient|subject|participant|person)s?[ _.-]?"
_IDENTITY = r"(id|identifier|uu?id|mrn|hash|no\.?|nr\.?|num|number|code|name|key|index|#)?"
#: The likelier first: a group may also be an arm of a study.
_PATIENT_COLUMNS = [
    re.compile(f"{_PERSON}{_IDENTITY}|pid|pat_?id|mrn"),
    re.compile(rf"(?i)groups?[ _.-]?{_IDENTITY}"),
]
_IDENTITY_WORD = re.compile(r"(?i)((gu|uu)?id|hash|pseudonym|token|key|number)\d*")
#: The end of a heading such as "Study no.", which may number the patients.
_NUMBERING = re.compile(
    r"(?i)(?!.*(label|class|rhythm|diag|dx))(.*[ _.-])?(id|no|nr|number|#)\.?"
)
_TRAIT_WORD = re.compile(
    r"(?i)(patient|subject|group)?s?(age|alter|sex|gender|weight|height|bmi|race|ethnic.*"
    r"|birth.*|dob|diagnos.*|status|history|count|type)"
)
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def _is_heading(cells: list[str]) -> bool:
    patterns = _NAME_COLUMN, _LABEL_COLUMN, *_PATIENT_COLUMNS
    is_known = any(pattern.fullmatch(cell) for pattern in patterns for cell in cells)
    # A record may be called "record7", but a heading may have a digit too.
    return is_known and not re.search(r"\d", cells[0] if len(cells) > 2 else "".join(cells))


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    """Take a table's first row for its headings."""
    first = [str(cell).strip() for cell in table.iloc[0]]
    table = table[1:].set_axis(first, axis=1).reset_index(drop=True)
    return table.loc[:, ~table.columns.duplicated()]


def _starts_with_headings(table: pd.DataFrame, known: set[str]) -> bool:
    """Say whether the first row has headings of the user's own, as it names no record."""
    if len(table) < 2 or list(table) != list(range(table.shape[1])):
        return False
    first = table.iloc[0].tolist()
    is_text = all(isinstance(cell, str) for cell in first)
    return is_text and not re.search(r"\d", first[0]) and not known & {*_stems(first)}


def _read_file(path: Path) -> pd.DataFrame:
    import pandas as pd

    if path.suffix.lower() in SHEET_SUFFIXES:
        name, table = next(iter(read_sheets(path).items()))
        if not name:  # Parquet has headings of its own, and may have the names as its index
            return table.reset_index(drop=not any(table.index.names))
        table = table.astype(str)
    else:
        encoding = find_encoding(path)
        separator = max(",;\t", key=path.read_text(encoding).partition("\n")[0].count)
        options: dict[str, Any] = {"dtype": str, "keep_default_na": False}
        table = pd.read_csv(path, sep=separator, header=None, encoding=encoding, **options)
    first = [str(cell).strip() for cell in table.iloc[0]] if len(table) else []
    return _headed(table) if _is_heading(first) else table


def read_table(labels: Any) -> pd.DataFrame:
    """Return labels as a table of their own, from a file or from memory."""
    import pandas as pd

    if isinstance(labels, dict | pd.Series):
        return pd.DataFrame(list(labels.items()), columns=["record", "label"])
    if isinstance(labels, pd.DataFrame):
        return labels.copy()
    with naming(Path(labels)):
        return _read_file(Path(labels))


def _stems(names: Iterable[Any]) -> list[str]:
    return [re.sub(r"\.[a-z]+$", "", Path(str(name).strip()).name) for name in names]


def _name_columns(table: pd.DataFrame) -> list[Any]:
    return [c for c in table if _NAME_COLUMN.fullmatch(str(c))] or list(table.columns[:1])


def names_in(table: pd.DataFrame) -> set[str]:
    """Return whatever in a table of labels may be the name of a record."""
    columns = [table.index, *(table[column] for column in _name_columns(table))]
    return {stem for column in columns for stem in _stems(column)}


def _split(cell: Any) -> tuple:
    if isinstance(cell, str) and cell.startswith(("[", "(")):  # a list, as pandas saves it
        with suppress(ValueError, SyntaxError, TypeError):
            if isinstance(listed := ast.literal_eval(cell), list | tuple):
                return tuple(map(str, listed))
    if isinstance(cell, str):
        return tuple(filter(None, map(str.strip, re.split("[,;|]", cell))))
    if isinstance(cell, list | tuple | set | np.ndarray):
        return tuple(cell)
    return () if cell is None or cell != cell else (cell,)


def _words(heading: Any) -> list[str]:
    return re.findall(r"[A-Z]?[a-z]+\d*|[A-Z]+(?![a-z])\d*", str(heading))


def _label_column(headings: list[Any]) -> Any:
    """Return the heading of the labels, and warn if another column is as likely."""
    if sure := [h for h in headings if _LABEL_COLUMN.fullmatch(str(h))]:
        return sure[0]
    others = [h for h in headings if not _PATIENT_COLUMNS[0].fullmatch(str(h))]
    if len(others) == len(headings):  # the patients may then be under another heading
        others = [h for h in others if not _NUMBERING.fullmatch(str(h))] or others
    if len(others) > 1 and isinstance(others[0], str):
        warnings.warn(
            f"Of the columns {others}, {others[0]!r} alone is taken for the labels. To "
            "choose, call one 'label'; commas part a record's labels in it.",
            stacklevel=3,
        )
    return (others or headings)[0]


def _patient_column(headings: list[Any]) -> Any:
    """Return the heading of the patients, or None."""
    others = [h for h in headings if not any(map(_TRAIT_WORD.fullmatch, _words(h)))]
    people = [h for h in others if re.match(_PERSON, str(h))]
    sure = [h for h in others if _PATIENT_COLUMNS[0].fullmatch(str(h))]
    sure += [h for h in people if any(map(_IDENTITY_WORD.fullmatch, _words(h)))]
    sure += [h for h in others if _PATIENT_COLUMNS[1].fullmatch(str(h))]
    likely = people + [h for h in others if re.match("(?i)group", str(h))]
    if likely and not sure:
        warnings.warn(
            f"The column {likely[0]!r} of labels is taken for the patients. If it does not "
            "name them, drop it; if it does, call it 'patient'.",
            stacklevel=3,
        )
    return next(iter(sure + likely), None)


def _patients(table: pd.DataFrame, records: list[str | None]) -> list[Any]:
    """Return each row's patient. A record that has none is a patient of its own."""
    if (column := _patient_column(list(table))) is None:
        for heading in filter(_NUMBERING.fullmatch, map(str, table)):
            if table[heading].duplicated().any() and table[heading].nunique() > 1:
                warnings.warn(
                    "No column of labels is taken for the patients, so each record counts "
                    f"as one. If {heading!r} names them, call it 'patient'.",
                    stacklevel=3,
                )
        return records
    is_given = table[column].notna() & (table[column].astype(str).str.strip() != "")
    return table[column].astype(object).where(is_given, records).tolist()


def _records_named(names: pd.Series, found: dict[str, Path]) -> list[str | None]:
    """Return the record that each cell names: by its stem, or else with its folders too."""
    by_ending = defaultdict(list)
    for record, path in found.items():
        parts = (*path.parent.parts, name_of(path))
        for k in range(len(parts)):
            by_ending[parts[k:]].append(record)
    stems, records = _stems(names), []
    counts = Counter(stems)
    for name, stem in zip(names, stems, strict=True):
        own = by_ending[stem,]
        if len(own) > 1 or counts[stem] > 1:
            own = by_ending[*Path(str(name).strip()).parent.parts, stem]
        if len(own) > 1:
            raise ValueError(
                f"{own[0]} and {own[1]} have the same name. Give their folders in labels."
            )
        records.append(own[0] if own else None)
    return records


def labelled(found: dict[str, Path], table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a table of labels that name a record, in the records' order."""
    known = set(map(name_of, found.values()))
    if _starts_with_headings(table, known):
        table = _headed(table)
    is_counted = table.index.name is None and table.index.inferred_type != "string"
    if not is_counted and not any(
        known & {*_stems(table[c])} for c in _name_columns(table)
    ):
        table = table.drop(columns="record", errors="ignore")
        table = table.rename_axis("record").reset_index()
    if table.shape[1] < 2:
        raise ValueError("labels must have a column of records and one of labels.")
    # A heading such as "recording_date" only looks like that of the names.
    n_known = {column: len(known & {*_stems(table[column])}) for column in table}
    names = max(_name_columns(table), key=n_known.__getitem__)
    if not n_known[names] and max(n_known.values()) > len(known) / 2:
        names = max(n_known, key=n_known.__getitem__)
    records = _records_named(table[names], found)
    if not any(records):
        raise ValueError(
            f"labels names none of the records, such as {next(iter(found))!r}. Its column "
            f"{names!r} has {table[names].tolist()[:3]}."
        )
    for record, count in Counter(filter(None, records)).most_common(1):
        if count > 1:
            raise ValueError(f"{count} rows of labels have the same name, {record!r}.")
    cells = table[_label_column([c for c in table if c != names])]
    patients = _patients(table, records)
    table["labels"], table["patient"] = [_split(cell) for cell in cells], patients
    table["record"] = records
    table = table.dropna(subset="record").set_index("record")
    # As objects, or a record without a row would turn the patients' numbers into floats.
    table = table.astype({"patient": object}).reindex(list(found))
    table = table.rename_axis("record").reset_index()
    table["labels"] = [cell if isinstance(cell, tuple) else () for cell in table["labels"]]
    return table.assign(path=list(found.values()))


def tables_beside(folders: list[Path]) -> list[Path]:
    """Return the tables of the 2017 Challenge or of Chapman, in the first folder with any.

    The Challenge corrected its labels. "REFERENCE.csv" replaces "REFERENCE-original.csv",
    also known as version 0, and the last of the later revisions, such as
    "REFERENCE-v3.csv", replaces them all.
    """
    for folder in folders:
        tables = [
            path
            for path in sorted(
                [*folder.glob("REFERENCE*.csv"), *folder.glob("Diagnostics.*")]
            )
            if path.suffix.lower() in (*_TEXT_SUFFIXES, *SHEET_SUFFIXES)
        ]
        versions = {
            int(match[1]): path
            for path in tables
            if (match := re.fullmatch(r"REFERENCE-v([1-9]\d*)", path.stem))
        }
        revisions = [folder / f"REFERENCE{end}.csv" for end in ("-v0", "-original", "")]
        revisions += [versions[number] for number in sorted(versions)]
        superseded = [path for path in revisions if path in tables][:-1]
        if tables:
            return [path for path in tables if path not in superseded]
    return []


def agreed_labels(found: dict[str, Path], tables: dict[Path, pd.DataFrame]) -> pd.DataFrame:
    """Do as `labelled` with tables that were found, if they say the same of the records."""
    (place, first), *others = ((p, labelled(found, table)) for p, table in tables.items())
    for path, other in others:
        if n_differing := (first["labels"] != other["labels"]).sum():
            raise ValueError(
                f"{place.name} and {path.name} in {path.parent} differ on "
                f"{n_differing} of the records. Name the one to use with labels."
            )
    return first
