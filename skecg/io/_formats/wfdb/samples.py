"""Decode the signal files of one segment."""

from itertools import accumulate
from pathlib import Path

import numpy as np

from ..shared import damage_reported
from .header import Header, Signal

#: For each signal that is stored as differences: a frame, and the value before it.
Reached = dict[int, tuple[int, int]]
# Each format's bits, and the samples and bytes in one of its groups.
_FORMATS = {
    8: (8, 1, 1), 16: (16, 1, 2), 24: (24, 1, 3), 32: (32, 1, 4), 61: (16, 1, 2),
    80: (8, 1, 1), 160: (16, 1, 2), 212: (12, 2, 3), 310: (10, 3, 4), 311: (10, 3, 4),
}  # fmt: skip
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_STREAM_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
_PLAIN = {8: "i1", 16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}


def _decode(raw: np.ndarray, form: int) -> np.ndarray:
    bits, _, size = _FORMATS[form]
    if form in _PLAIN:
        digits = raw.view(_PLAIN[form]).astype(np.int32)
        return digits - (1 << bits - 1) if form in (80, 160) else digits
    b = raw.reshape(-1, size).T.astype(np.int32)
    if form == 24:
        values = [b[0] | b[1] << 8 | b[2] << 16]
    elif form == 212:
        values = [b[0] | (b[1] & 15) << 8, b[2] | b[1] >> 4 << 8]
    elif form == 310:
        values = [
            b[0] >> 1 | (b[1] & 7) << 7,
            b[2] >> 1 | (b[3] & 7) << 7,
            b[1] >> 3 | b[3] >> 3 << 5,
        ]
    else:
        values = [b[0] | b[1] << 8, b[1] >> 2 | b[2] << 6, b[2] >> 4 | b[3] << 4]
    return np.column_stack(values).ravel() << 32 - bits >> 32 - bits


def _by_file(header: Header) -> dict[Path, list[Signal]]:
    files: dict[Path, list[Signal]] = {}
    for signal in header.signals:
        if signal.file is not None:
            files.setdefault(signal.file, []).append(signal)
    return files


def _flac_frames(file: Path, signals: list[Signal]) -> int:
    import soundfile

    with damage_reported("signal"):
        stream = soundfile.info(file)
    first, bits = signals[0], _STREAM_BITS.get(stream.subtype, 32)
    if bits > _FLAC_BITS[first.format] or stream.channels != len(signals):
        raise ValueError(
            f"{file.name} has {stream.channels} channels of {bits} bits, where the header "
            f"has {len(signals)} in format {first.format}."
        )
    if any(signal.per_frame != first.per_frame for signal in signals):
        raise ValueError(f"The signals in {file.name} differ in rate, which FLAC cannot.")
    return (stream.frames - first.offset) // first.per_frame


def _frames_in(file: Path, signals: list[Signal]) -> int:
    form, per_frame = signals[0].format, sum(signal.per_frame for signal in signals)
    n_bytes = file.stat().st_size
    if any(signal.format != form for signal in signals):
        raise ValueError(f"The header gives {file.name} more than one format.")
    if form in _FLAC_BITS:
        return _flac_frames(file, signals)
    if form not in _FORMATS:
        raise ValueError(f"{file.name} is in format {form}, which WFDB does not define.")
    _, count, size = _FORMATS[form]
    return max(n_bytes - signals[0].offset, 0) * count // size // per_frame


def count_frames(header: Header, claimed: int) -> int:
    """Return the frames of a segment, and refuse a claim that its files do not bear out."""
    found = {file: _frames_in(file, own) for file, own in _by_file(header).items()}
    for file, n_frames in found.items():
        if n_frames < claimed:
            raise ValueError(
                f"{file.name} is cut short: {n_frames:,} samples of the {claimed:,} that "
                "the header claims."
            )
    return claimed or min(found.values(), default=0)


def _read_frames(file: Path, signals: list[Signal], start: int, stop: int) -> np.ndarray:
    """Return the frames that a file has in a range, shape (n_frames, samples in one)."""
    form, offset = signals[0].format, signals[0].offset
    per_frame = sum(signal.per_frame for signal in signals)
    if form in _FLAC_BITS:
        import soundfile

        each = signals[0].per_frame
        with damage_reported("signal"), soundfile.SoundFile(file) as stream:
            stream.seek(min(offset + start * each, stream.frames))
            digits = stream.read((stop - start) * each, "int32", always_2d=True)
        # They come scaled to 32 bits from the stream's own depth, which may be the lesser.
        digits = digits[: len(digits) // each * each] >> 32 - _STREAM_BITS[stream.subtype]
        return digits.reshape(-1, each, len(signals)).swapaxes(1, 2).reshape(-1, per_frame)
    _, count, size = _FORMATS[form]
    group, skipped = divmod(start * per_frame, count)
    n_bytes = -(-(skipped + (stop - start) * per_frame) // count) * size
    raw = np.fromfile(file, np.uint8, n_bytes, offset=offset + group * size)
    digits = _decode(np.pad(raw, (0, -len(raw) % size)), form)[: len(raw) * count // size]
    digits = digits[skipped:][: (stop - start) * per_frame]
    return digits[: len(digits) // per_frame * per_frame].reshape(-1, per_frame)


def read_signals(
    header: Header, wanted: list[Signal], start: int, stop: int, reached: Reached
) -> list[np.ndarray]:
    """Return some frames of some signals in their own units, with NaN where none is."""
    rows, frames, files = [], {}, _by_file(header)
    columns = {
        id(signal): column
        for signals in files.values()
        for signal, column in zip(
            signals, accumulate((s.per_frame for s in signals), initial=0), strict=False
        )
    }
    for signal in wanted:
        rows.append(np.full((stop - start) * signal.per_frame, np.nan))
        if signal.file is None:
            continue
        first, last = start + signal.skew, stop + signal.skew
        is_steps, origin, value = signal.format == 8, first, signal.first
        if is_steps:  # summed from the start, or from where the last stretch ended
            origin, value = reached.get(id(signal), (0, value))
            origin, value = (origin, value) if origin <= first else (0, signal.first)
        if (key := (signal.file, origin, last)) not in frames:
            frames[key] = _read_frames(signal.file, files[signal.file], origin, last)
        digits = frames[key][:, columns[id(signal)] :][:, : signal.per_frame].ravel()
        if is_steps:
            reached[id(signal)] = last, value + int(digits.sum())
            digits = (value + digits.cumsum())[(first - origin) * signal.per_frame :]
        values = rows[-1][: len(digits)]
        np.divide(digits - signal.baseline, signal.gain, out=values)
        if not is_steps:
            bits = _FLAC_BITS.get(signal.format) or _FORMATS[signal.format][0]
            values[digits == -(1 << bits - 1)] = np.nan
    return rows
