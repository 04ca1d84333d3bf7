"""Load whole records with their labels, for a classifier."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._params import BOOLEAN, N_JOBS, NONE, POSITIVE
from ..io import Record
from ._labels import list_database
from ._paths import Paths, read_all


def _diagnoses(record: Record) -> tuple[str, ...]:
    """Return the codes in a header, as the Challenges of 2020 and 2021 give them."""
    lines = (line.partition(":") for line in record.comments)
    codes = next((value for key, _, value in lines if key.strip() == "Dx"), "")
    return tuple(filter(None, map(str.strip, codes.split(","))))


def _lead_names(record: Record) -> list[str]:
    return sorted(name.casefold() for name in record.leads)


def _in_order_of(first: Record, record: Record) -> Record:
    """Put a record's leads in the first one's order, if they are the same leads."""
    own, wanted = ([name.casefold() for name in r.leads] for r in (record, first))
    if own == wanted or len(set(own)) < len(own) or set(own) != set(wanted):
        return record
    order = [own.index(name) for name in wanted]
    return replace(record, signal=record.signal[order], leads=first.leads)


def _target(
    labels: list[tuple], is_multilabel: bool
) -> tuple[np.ndarray | None, np.ndarray]:
    names = np.array(sorted({label for own in labels for label in own}))
    if not len(names):
        return None, names
    if is_multilabel:
        return np.array([np.isin(names, own) for own in labels], int), names
    return np.array([own[0] for own in labels]), names


def load_records(
    paths: Paths,
    fs: float | None = None,
    leads: str | int | Sequence[str | int] | None = None,
    *,
    labels: Any = None,
    classes: Mapping[Any, Any] | None = None,
    read_options: dict[str, Any] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Bunch:
    """Load whole records, with their labels and patients.

    The folders of PTB-XL, Chapman and the Challenges of 2017, 2020 and 2021 are known by
    their tables and headers. Of the labels of 2017 the latest revision counts, and other
    tables that disagree are an error. For any other folder, give `labels`.

    Parameters
    ----------
    paths : path-like or iterable of path-like
        Recordings, or folders that are searched with all that is within them.
    %(fs_to_load_at)s
    leads : str, int or sequence of these, optional
        Leads by name or position; by default all ECG leads.
    labels : path-like, DataFrame or dict, optional
        A table with a column of records' names and one of labels, and perhaps one of
        patients. Head them "record", "label" and "patient". Some other headings are known
        too, such as "file", "diagnosis" and "subject". The rest are guessed at, with a
        warning. Files that the table does not name are not read.
        Records of the same name are given with their folders. Commas, semicolons or bars
        part a record's labels. A file may be text, Excel or Parquet.
    classes : dict, optional
        Maps labels to the classes that are wanted, such as `CHAPMAN_RHYTHMS`. Others are
        dropped. For PTB-XL the default is its five diagnostic classes.
    %(options)s
    n_jobs : int, optional
        Number of joblib workers that read.
    progress : bool, default=True
        Whether to show a progress bar once reading has taken two seconds.

    Returns
    -------
    Bunch
        ``data`` is float32 in mV: an array of shape (n_records, n_leads, n_times), or a
        list if the lengths differ. One lead, by name or position, has no axis of its own.
        ``target`` has a label for each record or, if any has several, a column of 0 and 1
        for each of ``target_names``; it is None if there are no labels. ``groups`` are
        the patients, ``records`` the names, ``leads`` the first record's, and ``fs`` the
        rate. ``table`` is a DataFrame of all else that is known, such as PTB-XL's
        "strat_fold". ``unlabelled`` names the records that were left out for having no
        class.

    References
    ----------
    .. [1] Wagner et al. (2020), "PTB-XL, a large publicly available electrocardiography
       dataset".
    .. [2] Zheng et al. (2020), "A 12-lead electrocardiogram database for arrhythmia
       research covering more than 10,000 patients".

    Examples
    --------
    >>> import tempfile
    >>> from skecg.datasets import load_records, make_ecg
    >>> from skecg.io import Record, write_record
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name, rate in {"a": 50, "b": 120}.items():
    ...         ecg = make_ecg(fs=500, heart_rate=rate, n_leads=2)
    ...         write_record(f"{folder}/{name}", Record(ecg.data[0], 500))
    ...     records = load_records(folder, fs=100, labels={"a": "slow", "b": "fast"})
    >>> records.data.shape, records.target.tolist()
    ((2, 2, 1000), ['slow', 'fast'])
    """
    (POSITIVE | NONE).check("fs", fs)
    N_JOBS.check("n_jobs", n_jobs)
    BOOLEAN.check("progress", progress)
    listing = list_database(paths, labels, fs)
    table, classes = listing.table, classes or listing.classes
    options = (
        {"annotators": (), "dtype": np.float32} | listing.options | (read_options or {})
    )
    all_names = table["record"]
    has_labels = table["labels"].map(bool)
    if has_labels.any():  # the other files would be left out, and need not be ECGs
        table = table[has_labels].reset_index(drop=True)
    signals, found, first, odd = [], [], None, None
    for record, own in zip(
        read_all(list(table["path"]), fs, leads, options, n_jobs, progress),
        table["labels"],
        strict=True,
    ):
        first = first or record
        signals.append(_in_order_of(first, record).signal)
        odd = odd or (None if _lead_names(record) == _lead_names(first) else record)
        found.append(_diagnoses(record) if own is None else own)
    if first and odd and (leads is None or (isinstance(leads, str) and leads == "all")):
        warnings.warn(
            f"The records differ in their leads: {first.source} has {first.leads}, and "
            f"{odd.source} {odd.leads}. Choose the same ones with leads, by name or by "
            "position, such as leads=0.",
            stacklevel=2,
        )
    table = table.assign(labels=found)
    if classes:
        found = [
            tuple(dict.fromkeys(classes[k] for k in own if k in classes)) for own in found
        ]
        if not any(found):
            raise ValueError(
                f"classes maps none of the labels, such as {table['labels'][0]}."
            )
    is_kept = np.array([bool(own) for own in found]) | (not any(found))
    found, signals = list(compress(found, is_kept)), list(compress(signals, is_kept))
    target, names = _target(found, max(map(len, found)) > 1)
    if isinstance(leads, str | Integral) and leads != "all":
        signals = [signal[0] for signal in signals]
    kept = table[is_kept].reset_index(drop=True)
    return Bunch(
        data=np.array(signals) if len({x.shape for x in signals}) == 1 else signals,
        target=target,
        target_names=names,
        groups=np.array(kept["patient"].tolist()),
        records=np.array(kept["record"].tolist()),
        leads=(first or record).leads,
        fs=record.fs,
        table=kept,
        unlabelled=all_names[~all_names.isin(kept["record"])].tolist(),
    )
