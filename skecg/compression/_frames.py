"""Code one frame of one lead, so that it meets the error bound or is kept raw."""

import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._dsp import bridge_by_lines
from . import _plateau_codec, _wavelet_codec
from ._bytes import Reader, varints
from ._entropy import IncompressibleError

CONSTANT, RAW, PLATEAUS, WAVELET, PREDICTED = range(5)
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
    def of(cls, x: np.ndarray) -> Self:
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
    #: Gives the codec for what is left of a lead so many times as large, if leads may
    #: predict each other.
    loosened: Callable[[float], "Codec"] | None = None
    needs_only_the_mean: bool = False


def decode_frame(data: bytes, n_times: int, dtype: Any) -> np.ndarray:
    """Invert `encode_frame`."""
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


def is_within_bound(x: np.ndarray, decoded: np.ndarray, codec: Codec) -> bool:
    """Say whether decoded samples are finite, and near enough to those that are present."""
    present = ~np.isnan(x)
    pair = np.array([x[present], decoded[present]], np.float64)
    with np.errstate(all="ignore"):
        return bool(np.isfinite(decoded).all() and codec.accepts(*pair))


def encode_frame(x: np.ndarray, codec: Codec) -> tuple[bytes, np.ndarray]:
    """Return the bytes of some float samples, and what they decode to."""
    frame = Normalised.of(x)
    if not frame.scale or codec.needs_only_the_mean:
        data = varints(CONSTANT) + struct.pack("<d", frame.offset)
        return data, np.full_like(x, frame.offset)
    with suppress(IncompressibleError):  # under a very tight bound
        head = varints(codec.kind) + struct.pack("<dd", frame.offset, frame.scale)
        data = head + codec.encode(frame)
        # The bound is checked on the very samples that a reader will get.
        if is_within_bound(x, decoded := decode_frame(data, len(x), x.dtype), codec):
            return data, decoded
    raw = np.nan_to_num(x)
    return varints(RAW) + raw.astype(x.dtype.newbyteorder("<")).tobytes(), raw
