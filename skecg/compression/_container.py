"""The container that both compressors write. The manual gives its layout."""

import math
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from ..base._input import Batch, Signals, float_type
from ..base._limits import check_size
from ._bytes import Reader, require, sized, varints
from ._frames import decode_lead

MAGIC, VERSION = b"\x89ECG", 1
_IS_LIST, _HAS_FS, _HAS_NOTES = 1, 2, 4
# Flat data is padded up to this density, so a few bytes can never claim much memory.
_MOST_SAMPLES_A_BYTE = 4096


@dataclass(frozen=True)
class Contents:
    """What a container holds."""

    signals: Signals
    fs: float | None
    notes: bytes  #: opaque here; the command line keeps a record's header in them


def pack(batch: Batch, leads: list[bytes], fs: float | None, notes: bytes = b"") -> bytes:
    """Put the coded leads of a batch into a container."""
    flags = _IS_LIST * batch.is_list + _HAS_FS * (fs is not None) + _HAS_NOTES * bool(notes)
    parts = [MAGIC, varints(VERSION, flags)]
    parts += [] if fs is None else [struct.pack("<d", fs)]
    parts += [sized(notes)] * bool(notes) + [varints(len(batch.arrays))] * batch.is_list
    for array in batch.arrays:
        parts.append(
            varints(2 * array.ndim + (float_type(array) is np.float32), *array.shape)
        )
    n_samples = sum(array.size for array in batch.arrays)
    body = b"".join(parts + leads).ljust(n_samples // _MOST_SAMPLES_A_BYTE, b"\0")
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


def unpack(data: bytes) -> Contents:
    """Check and decode a container."""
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
    arrays = [np.empty(shape, dtype) for shape, dtype in layouts]
    for array in arrays:
        for lead in array.reshape(-1, array.shape[-1]):
            decode_lead(reader, lead)
    require(not any(reader.rest()), "there is more after the last lead")
    return Contents(arrays if flags & _IS_LIST else arrays[0], fs, notes)


def decompress(data: bytes) -> Signals:
    """Return the signals that a compressor's `compress` turned into bytes.

    Parameters
    ----------
    data : bytes
        From `SMECompressor` or `WaveletCompressor`, of this or any earlier release.

    Returns
    -------
    ndarray or list of ndarray
        Exactly what that compressor's `transform` gives, gaps and type included.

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
    return unpack(data).signals
