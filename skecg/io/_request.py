"""What the caller of `read_record` asked for, and how that is settled with the file."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._arrays import peak_to_peak
from .._params import FINITE, NONE, POSITIVE, integer, one_of
from .._records import COUNTS, is_counts, millivolts_in
from ._channels import Channel, ecg_channels, is_ecg_name, is_other_name, pick_leads
from ._errors import (
    AmbiguousFileError,
    MissingRateError,
    NoRecordingError,
    UncalibratedError,
)

T = TypeVar("T")
#: How far a rate may be from one that a file states, and from one that a clock measured.
SAME_RATE, CLOCK_ERROR = 0.002, 0.05
_NEXT_RATE = 0.02  # 250 and 256 Hz differ by more, and a sound clock errs by less
#: The span, in mV, outside which numbers of no stated unit are not taken for millivolts.
_PLAUSIBLE_SPAN = (0.03, 30.0)
_POSSIBLE_SPAN = (0.01, 50.0)  # outside it, even the caller's word gets a warning
_FEWEST_SAMPLES = 50  # in fewer, neither whole numbers nor a small span mean anything
_FOR_COUNTS = "Convert them with gain and zero, or keep them with unit: counts."


@dataclass(frozen=True)
class Request:
    """The options of `read_record` that a format may need."""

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
    source: str = ""  #: the file, which warnings name

    def warn(self, message: str) -> None:
        """Say that the file was read, but with a doubt."""
        warnings.warn(f"{self.source}: {message}", stacklevel=3)

    def check(self) -> None:
        """Refuse values that no file could make right."""
        (POSITIVE | NONE).check("fs", self.fs)
        (FINITE | NONE).check("gain", self.gain)
        (FINITE | NONE).check("zero", self.zero)
        (integer(0) | NONE).check("recording", self.recording)
        one_of(".", ",", None).check("decimal", self.decimal)
        one_of("float64", "float32").check("dtype", np.dtype(self.dtype).name)
        unit = self.unit
        if unit is not None and not (
            isinstance(unit, str) and (millivolts_in(unit) or is_counts(unit))
        ):
            raise ValueError(
                f"unit must be one of 'V', 'mV', 'uV', 'counts'; got {unit!r}."
            )
        if self.gain == 0 or (self.gain is None and self.zero is not None):
            raise ValueError(
                "gain must be the counts in a millivolt, and is needed with zero."
            )
        if self.gain and unit:
            raise ValueError("gain gives millivolts already. Leave unit out.")

    @property
    def wants_all(self) -> bool:
        """Say whether every channel is asked for, ECG or not."""
        return isinstance(self.leads, str) and self.leads == "all"

    def choose(self, channels: list[Channel]) -> list[int]:
        """Return the positions of the channels to read."""
        names = [channel.name for channel in channels]
        if not channels:
            raise NoRecordingError("The file holds no signals.")
        if self.wants_all:
            return list(range(len(channels)))
        ecg = ecg_channels(channels)
        if self.leads is not None:
            return pick_leads(self.leads, names, ecg)
        if not ecg:
            raise NoRecordingError(
                f"None of the channels {names} is an ECG. Choose with leads."
            )
        return ecg

    def one_of(self, recordings: Sequence[T], found: str = "") -> T:
        """Return the recording that was asked for. `found` may say what the file holds."""
        count = len(recordings)
        if not count:
            raise NoRecordingError("The file holds no recording of a rhythm.")
        if (self.recording is None and count > 1) or (self.recording or 0) >= count:
            found = found or f"The file holds {count} recordings."
            raise AmbiguousFileError(
                f"{found} Choose one with recording, from 0 to {count - 1}."
            )
        return recordings[self.recording or 0]

    def rate(self, stated: float | None, by_clock: bool = False) -> float:
        """Return the rate that the file and the caller agree on."""
        if stated is None:
            if self.fs is None:
                raise MissingRateError("The file states no sampling rate. Give it with fs.")
            return self.fs
        if not 0 < stated < np.inf:
            raise ValueError(f"The file states a sampling rate of {stated:g} Hz.")
        if self.fs is None:
            return stated
        # Devices are built for whole rates, so any other in a header was measured too.
        is_measured = by_clock or abs(stated - round(stated)) > 1e-6
        error = abs(self.fs / stated - 1)
        if error > (CLOCK_ERROR if is_measured else SAME_RATE):
            raise ValueError(
                f"fs is {self.fs:g} Hz, but the file says {stated:g} Hz. Leave fs out; "
                "skecg.Resampler changes the rate."
            )
        if error > _NEXT_RATE:
            self.warn(
                f"It is read at {self.fs:g} Hz, though its clock gives {stated:g} Hz."
            )
        return self.fs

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
        if self.gain or is_counts(self.unit or ""):
            return COUNTS
        if is_counts(channel.unit):
            raise UncalibratedError(f"{name} is in a converter's counts. {_FOR_COUNTS}")
        if self.unit:
            return self.unit
        span = peak_to_peak(samples)
        stated = f"the unit {channel.unit!r}" if channel.unit else "no unit"
        problem = (
            f"{name} has {stated} and spans {span:.3g}, so it cannot be taken for "
            "millivolts. Say what it is with unit: V, mV or uV."
        )
        is_telling = len(samples) >= _FEWEST_SAMPLES or span > _PLAUSIBLE_SPAN[1]
        if is_telling and span > 2 and not np.nansum(samples % 1):
            raise UncalibratedError(
                f"{problem} Its values are whole, so they may be a converter's counts. "
                + _FOR_COUNTS
            )
        if channel.unit or 0 < span < _PLAUSIBLE_SPAN[0] or span > _PLAUSIBLE_SPAN[1]:
            raise AmbiguousFileError(problem)
        return "mV"

    def check_scale(self, leads: np.ndarray) -> None:
        """Warn if the caller's `unit` or `gain` gave leads, now in mV, no ECG's size."""
        spans = peak_to_peak(leads)
        if leads.shape[1] < _FEWEST_SAMPLES or not (spans > 0).any():
            return
        span = np.median(spans[spans > 0])
        if not _POSSIBLE_SPAN[0] <= span <= _POSSIBLE_SPAN[1]:
            given = f"gain {self.gain:g}" if self.gain else f"unit {self.unit}"
            self.warn(
                f"Read with {given}, a lead spans {span:.4g} mV, where an ECG spans a few. "
                "Check that value."
            )
