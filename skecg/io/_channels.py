"""What all readers share: units, the choice of channels, rates and limits."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ..base._limits import check_size
from ._errors import AmbiguousFileError, MissingRateError
from ._record import Record

# By `plain_spelling`.
_MILLIVOLTS_IN = {
    **dict.fromkeys(["v", "volt", "volts"], 1e3),
    **dict.fromkeys(["mv", "millivolt", "millivolts", "мв"], 1.0),
    **dict.fromkeys(["uv", "microvolt", "microvolts", "mikrovolt", "мкв"], 1e-3),
    **dict.fromkeys(["nv", "nanovolt", "nanovolts"], 1e-6),
}
_ECG_NAME = re.compile(
    r".*(ecg|ekg).*|(lead|ableitung|derivation)\b.*|(lead[ _]?)?"
    r"((ml|d)?i{1,3}|-?av[rlf]|m?v([1-9]r?|[xyz])?|mcl\d?|c[cms]\d|d[1-3])",
    re.IGNORECASE,
)
_OTHER_NAME = re.compile(
    r"(resp|pleth|ppg|abp|art|pap|cvp|icp|bp|spo2|sao2|co2|eeg|emg|eog|eda|gsr|temp|acc"
    r"|gyro|hr|rr|heart|pulse|bpm|mark|event|trigger|status|label|annot|batt|quality)"
    r"([a-z]*tion|[a-z]*ure|er|ery|rate|s)?(?![a-z]).*",
    re.IGNORECASE,
)
#: The span, in mV, outside which numbers of no stated unit are not taken for millivolts.
_PLAUSIBLE_SPAN = (0.03, 30.0)


def plain_spelling(unit: str) -> str:
    """Return a unit in lower case, without spaces, and with "u" for micro."""
    return re.sub("[µμ]", "u", "".join(unit.split()).lower())


def millivolts_in(unit: str) -> float | None:
    """Return the size of a unit of voltage in mV, or None for any other unit."""
    return _MILLIVOLTS_IN.get(plain_spelling(unit))


def is_ecg_name(name: str) -> bool:
    """Say whether a channel's name is one that ECG leads go by."""
    return bool(_ECG_NAME.fullmatch(name.strip()))


@dataclass(frozen=True)
class Channel:
    """A signal in a file."""

    name: str
    unit: str  #: empty if the file states none
    is_ecg: bool = False  #: the file suggests so, by other means than the name


