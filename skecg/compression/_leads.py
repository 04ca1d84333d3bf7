"""Code the leads of one record: their gaps, and their frames."""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from .._dsp import runs
from ._across_leads import GROUP, decode_group, encode_group
from ._bytes import Reader, require, sized, varints
from ._frames import PREDICTED, Codec

#: A lead is cut into equal frames of at most this many samples.
LONGEST_FRAME = 2**20
#: Returns a copy of some leads over a span, as floats.
Read = Callable[[slice, slice], np.ndarray]


class CodedLeads(NamedTuple):
    """The bytes of some leads, one after the other."""

    data: bytes
    has_predictions: bool


def _spans(n_times: int) -> list[slice]:
    count = -(-n_times // LONGEST_FRAME)
    return [slice(n_times * k // count, n_times * (k + 1) // count) for k in range(count)]


def _groups(n_leads: int, size: int = GROUP) -> list[slice]:
    return [slice(first, min(first + size, n_leads)) for first in range(0, n_leads, size)]


def _encode_part(
    read: Read, rows: slice, span: slice, codec: Codec
) -> list[tuple[np.ndarray, bytes]]:
    leads = read(rows, span)
    edges = [span.start + runs(np.isnan(x)).ravel() for x in leads]
    return list(zip(edges, encode_group(leads, codec), strict=True))


def _lead_bytes(parts: tuple[tuple[np.ndarray, bytes], ...]) -> bytes:
    edges, frames = zip(*parts, strict=True)
    places, counts = np.unique(np.concatenate(edges), return_counts=True)
    places = places[counts == 1]  # a gap that runs on into the next frame is one gap
    gaps = varints(len(places) // 2, *np.diff(places, prepend=0))
    return gaps + b"".join(map(sized, frames))


def encode_records(
    records: Sequence[tuple[Read, tuple[int, ...], Codec]], parallel: Parallel
) -> CodedLeads:
    """Code every lead, given each record's samples, shape and codec."""
    groups = [
        (read, rows, _spans(n_times), codec)
        for read, (n_leads, n_times), codec in records
        for rows in _groups(n_leads, GROUP if codec.loosened else 1)
    ]
    parts = parallel(
        delayed(_encode_part)(read, rows, span, codec)
        for read, rows, spans, codec in groups
        for span in spans
    )
    waiting = iter(parts)
    leads = [
        _lead_bytes(lead)
        for _, _, spans, _ in groups
        for lead in zip(*islice(waiting, len(spans)), strict=True)
    ]
    kinds = {frame[0] for part in parts for _, frame in part}
    return CodedLeads(b"".join(leads), PREDICTED in kinds)


def round_trip(record: np.ndarray, codec: Codec) -> None:
    """Replace float leads by what their bytes decode to, outside their gaps."""
    for rows in _groups(len(record)):
        for span in _spans(record.shape[1]):
            encode_group(record[rows, span], codec)


class CodedRecord:
    """The next leads of a reader, whose frames are decoded as they are needed."""

    def __init__(self, reader: Reader, n_leads: int, n_times: int, dtype: Any) -> None:
        self._spans, self._dtype = _spans(n_times), dtype
        self._gaps, self._frames = [], []
        for _ in range(n_leads):
            steps = [reader.varint(n_times) for _ in range(2 * reader.varint(n_times))]
            self._gaps.append(np.cumsum(steps, dtype=np.int64).reshape(-1, 2))
            require((self._gaps[-1] <= n_times).all(), "a gap lies outside the signal")
            self._frames.append([reader.sized() for _ in self._spans])
        self._last: dict[int, np.ndarray] = {}

    def _decode(self, index: int, out: np.ndarray) -> np.ndarray:
        for rows in _groups(len(out)):
            decode_group([frames[index] for frames in self._frames[rows]], out[rows])
        return out

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return some samples of every lead."""
        out = np.empty((len(self._frames), stop - start), self._dtype)
        for index, span in enumerate(self._spans):
            first, end = max(span.start, start), min(span.stop, stop)
            target = out[:, first - start : end - start]
            if (first, end) == (span.start, span.stop):
                self._decode(index, target)
            elif first < end:
                if index not in self._last:  # the next read is likely to go on from here
                    shape = len(out), span.stop - span.start
                    self._last = {index: self._decode(index, np.empty(shape, self._dtype))}
                target[:] = self._last[index][:, first - span.start : end - span.start]
        for row, gaps in zip(out, self._gaps, strict=True):
            for first, end in gaps[(gaps[:, 0] < stop) & (gaps[:, 1] > start)]:
                row[max(first - start, 0) : end - start] = np.nan
        return out
