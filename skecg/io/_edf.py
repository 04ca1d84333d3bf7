"""EDF and EDF+ files, through edfio.

EDF has no missing value and only whole data records, so gaps and the padding at the
end are written as zeros under annotations, which `read` turns back.
"""

import warnings
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from .._dsp.gaps import runs
from ..base._limits import check_size
from ._channels import Channel, Request, ascii_unit, in_stored_units
from ._marks import COMMENT, as_text, from_text
from ._record import Annotation, Record

_GAP, _PADDING = "No signal in channel ", "Padding to the end"
_END = "End of: "  # an annotation has no duration, so a second one marks its end
_LABEL_LENGTH = 16


def _check_header(path: Path) -> None:
    """Refuse a header that claims more than the file holds, which edfio would accept."""
    with path.open("rb") as file:
        head = file.read(256)
        try:
            n_records, n_signals = int(head[236:244]), int(head[252:256])
            file.seek(256 + 216 * n_signals)
            counts = [int(file.read(8)) for _ in range(n_signals)]
        except (ValueError, OSError):
            counts = []
    if not head.startswith(b"0") or not counts:
        raise ValueError("This is not an EDF file, or its header is damaged.")
    check_size(1, n_records * max(counts))
    found = path.stat().st_size
    claimed = 256 * (n_signals + 1) + 2 * n_records * sum(counts)
    if found < claimed:
        raise ValueError(
            f"The file is cut short: {found:,} bytes of the {claimed:,} that its "
            "header claims."
        )


def _start(edf: Any) -> dict[str, Any]:
    try:
        return {"start_time": edf.starttime, "start_date": edf.startdate}
    except ValueError:  # anonymised
        return {}


def read(path: Path, request: Request) -> Record:
    """Read a continuous EDF or EDF+ file."""
    import edfio

    _check_header(path)
    with warnings.catch_warnings():
        # A recorder that was cut off leaves -1 as the count, which the file's size settles.
        warnings.filterwarnings("ignore", ".*header indicates -1 data records")
        edf = edfio.read_edf(path, header_encoding="latin-1")
    if edf.reserved.startswith("EDF+D") and not edf.is_continuous:
        raise ValueError(
            "The file is discontinuous (EDF+D). Export each part as a file of its own."
        )
    channels = [
        Channel(s.label, s.physical_dimension, is_ecg=s.transducer_type == "ECG")
        for s in edf.signals
    ]
    chosen = request.choose(channels)
    sources = [edf.signals[i] for i in chosen]
    fs = request.rate([s.sampling_frequency for s in sources], [s.label for s in sources])
    signal = request.allocate(
        len(chosen), round(edf.duration * sources[0].sampling_frequency)
    )
    for row, source in zip(signal, sources, strict=True):
        row[:] = source.data
    marks, n_times = [], signal.shape[1]
    for onset, duration, text in edf.annotations:
        start, stop = round(onset * fs), round((onset + (duration or 0)) * fs)
        if text == _PADDING:
            n_times = start
        elif text.startswith(_GAP):
            signal[[f"{_GAP}{i + 1}" == text for i in chosen], start:stop] = np.nan
        else:
            marks.append(from_text(start, text))
            marks += [Annotation(stop, COMMENT, _END + text)] * (stop > start)
    return request.record(
        signal[:, :n_times], fs, channels, chosen, annotations=marks, **_start(edf)
    )


def write(path: Path, record: Record) -> None:
    """Write an EDF+ file with 16 bits over each lead's range."""
    import edfio

    rate = Fraction(record.fs).limit_denominator(1000)
    if abs(rate / record.fs - 1) > 1e-6:
        raise ValueError(f"EDF cannot hold a sampling rate of {record.fs!r} Hz.")
    fs, n_times = float(rate), record.signal.shape[1]
    padding = -n_times % rate.numerator
    marks = [(mark.sample / fs, 0.0, as_text(mark)) for mark in record.annotations]
    spans = [(n_times / fs, padding / fs, _PADDING)] if padding else []
    signals = []
    for lead, name in enumerate(record.leads):
        if len(name) > _LABEL_LENGTH or not name.isascii():
            raise ValueError(
                f"An EDF label holds {_LABEL_LENGTH} ASCII characters at most; "
                f"got {name!r}."
            )
        samples = in_stored_units(record, lead)
        spans += [
            (a / fs, (b - a) / fs, f"{_GAP}{lead + 1}") for a, b in runs(np.isnan(samples))
        ]
        signals.append(
            edfio.EdfSignal(
                np.pad(np.nan_to_num(samples), (0, padding)),
                fs,
                label=name,
                transducer_type="ECG" if record.units[lead] == "mV" else "",
                physical_dimension=ascii_unit(record.stored_units[lead]),
            )
        )
    has_date = record.start_date is not None and 1985 <= record.start_date.year <= 2084
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=record.start_date if has_date else None),
        starttime=record.start_time,
        data_record_duration=rate.denominator,
        annotations=[edfio.EdfAnnotation(*mark) for mark in [*marks, *spans]],
    ).write(path)
