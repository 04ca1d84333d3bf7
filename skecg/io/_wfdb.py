"""WFDB records, as PhysioNet keeps them."""

import glob
import re
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..base._limits import check_size
from ._channels import (
    Channel,
    Request,
    ascii_unit,
    in_stored_units,
    millivolts_in,
    stored_scale,
)
from ._marks import COMMENT
from ._record import Annotation, Record, default_name

_CHUNK = 2**20  # samples read or written at a time, to bound the temporary arrays
_FLAC_FORMATS = ("508", "516", "524")
_BYTES_A_SAMPLE = {
    "8": 1,
    "80": 1,
    "212": 1.5,
    "310": 4 / 3,
    "311": 4 / 3,
    "24": 3,
    "32": 4,
}
_NOT_ANNOTATIONS = {"hea", "dat", "mat", "xyz", "edf", "npy", "csv", "txt", "png", "skecg"}
_COARSEST_MV = 0.001  # a record that 16 bits would round further is written in 32


@cache
def _wfdb() -> Any:
    """Import wfdb on first use, without its own use of pandas' deprecated features."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        import wfdb
    return wfdb


def _segments(base: Path) -> tuple[Any, list[Any]]:
    """Return the record's header and those of its parts, the first naming the channels."""
    try:
        header = _wfdb().rdheader(str(base), rd_segments=True)
    except (ValueError, IndexError, TypeError, AttributeError, KeyError) as error:
        raise ValueError(f"The WFDB header cannot be parsed ({error}).") from error
    parts = [part for part in getattr(header, "segments", [header]) if part is not None]
    if not parts or not parts[0].n_sig or not parts[0].fmt:
        raise ValueError("The WFDB header lists no signals.")
    return header, parts


def _check_files(folder: Path, part: Any) -> None:
    """Refuse a header that claims more than its signal files hold."""
    claimed: dict[str, float] = {}
    for name, fmt, per_frame in zip(
        part.file_name, part.fmt, part.samps_per_frame, strict=True
    ):
        if name != "~":
            size = 0 if fmt in _FLAC_FORMATS else _BYTES_A_SAMPLE.get(fmt, 2)
            claimed[name] = claimed.get(name, 0) + size * per_frame * (part.sig_len or 0)
    for name, size in claimed.items():
        found = (folder / name).stat().st_size
        if found < int(size):
            raise ValueError(
                f"{name} is cut short: {found:,} bytes of the {int(size):,} that the "
                "header claims."
            )


def files(base: Path) -> list[Path]:
    """Return the headers and signal files that make up a record."""
    _, parts = _segments(base)
    names = [f"{base.name}.hea", *(f"{part.record_name}.hea" for part in parts)]
    return [
        base.parent / name for name in names + [n for part in parts for n in part.file_name]
    ]


def _annotators_present(base: Path, own: list[Path]) -> list[str]:
    found = []
    for path in sorted(base.parent.glob(f"{glob.escape(base.name)}.*")):
        extension = path.name[len(base.name) + 1 :]
        if (
            path in own
            or extension in _NOT_ANNOTATIONS
            or not re.fullmatch(r"\w+", extension)
        ):
            continue
        if path.is_file() and path.stat().st_size >= 2:
            with path.open("rb") as file:
                file.seek(-2, 2)
                if file.read() == b"\0\0":  # the mark that ends every annotation file
                    found.append(extension)
    return found


def _read_annotations(
    base: Path, request: Request, frame_rate: float, fs: float
) -> list[Annotation]:
    names = request.annotators
    if isinstance(names, str):
        names = _annotators_present(base, files(base)) if names == "all" else [names]
    marks = []
    for name in names:
        if not Path(f"{base}.{name}").is_file():
            continue
        try:
            found = _wfdb().rdann(str(base), name)
        except (ValueError, IndexError) as error:
            raise ValueError(
                f"The annotations in {base.name}.{name} are damaged."
            ) from error
        samples = np.round(found.sample * fs / (found.fs or frame_rate)).astype(int)
        fields = (found.symbol, found.aux_note, found.subtype, found.chan, found.num)
        for sample, symbol, note, *numbers in zip(samples.tolist(), *fields, strict=True):
            text = note.rstrip("\0")
            marks.append(Annotation(sample, str(symbol), text, name, *map(int, numbers)))
    return marks


def read(base: Path, request: Request) -> Record:
    """Read the record whose header is ``base.hea``."""
    base = base.absolute()  # wfdb takes some relative names for addresses on the web
    header, parts = _segments(base)
    layout = parts[0]
    check_size(layout.n_sig, (header.sig_len or 0) * max(layout.samps_per_frame))
    for part in parts:
        _check_files(base.parent, part)
    channels = [
        Channel(name or default_name(i), unit, is_ecg=True)
        for i, (name, unit) in enumerate(zip(layout.sig_name, layout.units, strict=True))
    ]
    chosen = request.choose(channels)
    per_frame = [layout.samps_per_frame[i] for i in chosen]
    fs = request.rate(
        [header.fs * n for n in per_frame], [channels[i].name for i in chosen]
    )
    distinct = sorted(set(chosen))

    def load(start: int, stop: int | None) -> list[np.ndarray]:
        try:
            part = _wfdb().rdrecord(str(base), start, stop, distinct, smooth_frames=False)
        except (ValueError, IndexError, KeyError, RuntimeError) as error:
            raise ValueError(f"The signal files cannot be read ({error}).") from error
        return [part.e_p_signal[distinct.index(i)] for i in chosen]

    # Format 8 holds differences, and a header may leave the length out.
    if not header.sig_len or "8" in layout.fmt:
        signal = np.array(load(0, None), request.dtype)
    else:
        signal = request.allocate(len(chosen), header.sig_len * per_frame[0])
        step = _CHUNK // layout.n_sig
        for start in range(0, header.sig_len, step):
            stop = min(start + step, header.sig_len)
            signal[:, start * per_frame[0] : stop * per_frame[0]] = load(start, stop)
    return request.record(
        signal,
        fs,
        channels,
        chosen,
        annotations=_read_annotations(base, request, header.fs, fs),
        comments=tuple(header.comments or ()),
        start_date=header.base_date,
        start_time=header.base_time,
    )


