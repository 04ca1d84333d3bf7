"""The interface between the formats and `read_record`.

A format's module has ``open_source(path, request)``, which reads no more than it must to
return a `Source`. All but WFDB and text also have ``recognises(head)``, which is given the
first bytes of a file. The choice of channels, the units and the limits are dealt with here.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np

from ..base._limits import check_size
from ..base._record import COUNTS, Annotation, Record, is_counts, millivolts_in, moved_start
from ._channels import Channel, ecg_channels, is_ecg_name, is_other_name, pick_leads
from ._errors import AmbiguousFileError, MissingRateError, UncalibratedError

#: The span, in mV, outside which numbers of no stated unit are not taken for millivolts.
_PLAUSIBLE_SPAN = (0.03, 30.0)
_FEWEST_COUNTS = 50  # so many whole numbers in a row are no accident
_CHUNK = 2**20  # samples that are read at a time, to bound the temporary arrays


def from_extra(name: str) -> Any:
    """Import a reader that is not installed with skecg itself."""
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(
            f"This format needs {name}, which is in the extra 'formats': "
            "pip install 'skecg[formats]'."
        ) from error


@dataclass(frozen=True)
class Source:
    """What a file holds."""

    channels: list[Channel]
    #: Returns some channels from one sample up to another, each in its own unit.
    load: Callable[[list[int], int, int], Sequence[np.ndarray]]
    #: Returns the annotations, for signals at a given rate.
    marks: Callable[[float], list[Annotation]] = lambda fs: []
    fields: dict[str, Any] = field(default_factory=dict)  #: more of `Record`'s

    @classmethod
    def of_arrays(
        cls, names: Sequence[str], units: Sequence[str], fs: float, rows: Any, **fields: Any
    ) -> "Source":
        """Make a source of ECG leads that are in memory."""
        channels = [
            Channel(name, unit, fs, len(row), is_ecg=True)
            for name, unit, row in zip(names, units, rows, strict=True)
        ]
        return cls(channels, slices_of(rows), fields=fields)


def slices_of(rows: Any) -> Callable[[list[int], int, int], list[np.ndarray]]:
    """Return the `load` of channels that are in memory."""
    return lambda chosen, start, stop: [rows[i][start:stop] for i in chosen]


@dataclass(frozen=True)
class Request:
    """What the caller of `read_record` asked for."""

    fs: float | None = None
    leads: Any = None
    unit: str | None = None
    gain: float | None = None
    zero: float | None = None
    annotators: Sequence[str] | str = "atr"
    dtype: Any = np.float64
    recording: int | None = None
    time_column: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None

    def choose(self, channels: list[Channel]) -> list[int]:
        """Return the positions of the channels to read."""
        names = [channel.name for channel in channels]
        if not channels:
            raise ValueError("The file holds no signals.")
        if isinstance(self.leads, str) and self.leads == "all":
            return list(range(len(channels)))
        ecg = ecg_channels(channels)
        if self.leads is not None:
            return pick_leads(self.leads, names, ecg)
        if not ecg:
            raise ValueError(f"None of the channels {names} is an ECG. Choose with leads.")
        return ecg

    def one_of(self, recordings: Sequence[Any]) -> Any:
        """Return the recording that was asked for, of those in a file."""
        count = len(recordings)
        if not count:
            raise ValueError("The file holds no recording of a rhythm.")
        if (self.recording is None and count > 1) or (self.recording or 0) >= count:
            raise AmbiguousFileError(
                f"The file holds {count} recordings. Choose one with recording, from 0 to "
                f"{count - 1}."
            )
        return recordings[self.recording or 0]

    def rate(self, stated: float | None) -> float:
        """Return the rate that the file and the caller agree on."""
        if stated is None:
            if self.fs is None:
                raise MissingRateError("The file states no sampling rate. Give it with fs.")
            return self.fs
        if not 0 < stated < np.inf:
            raise ValueError(f"The file states a sampling rate of {stated:g} Hz.")
        if self.fs is not None and abs(self.fs / stated - 1) > 0.002:
            raise ValueError(
                f"fs is {self.fs:g} Hz, but the file says {stated:g} Hz. Leave fs out; "
                "skecg.Resampler changes the rate."
            )
        return self.fs or stated

    def unit_of(self, channel: Channel, samples: np.ndarray) -> str:
        """Return the unit of a channel's values, or `COUNTS` if `gain` is to give one."""
        name, size = channel.name, millivolts_in(channel.unit)
        if size and (self.gain or (self.unit and size != millivolts_in(self.unit))):
            given = ("gain", self.gain) if self.gain else ("unit", self.unit)
            raise ValueError(
                f"{given[0]} is {given[1]!r}, but the file gives {name} in {channel.unit}. "
                f"Leave {given[0]} out."
            )
        is_lead = is_ecg_name(name) or (channel.is_ecg and is_counts(channel.unit))
        is_other = is_other_name(name) or channel.is_ecg is False
        if size or is_other or (channel.unit and not is_lead):
            return channel.unit
        if self.gain or self.unit == COUNTS:
            return COUNTS
        advice = "Convert them with gain and zero, or keep them with unit: counts."
        if is_counts(channel.unit):
            raise UncalibratedError(f"{name} is in a converter's counts. {advice}")
        if self.unit:
            return self.unit
        span = np.fmax.reduce(samples) - np.fmin.reduce(samples)
        is_whole = (
            len(samples) >= _FEWEST_COUNTS and span > 2 and not np.nansum(samples % 1)
        )
        if (
            channel.unit
            or is_whole
            or 0 < span < _PLAUSIBLE_SPAN[0]
            or span > _PLAUSIBLE_SPAN[1]
        ):
            stated = f"the unit {channel.unit!r}" if channel.unit else "no unit"
            raise AmbiguousFileError(
                f"{name} has {stated} and spans {span:.3g}, so it cannot be taken for "
                f"millivolts. Say what it is with unit: V, mV or uV."
                + f" Its values are whole, like a converter's counts. {advice}"
                * is_whole
            )
        return "mV"