@dataclass(frozen=True)
class Request:
    """What the caller of `read_record` asked for."""

    fs: float | None
    leads: Any
    unit: str | None
    annotators: Sequence[str] | str
    dtype: Any
    time_column: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None

    def choose(self, channels: list[Channel]) -> list[int]:
        """Return the positions of the channels to read."""
        names = [channel.name for channel in channels]
        if isinstance(self.leads, str) and self.leads == "all":
            return list(range(len(channels)))
        ecg = _ecg_channels(channels)
        if self.leads is not None:
            return pick_leads(self.leads, names, ecg)
        if not ecg:
            raise ValueError(f"None of the channels {names} is an ECG. Choose with leads.")
        return ecg

    def rate(self, stated: Sequence[float], names: Sequence[str] = ()) -> float:
        """Return the one rate that the chosen channels and the caller agree on."""
        if len(set(stated)) > 1:
            rates = ", ".join(
                f"{n} at {fs:g} Hz" for n, fs in zip(names, stated, strict=True)
            )
            raise ValueError(
                f"The channels differ in rate ({rates}). Choose some with leads."
            )
        if not stated:
            if self.fs is None:
                raise MissingRateError("The file states no sampling rate. Give it with fs.")
            return self.fs
        if self.fs is not None and abs(self.fs / stated[0] - 1) > 0.002:
            raise ValueError(
                f"fs is {self.fs:g} Hz, but the file says {stated[0]:g} Hz. Leave fs out; "
                "skecg.Resampler changes the rate."
            )
        return self.fs or stated[0]

    def allocate(self, n_leads: int, n_times: int) -> np.ndarray:
        """Return room for the signal, if its size is within the limits."""
        check_size(n_leads, n_times)
        if n_times <= 0:
            raise ValueError("The file holds no samples.")
        return np.empty((n_leads, n_times), self.dtype)

    def record(
        self,
        signal: np.ndarray,
        fs: float,
        channels: list[Channel],
        chosen: list[int],
        **fields: Any,
    ) -> Record:
        """Convert the chosen channels to mV in place, and make a record of them."""
        stored = [
            self._unit_of(channels[i], row) for i, row in zip(chosen, signal, strict=True)
        ]
        for row, unit in zip(signal, stored, strict=True):
            row *= millivolts_in(unit) or 1
        return Record(
            signal,
            fs,
            leads=tuple(channels[i].name for i in chosen),
            units=tuple("mV" if millivolts_in(unit) else unit for unit in stored),
            stored_units=tuple(stored),
            other_channels=tuple(c.name for i, c in enumerate(channels) if i not in chosen),
            **fields,
        )

    def _unit_of(self, channel: Channel, samples: np.ndarray) -> str:
        size = millivolts_in(channel.unit)
        if size and self.unit and size != millivolts_in(self.unit):
            raise ValueError(
                f"unit is {self.unit!r}, but the file gives {channel.name} in "
                f"{channel.unit}. Leave unit out."
            )
        is_other = _OTHER_NAME.fullmatch(channel.name) and not is_ecg_name(channel.name)
        if size or is_other or (channel.unit and not is_ecg_name(channel.name)):
            return channel.unit
        if self.unit:
            return self.unit
        span = np.fmax.reduce(samples) - np.fmin.reduce(samples)
        if channel.unit or 0 < span < _PLAUSIBLE_SPAN[0] or span > _PLAUSIBLE_SPAN[1]:
            stated = f"the unit {channel.unit!r}" if channel.unit else "no unit"
            raise AmbiguousFileError(
                f"{channel.name} has {stated} and spans {span:.3g}, so it cannot be taken "
                "for millivolts. Say what it is with unit: V, mV or uV."
            )
        return "mV"


def _ecg_channels(channels: list[Channel]) -> list[int]:
    possible = [
        i
        for i, c in enumerate(channels)
        if not _OTHER_NAME.fullmatch(c.name) and (millivolts_in(c.unit) or not c.unit)
    ]
    likely = [
        i
        for i, c in enumerate(channels)
        if (i in possible and c.is_ecg)
        or (is_ecg_name(c.name) and not _OTHER_NAME.fullmatch(c.name))
    ]
    return likely or possible


def pick_leads(leads: Any, names: Sequence[str], ecg: Sequence[int]) -> list[int]:
    """Find channels by name, in any case, or by position among the ECG channels."""
    wanted = [leads] if isinstance(leads, str | Integral) else list(leads)
    if not wanted:
        raise ValueError("leads is empty.")
    folded, found = [name.casefold() for name in names], []
    for lead in wanted:
        if isinstance(lead, str) and folded.count(lead.casefold()) == 1:
            found.append(folded.index(lead.casefold()))
        elif isinstance(lead, Integral) and -len(ecg) <= int(lead) < len(ecg):
            found.append(ecg[int(lead)])
        else:
            raise ValueError(f"leads asks for {lead!r}, which is not one of {list(names)}.")
    return found


def stored_scale(record: Record, lead: int) -> float:
    """Return the factor from a lead's samples to the unit that it is to be written in."""
    own, stored = record.units[lead], record.stored_units[lead]
    return (millivolts_in(own) or 1) / (millivolts_in(stored) or 1)


def in_stored_units(record: Record, lead: int, times: slice = slice(None)) -> np.ndarray:
    """Return samples of a lead as float64 in the unit that it is to be written in."""
    return record.signal[lead, times].astype(np.float64) * stored_scale(record, lead)


def ascii_unit(unit: str) -> str:
    """Spell a unit for a header that takes ASCII alone."""
    spellings = {1e3: "V", 1.0: "mV", 1e-3: "uV", 1e-6: "nV"}
    return spellings.get(millivolts_in(unit) or 0, unit)