def _gain(record: Record, lead: int, bits: int) -> float:
    """Return the largest round number of steps to the stored unit that holds the lead."""
    row = record.signal[lead]
    peak = float(np.nan_to_num(np.fmax(np.fmax.reduce(row), -np.fmin.reduce(row))))
    peak *= stored_scale(record, lead)
    most = (2 ** (bits - 1) - 1) / (peak or 1)
    decade = 10.0 ** np.floor(np.log10(most))
    return float(max(k * decade for k in (1, 2, 4, 5, 10) if k == 1 or k * decade <= most))


def check_no_orphans(base: Path, record: Record) -> None:
    """Refuse to replace a record whose annotations would then pass for the new one's."""
    kept = {mark.annotator for mark in record.annotations}
    if orphans := [name for name in _annotators_present(base, []) if name not in kept]:
        raise FileExistsError(
            f"{base}.{orphans[0]} annotates the record to be replaced. Move or "
            "delete it first."
        )


def write_annotations(base: Path, record: Record) -> None:
    """Write a file beside `base` for each annotator of a record."""
    for name in dict.fromkeys(mark.annotator for mark in record.annotations):
        if not re.fullmatch(r"\w+", name) or name in _NOT_ANNOTATIONS:
            raise ValueError(f"{name!r} cannot be the extension of an annotation file.")
        marks = [mark for mark in record.annotations if mark.annotator == name]
        # Readers take a comment on the first sample for the file's own header, and drop it.
        marks = [m._replace(sample=max(m.sample, int(m.symbol == COMMENT))) for m in marks]
        marks.sort(key=lambda mark: mark.sample)
        sample, symbol, note, _, subtype, chan, num = zip(*marks, strict=True)
        for text in note:
            if (
                len(text) > 255
                or not text.isprintable()
                or max(map(ord, text), default=0) > 255
            ):
                raise ValueError(
                    "A WFDB note holds one line of 255 Latin-1 characters at most; "
                    f"got {text!r}."
                )
        # wfdb refuses digits in an extension, which LUDB's own files have.
        numbers = map(np.array, (subtype, chan, num))
        _wfdb().wrann(
            "marks",
            "new",
            np.array(sample),
            list(symbol),
            *numbers,
            list(note),
            write_dir=str(base.parent),
        )
        (base.parent / "marks.new").replace(f"{base}.{name}")


def write(base: Path, record: Record) -> None:
    """Write ``base.hea``, ``base.dat`` and the annotations.

    wfdb's own writer holds several copies of the signal, and fails on a missing lead.
    """
    if not re.fullmatch(r"[-\w]+", base.name, re.ASCII):
        raise ValueError(
            f"A WFDB record's name takes letters, digits, - and _ alone; got {base.name!r}."
        )
    units = [ascii_unit(unit) or "NU" for unit in record.stored_units]
    for text in (*record.leads, *units):
        if not (text.isascii() and text.isprintable()):
            raise ValueError(
                f"A WFDB header holds ASCII alone, so it cannot hold {text!r}."
            )
    n_leads, n_times = record.signal.shape
    steps = [
        (millivolts_in(unit) or 0) / _gain(record, i, 16) for i, unit in enumerate(units)
    ]
    bits = 16 if max(steps) <= _COARSEST_MV else 32
    gains = [_gain(record, lead, bits) for lead in range(n_leads)]
    sums, firsts = np.zeros(n_leads, np.int64), None
    with Path(f"{base}.dat").open("wb") as file:
        for start in range(0, n_times, _CHUNK // n_leads):
            times = slice(start, start + _CHUNK // n_leads)
            scaled = np.column_stack(
                [in_stored_units(record, i, times) * gains[i] for i in range(n_leads)]
            )
            marked = np.nan_to_num(scaled.round(), nan=-(2 ** (bits - 1)))
            digits = marked.astype(f"<i{bits // 8}")
            sums += digits.sum(axis=0, dtype=np.int64)
            firsts = digits[0] if firsts is None else firsts
            file.write(digits.tobytes())
    lines = [f"{base.name} {n_leads} {record.fs:.12g} {n_times}"]
    if record.start_time is not None:
        lines[0] += f" {record.start_time.isoformat()}"
        lines[0] += f" {record.start_date:%d/%m/%Y}" if record.start_date else ""
    assert firsts is not None
    for name, unit, gain, first, total in zip(
        record.leads, units, gains, firsts, sums.astype(np.int16), strict=True
    ):
        scale = f"{np.format_float_positional(gain, trim='-')}(0)/{unit.replace(' ', '_')}"
        lines.append(f"{base.name}.dat {bits} {scale} {bits} 0 {first} {total} 0 {name}")
    lines += [f"# {line}" for comment in record.comments for line in comment.splitlines()]
    Path(f"{base}.hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
    write_annotations(base, record)