class Reader:
    """Reads the channels of a source that a request asks for, any stretch at a time."""

    def __init__(self, source: Source, request: Request) -> None:
        self._source, self._request = source, request
        self._chosen = request.choose(source.channels)
        self._channels = channels = [source.channels[i] for i in self._chosen]
        for what, values in (
            ("rate", [f"at {c.fs or 0:g} Hz" for c in channels]),
            ("length", [f"of {c.n_times}" for c in channels]),
        ):
            if len(set(values)) > 1:
                found = ", ".join(
                    f"{c.name} {v}" for c, v in zip(channels, values, strict=True)
                )
                raise ValueError(
                    f"The channels differ in {what} ({found}). Choose some with leads."
                )
        self.fs, self.n_times = request.rate(channels[0].fs), channels[0].n_times
        self.n_leads = len(channels)
        check_size(self.n_leads, self.n_times)
        if self.n_times <= 0:
            raise ValueError("The file holds no samples.")
        self._units: list[str] | None = None

    def samples(self, start: int, stop: int) -> np.ndarray:
        """Return a stretch in mV. The first that is read settles any unit left open."""
        request, step = self._request, max(_CHUNK // len(self._source.channels), 1)
        signal = np.empty((len(self._chosen), stop - start), request.dtype)
        for first in range(start, stop, step):
            rows = self._source.load(self._chosen, first, min(first + step, stop))
            signal[:, first - start : first - start + step] = rows
        self._units = self._units or list(map(request.unit_of, self._channels, signal))
        for row, unit in zip(signal, self._units, strict=True):
            if unit == COUNTS and request.gain:
                row -= request.zero or 0
                row /= request.gain
            elif millivolts_in(unit) not in (None, 1):
                row *= millivolts_in(unit)
        return signal

    def record(
        self, start: int = 0, stop: int | None = None, all_marks: bool = False
    ) -> Record:
        """Return a stretch, with the annotations that lie in it or else all of them."""
        is_whole, stop = all_marks or (not start and stop is None), stop or self.n_times
        signal, source = self.samples(start, stop), self._source
        stored = [
            "mV" if u == COUNTS and self._request.gain else u for u in self._units or ()
        ]
        marks = [
            mark._replace(sample=mark.sample - start) if start else mark
            for mark in source.marks(self.fs)
            if is_whole or start <= mark.sample < stop
        ]
        others = (c.name for i, c in enumerate(source.channels) if i not in self._chosen)
        date, time = source.fields.get("start_date"), source.fields.get("start_time")
        return Record(
            signal,
            self.fs,
            leads=tuple(channel.name for channel in self._channels),
            units=tuple("mV" if millivolts_in(unit) else unit for unit in stored),
            stored_units=tuple(stored),
            annotations=tuple(marks),
            other_channels=tuple(others),
            **source.fields | moved_start(date, time, start / self.fs),
        )
