"""Bring Records to the rate and the leads that a classifier has learnt from."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from ..base._mistakes import warn
from ..base._params import NONE, Allowed
from ..base._rates import rate_for, usual_rate
from ..base._record import Record, called, lead_key
from ..base._tunable import Tunable
from ..denoising._resampler import records_at

_TWELVE = ["i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6"]


def _holds_names(value: Any) -> bool:
    return (
        isinstance(value, Collection)
        and len(value) > 0
        and all(isinstance(name, str) for name in value)
    )


LEADS = Allowed("a lead's name, a list of names", _holds_names) | NONE


def _are_named(leads: Sequence[str]) -> bool:
    """Say whether names tell which leads these are, as "ECG" and "ECG1" do not."""
    return not all(re.fullmatch(r"(?i)(e[ck]g)?[\W_]*\d*", name) for name in leads)


def _rows(record: Record, names: Sequence[str] | None, count: int) -> list[int]:
    """Find the leads of these names, or take them in order where either side has none."""
    keys, has = list(map(lead_key, record.leads)), ", ".join(record.leads)
    if names and all(record.leads.count(name) == 1 for name in names):
        return [record.leads.index(name) for name in names]
    if names and _are_named(names) and _are_named(record.leads):
        if missing := [name for name in names if lead_key(name) not in keys]:
            raise ValueError(
                f"The leads {', '.join(missing)} are missing from {called(record)}, which "
                f"has {has}. Fit on the leads that both have, by passing them as leads."
            )
        if keys == list(map(lead_key, names)):
            return list(range(count))
        if twice := [name for name in names if keys.count(lead_key(name)) > 1]:
            raise ValueError(
                f"Several leads of {called(record)} ({has}) may be {twice[0]}."
            )
        return [keys.index(lead_key(name)) for name in names]
    if len(keys) != count:
        wanted = f"{count} ({', '.join(names)})" if names else f"{count}, with no names"
        raise ValueError(
            f"There are {len(keys)} leads in {called(record)} ({has}), and fit saw "
            f"{wanted}. Name them at fit by passing leads, or choose them with "
            "read_record(leads=...)."
        )
    if not names and sorted(keys) == sorted(_TWELVE) and keys != _TWELVE:
        warn(
            f"The leads of {called(record)} are in an unusual order ({has}), and are taken "
            "so, as fit saw no names. Pass leads to say which they were."
        )
    return list(range(count))


def _with_rows(record: Record, rows: list[int]) -> Record:
    if rows == list(range(len(record.leads))):
        return record
    fields: Any = {
        name: tuple(getattr(record, name)[row] for row in rows)
        for name in ("leads", "units", "stored_units")
    }
    return replace(record, signal=record.signal[rows], **fields)


class FeatureTransformer(Tunable):
    """Base class of the feature transformers, which remember a rate and leads at `fit`."""

    # What pickles of skecg 0.2 lack.
    leads: str | Sequence[str] | None = None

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
        return self.fs or usual_rate(records), self._named_leads or records[0].leads

    def _learn_from_records(self, records: list[Record]) -> None:
        self.fs_, self.leads_ = self._layout_of(records)
        self.n_leads_ = len(self.leads_)

    def _learn_from_arrays(self, n_leads: int) -> None:
        names = self._named_leads
        if names and len(names) != n_leads:
            raise ValueError(f"leads has {len(names)} names, but X has {n_leads} leads.")
        self.fs_, self.leads_, self.n_leads_ = self.fs, names, n_leads  # type: ignore[assignment]

    def _conformed(self, records: list[Record], fs: float | None = None) -> list[Record]:
        """Return records with the leads that `fit` saw, at its rate or at `fs`."""
        if not hasattr(self, "n_leads_"):
            names = self._layout_of(records)[1]
            return [_with_rows(r, _rows(r, names, len(names))) for r in records]
        known = getattr(self, "leads_", None)
        picked = [_with_rows(r, _rows(r, known, self.n_leads_)) for r in records]
        return records_at(picked, fs or self.fs or self.fs_)

    def _input_for(self, records: list[Record], fs: float | None = None) -> Any:
        """Return Records as a pipeline's first step, which works at `fs`, must get them."""
        return self._conformed(records, fs)
