"""The container that both compressors write. The manual gives its layout."""

import math
import struct
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import LONG, Lazy, Signals, check_size, float_type
from ._bytes import Reader, require, sized, varints
from ._leads import CodedLeads, CodedRecord
from ._notes import OF_RECORDS, records_of

MAGIC, VERSION = b"\x89ECG", 2
_IS_LIST, _HAS_FS, _HAS_NOTES = 1, 2, 4
# Flat data is padded up to this density, so a few bytes can never claim much memory.
_MOST_SAMPLES_A_BYTE = 4096


@dataclass(frozen=True)
class Contents:
    """What a container holds."""

    signals: Signals
    fs: float | None
    notes: bytes  #: the other fields of its Records, if it was made from any


def pack(
    arrays: list[Any],
    is_list: bool,
    leads: CodedLeads,
    fs: float | None,
    notes: bytes = b"",
) -> bytes:
    """Put the coded leads of some arrays into a container."""
    flags = _IS_LIST * is_list + _HAS_FS * (fs is not None) + _HAS_NOTES * bool(notes)
    # What needs no more than the first format says so, and opens in any release.
    parts = [MAGIC, varints(VERSION if leads.has_predictions else 1, flags)]
    parts += [] if fs is None else [struct.pack("<d", fs)]
    parts += [sized(notes)] if notes else []
    parts += [varints(len(arrays))] if is_list else []
    for array in arrays:
        parts.append(
            varints(2 * len(array.shape) + (float_type(array) is np.float32), *array.shape)
        )
    n_samples = sum(math.prod(array.shape) for array in arrays)
    body = b"".join([*parts, leads.data]).ljust(n_samples // _MOST_SAMPLES_A_BYTE, b"\0")
    return body + struct.pack("<I", zlib.crc32(body))


def _open(data: bytes) -> Reader:
    """Check the magic number, version and checksum, and return a reader past them."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(
            f"data must be the bytes that compress returned; got {type(data).__name__}."
        )
    data = bytes(data)
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise ValueError("This is not skecg's compressed data: it lacks the magic number.")
    require(len(data) >= len(MAGIC) + 6, "it is truncated")
    if data[len(MAGIC)] > VERSION:
        raise ValueError(
            f"The data has format version {data[len(MAGIC)]}, and this skecg reads up to "
            f"{VERSION}. Upgrade skecg; if the data is not newer, it is damaged."
        )
    require(
        struct.pack("<I", zlib.crc32(data[:-4])) == data[-4:],
        "its checksum fails, so it was truncated or altered",
    )
    reader = Reader(data[len(MAGIC) : -4])
    reader.varint(VERSION, least=1)
    return reader


def _decoded(records: list[CodedRecord], shape: list[int], dtype: Any) -> np.ndarray:
    if len(records) == 1:
        return records[0].read(0, shape[-1]).reshape(shape)
    out = np.empty(shape, dtype)
    for record, leads in zip(records, out, strict=True):
        leads[:] = record.read(0, shape[-1])
    return out


def unpack(data: bytes, lazily: bool = False) -> Contents:
    """Check and decode a container. `lazily`, one long record comes back as a `Lazy`."""
    reader = _open(data)
    flags = reader.varint(_IS_LIST + _HAS_FS + _HAS_NOTES)
    fs = reader.unpack("<d")[0] if flags & _HAS_FS else None
    require(fs is None or 0 < fs < math.inf, "the sampling rate is not a positive number")
    notes = reader.sized() if flags & _HAS_NOTES else b""
    layouts = []
    for _ in range(reader.varint(len(data), least=1) if flags & _IS_LIST else 1):
        ndim, is_single = divmod(reader.varint(7, least=2), 2)
        shape = [reader.varint(least=1) for _ in range(ndim)]
        check_size(math.prod(shape[:-1]), shape[-1])
        layouts.append((shape, np.float32 if is_single else np.float64))
    n_samples = sum(math.prod(shape) for shape, _ in layouts)
    require(
        n_samples <= _MOST_SAMPLES_A_BYTE * len(data),
        f"{len(data)} bytes cannot hold the size that it claims, {n_samples:,} samples",
    )
    coded = [
        [
            CodedRecord(reader, math.prod(shape[-2:-1]), shape[-1], dtype)
            for _ in range(math.prod(shape[:-2]))
        ]
        for shape, dtype in layouts
    ]
    require(not any(reader.rest()), "there is more after the last lead")
    (shape, dtype), is_list = layouts[0], flags & _IS_LIST
    if lazily and not is_list and len(coded[0]) == 1 and n_samples > LONG:
        lazy = Lazy((n_samples // shape[-1], shape[-1]), dtype, coded[0][0].read)
        return Contents(lazy, fs, notes)
    arrays = [
        _decoded(records, *layout) for records, layout in zip(coded, layouts, strict=True)
    ]
    return Contents(arrays if is_list else arrays[0], fs, notes)


def decompress(data: bytes) -> Signals:
    """Return the signals that a compressor's `compress` turned into bytes.

    Parameters
    ----------
    data : bytes
        From `SMECompressor` or `WaveletCompressor`, of this or any earlier release.

    Returns
    -------
    ndarray, Record or list of these
        Exactly what that compressor's `transform` gives, gaps and type included. Records
        have their rates, leads, annotations, comments and start again.

    Raises
    ------
    ValueError
        If the data is truncated, altered, of a newer format or of an absurd size.

    Examples
    --------
    >>> from skecg import WaveletCompressor
    >>> from skecg.compression import decompress
    >>> from skecg.datasets import make_ecg
    >>> X, codec = make_ecg(2, fs=360, random_state=0).data, WaveletCompressor(fs=360)
    >>> bool((decompress(codec.compress(X)) == codec.transform(X)).all())
    True
    """
    contents = unpack(data)
    if not contents.notes.startswith(OF_RECORDS):
        return contents.signals
    if isinstance(contents.signals, list):
        return records_of(contents.notes, contents.signals, contents.fs)
    return records_of(contents.notes, [contents.signals], contents.fs)[0]
