"""Read a table that gives each record its labels, and perhaps its patient."""

from __future__ import annotations

import ast
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import warn
from ..io import SHEET_SUFFIXES, find_encoding, naming, read_sheets
from ._label_columns import (
    are_known_headings,
    has_own_headings,
    label_column,
    name_column,
    name_columns,
    patient_column,
    stems,
)
from ._paths import name_of

if TYPE_CHECKING:
    import pandas as pd

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    """Take a table's first row for its headings."""
    first = [str(cell).strip() for cell in table.iloc[0]]
    table = table[1:].set_axis(first, axis=1).reset_index(drop=True)
    return table.loc[:, ~table.columns.duplicated()]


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
    return _headed(table) if are_known_headings(first) else table


def read_table(labels: Any) -> pd.DataFrame:
    """Return labels as a table of their own, from a file or from memory."""
    import pandas as pd

    if isinstance(labels, dict | pd.Series):
        return pd.DataFrame(list(labels.items()), columns=["record", "label"])
    if isinstance(labels, pd.DataFrame):
        return labels.copy()
    with naming(Path(labels)):
        return _read_file(Path(labels))


def names_in(table: pd.DataFrame) -> set[str]:
    """Return whatever in a table of labels may be the name of a record."""
    columns = [table.index, *(column for _, column in table.items())]
    return {stem for column in columns for stem in stems(column)}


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


def _patients(table: pd.DataFrame, column: Any, records: list[str | None]) -> list[Any]:
    """Return each row's patient. A record that has none is a patient of its own."""
    if column is None:
        return records
    is_given = table[column].notna() & (table[column].astype(str).str.strip() != "")
    if lacking := list(filter(None, compress(records, ~is_given))):
        warn(
            f"The column {column!r} is empty for {len(lacking)} of the records, such as "
            f"{lacking[0]!r}, so each counts as a patient of its own. Merged cells read so."
        )
    return table[column].astype(object).where(is_given, records).tolist()


def _check_spelling(values: Iterable[Any], kind: str) -> None:
    """Warn of two values that differ only in case or in spaces around them."""
    seen: dict[str, str] = {}
    for value in (value for value in values if isinstance(value, str)):
        if (first := seen.setdefault(value.strip().casefold(), value)) != value:
            warn(f"{first!r} and {value!r} count as two {kind}. Is one misspelt?")
            return


def _check_names(names: pd.Series, records: list[str | None], found: Iterable[str]) -> None:
    if not any(records):
        raise ValueError(
            f"labels names none of the records, such as {next(iter(found))!r}. Its column "
            f"{names.name!r} has {names.tolist()[:3]}."
        )
    counts = Counter(filter(None, records))
    for record, count in counts.most_common(1):
        if count > 1:
            raise ValueError(f"{count} rows of labels have the same name, {record!r}.")
    # Either alone is usual: a part of a database, or notes among the recordings.
    no_file = list(filter(None, names[[own is None for own in records]].dropna()))
    no_row = [record for record in found if record not in counts]
    if no_file and no_row:
        warn(
            f"{len(no_file)} of the names in labels, such as {no_file[0]!r}, match no "
            f"file, and {len(no_row)} of the files, such as {no_row[0]!r}, have no row. Is "
            "a name misspelt?"
        )


def _records_named(names: pd.Series, found: dict[str, Path]) -> list[str | None]:
    """Return the record that each cell names: by its stem, or else with its folders too."""
    by_ending = defaultdict(list)
    for record, path in found.items():
        parts = (*path.parent.parts, name_of(path))
        for k in range(len(parts)):
            by_ending[parts[k:]].append(record)
    bare_names, records = stems(names), []
    counts = Counter(bare_names)
    for name, stem in zip(names, bare_names, strict=True):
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
    if has_own_headings(table, known):
        table = _headed(table)
    is_counted = table.index.name is None and table.index.inferred_type != "string"
    if not is_counted and not any(known & {*stems(table[c])} for c in name_columns(table)):
        table = table.drop(columns="record", errors="ignore")
        table = table.rename_axis("record").reset_index()
    if table.shape[1] < 2:
        raise ValueError("labels must have a column of records and one of labels.")
    names = name_column(table, known)
    records = _records_named(table[names], found)
    _check_names(table[names], records, found)
    labels = label_column([c for c in table if c != names])
    patients = _patients(table, patient_column(table, labels), records)
    table["labels"], table["patient"] = [_split(cell) for cell in table[labels]], patients
    table["record"] = records
    table = table.dropna(subset="record").set_index("record")
    _check_spelling(chain(*table["labels"]), "classes")
    _check_spelling(table["patient"], "patients")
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
