"""Code one lead: its gaps, and frames that each meet the error bound or are kept raw."""

from __future__ import annotations

import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._dsp.gaps import bridge_by_lines, runs
from . import _plateau_codec, _wavelet_codec
from ._bytes import Reader, require, sized, varints
from ._entropy import IncompressibleError

#: A lead is cut into equal frames of at most this many samples.
LONGEST_FRAME = 2**20
CONSTANT, RAW, PLATEAUS, WAVELET = range(4)
_DECODERS = {PLATEAUS: _plateau_codec.decode, WAVELET: _wavelet_codec.decode}
# Samples are snapped to a grid, so that a change of unit flips no later decision. It is
# no power of two, as a converter's steps would then fall on its ties.
_GRID = 268_435_399.0


@dataclass(frozen=True)
class Normalised:
    """A frame as ``offset + scale * values``, the same values in any unit or polarity."""

    values: np.ndarray  #: within [-1, 1], with gaps bridged
    present: np.ndarray
    offset: float
    scale: float

    @classmethod
    def of(cls, x: np.ndarray) -> Normalised:
        """Normalise samples that may be missing; a flat frame gets scale 0."""
        present = ~np.isnan(x)
        peak = float(np.abs(x).max(where=present, initial=0)) or 1.0
        values = bridge_by_lines(x.astype(np.float64) / peak)
        if not np.ptp(values):
            level = float(x[present.argmax()]) if present.any() else 0.0
            return cls(values * 0, present, level, 0.0)
        offset = float(values.mean())
        values -= offset
        sizes = np.abs(values)
        first_peak = values[(sizes > 0.7071 * sizes.max()).argmax()]
        scale = float(np.copysign(sizes.max(), first_peak))
        snapped = np.round(values / scale * _GRID) / _GRID
        return cls(snapped, present, offset * peak, scale * peak)


@dataclass(frozen=True)
class Codec:
    """A method of compression, as its estimator has set it up."""

    kind: int
    encode: Callable[[Normalised], bytes]
    #: Says whether a reconstruction of the present samples is within the bound.
    accepts: Callable[[np.ndarray, np.ndarray], bool]


def _frame_bounds(n_times: int) -> list[tuple[int, int]]:
    count = -(-n_times // LONGEST_FRAME)
    return [(n_times * k // count, n_times * (k + 1) // count) for k in range(count)]


def _decode_frame(data: bytes, n_times: int, dtype: Any) -> np.ndarray:
    reader = Reader(data)
    kind = reader.varint(WAVELET)
    if kind == RAW:
        stored = np.dtype(dtype).newbyteorder("<")
        return np.frombuffer(reader.take(n_times * stored.itemsize), stored)
    with np.errstate(all="ignore"):  # the callers refuse what is not finite
        if kind == CONSTANT:
            return np.full(n_times, reader.unpack("<d")[0]).astype(dtype)
        offset, scale = reader.unpack("<dd")
        return (offset + scale * _DECODERS[kind](reader, n_times)).astype(dtype)


def _encode_frame(x: np.ndarray, codec: Codec) -> tuple[bytes, np.ndarray]:
    frame = Normalised.of(x)
    if not frame.scale:
        data = varints(CONSTANT) + struct.pack("<d", frame.offset)
        return data, np.full_like(x, frame.offset)
    with suppress(IncompressibleError):  # under a very tight bound
        head = varints(codec.kind) + struct.pack("<dd", frame.offset, frame.scale)
        data = head + codec.encode(frame)
        # The bound is checked on the very samples that a reader will get.
        decoded = _decode_frame(data, len(x), x.dtype)
        pair = np.array([x[frame.present], decoded[frame.present]], np.float64)
        with np.errstate(all="ignore"):
            if np.isfinite(decoded).all() and codec.accepts(*pair):
                return data, decoded
    raw = np.nan_to_num(x)
    return varints(RAW) + raw.astype(x.dtype.newbyteorder("<")).tobytes(), raw


def encode_lead(x: np.ndarray, codec: Codec) -> tuple[bytes, np.ndarray]:
    """Return the bytes of a float lead, and what they decode to outside its gaps."""
    gaps = runs(np.isnan(x))
    frames, decoded = zip(
        *(_encode_frame(x[a:b], codec) for a, b in _frame_bounds(len(x))), strict=True
    )
    head = varints(len(gaps), *np.diff(gaps.ravel(), prepend=0))
    return head + b"".join(map(sized, frames)), np.concatenate(decoded)


def decode_lead(reader: Reader, out: np.ndarray) -> None:
    """Read the next lead into `out`."""
    edges = np.cumsum(
        [reader.varint(len(out)) for _ in range(2 * reader.varint(len(out)))],
        dtype=np.int64,
    )
    require((edges <= len(out)).all(), "a gap lies outside the signal")
    for start, stop in _frame_bounds(len(out)):
        out[start:stop] = _decode_frame(reader.sized(), stop - start, out.dtype)
        require(
            np.isfinite(out[start:stop]).all(),
            "a frame decodes to values that are not finite",
        )
    for start, stop in edges.reshape(-1, 2):
        out[start:stop] = np.nan
