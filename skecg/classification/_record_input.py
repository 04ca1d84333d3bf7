"""Bring Records to the rate and the leads that a classifier has learnt from."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._arrays import warn
from .._params import LEADS
from .._records import (
    STANDARD_LEADS,
    Record,
    called,
    ecg_of,
    ecg_rows,
    lead_key,
    rate_for,
    rows_named,
    usual_rate,
    with_rows,
)
from ..base import Tunable, input_rate, output_rate
from ..denoising import records_at

# What is left of a name, by `lead_key`, if it does not tell where the electrodes were.
_GENERIC = re.compile(
    r"(ch|chan|channel|col|column|sig|signal|data|values?|raw|voltage|amplitude)?"
    r"[\W_]*(\d*|[a-h])|[mu]v"
)
_RENAME = "dataclasses.replace(record, leads=...) gives a record other names."
_TWELVE = list(map(lead_key, STANDARD_LEADS))


def _are_defaults(leads: Sequence[str]) -> bool:
    return all(re.fullmatch(r"(?i)(e[ck]g)?[\W_]*\d*", name) for name in leads)


def _are_generic(leads: Sequence[str]) -> bool:
    return all(_GENERIC.fullmatch(lead_key(name)) for name in leads)


def _in_order(record: Record, names: Sequence[str] | None, count: int) -> list[int]:
    rows = ecg_rows(record)
    keys = [lead_key(record.leads[row]) for row in rows]
    has = ", ".join(ecg_of(record).leads)
    if len(rows) != count:
        found = "is 1 lead" if len(rows) == 1 else f"are {len(rows)} leads"
        seen = f"{count}, with no names. Name them at fit by passing leads."
        if names:
            seen = f"{count} ({', '.join(names)}). {_RENAME}"
        raise ValueError(
            f"There {found} in {called(record)} ({has}), and fit saw {seen} "
            "read_record(leads=...) reads only some."
        )
    if not names and sorted(keys) == sorted(_TWELVE) and keys != _TWELVE:
        warn(
            f"The leads of {called(record)} are in an unusual order ({has}), and are taken "
            "so, as fit saw no names. Pass leads to say which they were."
        )
    return rows


def _rows(
    record: Record, names: Sequence[str] | None, count: int, is_chosen: bool
) -> list[int]:
    """Find the leads of these names, or take them in order where the names tell nothing.

    Such as "ECG1" count as names only if the user has chosen them.
    """
    if names and (is_chosen or not _are_defaults(names)):
        if all(record.leads.count(name) == 1 for name in names):
            return [record.leads.index(name) for name in names]
        shares_any = {*map(lead_key, names)} & {*map(lead_key, record.leads)} - {""}
        if shares_any or not (_are_generic(names) or _are_generic(ecg_of(record).leads)):
            return rows_named(
                record, names, f"Fit on those that both have, by passing leads. {_RENAME}"
            )
    return _in_order(record, names, count)


def _takes_any_rate(steps: Sequence[Any]) -> bool:
    return not input_rate(steps) and any(map(output_rate, steps))


class FeatureTransformer(Tunable):
    """Base class of the feature transformers, which remember a rate and leads at `fit`."""

    leads: str | Sequence[str] | None

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the features.

        Parameters
        ----------
        input_features : array-like of str, optional
            Ignored.

        Returns
        -------
        ndarray of str
            Such as "lead0_qrs_width": a feature of one lead starts with its position.
        """
        check_is_fitted(self, "n_leads_")
        return np.array(self._feature_names(), dtype=object)

    def _feature_names(self) -> list[str]:
        raise NotImplementedError

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.no_validation = True  # `Batch` does the checking
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    @property
    def _named_leads(self) -> tuple[str, ...] | None:
        if self.leads is None:
            return None
        return (self.leads,) if isinstance(self.leads, str) else tuple(self.leads)

    def _layout_of(self, records: list[Record]) -> tuple[float, tuple[str, ...]]:
        """Return the rate and the leads that `fit` learns from Records."""
        for record in records:
            rate_for(record, self.fs, type(self).__name__)
        LEADS.check("leads", self.leads)
        return self.fs or usual_rate(records), self._named_leads or ecg_of(records[0]).leads

    def _learn_from_records(self, records: list[Record]) -> None:
        self.fs_, self.leads_ = self._layout_of(records)
        self.n_leads_ = len(self.leads_)

    def _learn_from_arrays(self, n_leads: int) -> None:
        names = self._named_leads
        if names and len(names) != n_leads:
            raise ValueError(f"leads has {len(names)} names, but X has {n_leads} leads.")
        self.fs_, self.leads_, self.n_leads_ = self.fs, names, n_leads  # type: ignore[assignment]

    def _picked(
        self, records: list[Record], names: Sequence[str] | None, count: int
    ) -> list[Record]:
        is_chosen = self.leads is not None
        return [with_rows(r, _rows(r, names, count, is_chosen)) for r in records]

    def _with_fitted_leads(self, records: list[Record]) -> list[Record]:
        if hasattr(self, "n_leads_"):
            return self._picked(records, getattr(self, "leads_", None), self.n_leads_)
        names = self._layout_of(records)[1]
        return self._picked(records, names, len(names))

    def _conformed(self, records: list[Record], fs: float | None = None) -> list[Record]:
        """Return records with the leads that `fit` saw, at its rate or at `fs`."""
        picked = self._with_fitted_leads(records)
        if not hasattr(self, "n_leads_"):
            return picked
        return records_at(picked, fs or self.fs or self.fs_)

    def _input_for(self, records: list[Record], before: Sequence[Any] = ()) -> Any:
        """Return Records as the steps of a pipeline, `before` this one, must get them."""
        if _takes_any_rate(before):
            return self._with_fitted_leads(records)
        return self._conformed(records, input_rate(before))

    def _input_for_fit(self, records: list[Record], before: Sequence[Any] = ()) -> Any:
        """Do as `_input_for` will after a fit on these. A rate that is wrong stays so."""
        LEADS.check("leads", self.leads)
        names = self._named_leads or ecg_of(records[0]).leads
        picked = self._picked(records, names, len(names))
        if input_rate([*before, self]) or _takes_any_rate(before):
            return picked
        return records_at(picked, usual_rate(records))
