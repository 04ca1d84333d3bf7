"""Find the records and labels of a database, in the layout in which it is published."""

from __future__ import annotations

import ast
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..io._files import RECORD_SUFFIXES, list_records, wfdb_base
from ._paths import Paths, find_records

if TYPE_CHECKING:
    import pandas as pd

# fmt: off
#: The four rhythm groups of Zheng et al. (2020), by SNOMED code and by abbreviation.
CHAPMAN_RHYTHMS = {
    **dict.fromkeys(["164889003", "164890007", "AFIB", "AF"], "AFIB"),
    **dict.fromkeys(["427084000", "426761007", "713422000", "233896004", "251166008",
                     "233897008", "17366009", "195101003",
                     "ST", "SVT", "AT", "AVNRT", "AVRT", "SAAWR"], "GSVT"),
    **dict.fromkeys(["426177001", "SB"], "SB"),
    **dict.fromkeys(["426783006", "427393009", "SR", "SA", "SI"], "SR"),
}
# fmt: on
_NAME_COLUMN = re.compile(r"(?i)record.*|file.*|name|path|id|ecg_?id")
_LABEL_COLUMN = re.compile(r"(?i)labels?|class(es)?|targets?|rhythm|diagnos[ei]s|dx|y")
_PATIENT_COLUMN = re.compile(r"(?i)(patient|subject|group).*")


@dataclass
class Listing:
    """The records of a database."""

    #: A row for each, with its "record", "path", "patient" and "labels", and other facts.
    #: The labels are None if they are to be found in its header.
    table: pd.DataFrame
    classes: dict[str, str] | None = None  #: what the labels are grouped into by default
    options: dict[str, Any] = field(default_factory=dict)  #: for the reader


def _below(folder: Path) -> list[Path]:
    """Return the recordings in a folder and those within it: WFDB, if there is any."""
    folders = [folder, *sorted(path for path in folder.rglob("*/") if path.is_dir())]
    for suffixes in ([".hea"], RECORD_SUFFIXES):
        if found := [path for inner in folders for path in list_records(inner, suffixes)]:
            return found
    raise ValueError(f"{folder} holds no recordings.")


def _ptbxl(root: Path, fs: float | None) -> Listing:
    import pandas as pd

    table = pd.read_csv(root / "ptbxl_database.csv")
    is_low = (root / "records100").is_dir() and (
        fs == 100 or not (root / "records500").is_dir()
    )
    table["path"] = [
        root / name for name in table["filename_lr" if is_low else "filename_hr"]
    ]
    table["record"], table["patient"] = (
        [path.name for path in table["path"]],
        table["patient_id"].astype(int),
    )
    table["labels"] = [tuple(ast.literal_eval(codes)) for codes in table["scp_codes"]]
    statements = pd.read_csv(root / "scp_statements.csv", index_col=0)
    return Listing(table, statements["diagnostic_class"].dropna().to_dict())


def _read_table(labels: Any) -> pd.DataFrame:
    import pandas as pd

    if isinstance(labels, dict | pd.Series):
        return pd.DataFrame(list(labels.items()), columns=["record", "label"])
    if isinstance(labels, pd.DataFrame):
        return labels.copy()
    options: dict[str, Any] = {"dtype": str, "keep_default_na": False}
    if Path(labels).suffix.lower() == ".xlsx":
        return pd.read_excel(labels, **options)
    first = Path(labels).read_text("utf-8-sig").partition("\n")[0]
    separator = max(",;\t", key=first.count)
    cells = [cell.strip('" \r') for cell in first.split(separator)]
    is_headed = not re.search(r"\d", first) and any(
        _NAME_COLUMN.fullmatch(c) or _LABEL_COLUMN.fullmatch(c) for c in cells
    )
    return pd.read_csv(
        labels,
        sep=separator,
        header=0 if is_headed else None,
        encoding="utf-8-sig",
        **options,
    )


def _split(cell: Any) -> tuple:
    if isinstance(cell, str):
        return tuple(filter(None, map(str.strip, re.split("[,;|]", cell))))
    if isinstance(cell, list | tuple | set):
        return tuple(cell)
    return () if cell is None or cell != cell else (cell,)


def _labelled(found: dict[str, Path], labels: Any) -> pd.DataFrame:
    """Return the rows of a table of labels that name a record, in the records' order."""
    table = _read_table(labels)
    if table.shape[1] < 2:
        raise ValueError("labels must have a column of records and one of labels.")

    def column(pattern: re.Pattern[str], default: Any) -> Any:
        return next((name for name in table if pattern.fullmatch(str(name))), default)

    names = table[column(_NAME_COLUMN, table.columns[0])].astype(str)
    stems = [re.sub(r"\.[a-z]+$", "", Path(name.strip()).name) for name in names]
    known = {
        path.stem if path.is_file() else path.name: name for name, path in found.items()
    }
    if len(known) < len(found) or len(set(stems)) < len(stems):
        raise ValueError("Two records, or two rows of labels, have the same name.")
    cells = table[column(_LABEL_COLUMN, table.columns[1])]
    table["labels"] = [_split(cell) for cell in cells]
    patients = column(_PATIENT_COLUMN, None)
    table["patient"] = stems if patients is None else table[patients]
    table["record"] = [known.get(stem) for stem in stems]
    table = table.dropna(subset="record").set_index("record")
    if not len(table):
        raise ValueError(
            f"labels names none of the records, such as {next(iter(found))!r}."
        )
    table = table.reindex(list(found)).rename_axis("record").reset_index()
    table["labels"] = [cell if isinstance(cell, tuple) else () for cell in table["labels"]]
    return table.assign(path=list(found.values()))


def list_database(paths: Paths, labels: Any, fs: float | None) -> Listing:
    """Return the records that some paths name, with whatever labels lie beside them."""
    import pandas as pd

    given = (
        [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    )
    if not given:
        raise ValueError("paths is empty.")
    first = given[0].resolve()
    near = [first, *first.parents[:3]]
    root = next((f for f in near if (f / "ptbxl_database.csv").is_file()), None)
    if labels is None and root == first and len(given) == 1:
        return _ptbxl(first, fs)
    folders = [path.is_dir() and wfdb_base(path) is None for path in given]
    files = [
        f
        for path, is_folder in zip(given, folders, strict=True)
        for f in (_below(path) if is_folder else [path])
    ]
    if labels is None and root is None:
        # The last of the 2017 Challenge's tables, such as REFERENCE-v3.csv, is the newest.
        tables = (
            sorted(
                [*f.glob("REFERENCE*.csv"), *f.glob("Diagnostics.*")], key=lambda p: p.stem
            )
            for f in near[:2]
        )
        labels = next((found[-1] for found in tables if found), None)
    is_file = isinstance(labels, str | Path)
    found = find_records(
        f for f in files if not (is_file and f.resolve() == Path(labels).resolve())
    )
    if labels is not None:
        # Chapman's first release has CSV files that state neither rate nor unit.
        is_chapman = is_file and Path(labels).stem == "Diagnostics"
        return Listing(
            _labelled(found, labels),
            options={"fs": 500, "unit": "uV"} if is_chapman else {},
        )
    table = pd.DataFrame({"record": list(found), "path": list(found.values())})
    if root is not None:
        whole = _ptbxl(root, fs)
        known = whole.table.drop(columns=["path", "record"]).set_index("ecg_id")
        numbers = [int(Path(name).name.partition("_")[0]) for name in found]
        return Listing(table.join(known.loc[numbers].reset_index()), whole.classes)
    return Listing(table.assign(patient=list(found), labels=None))
