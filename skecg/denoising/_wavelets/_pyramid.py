"""A wavelet transform that keeps four samples for each independent one.

It denoises about as well as the stationary transform, and all its levels together cost
what three of that one do. Its halving is undone only to within a few percent, so
what is to be removed is rebuilt from it, never the signal.

A lead's bands lie side by side in one row. Both ways are tables of passes for one small
kernel, which is quick to compile and takes all the levels in one call.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..._dsp import kernel
from ._stationary import filter_bank

#: Each band starts on a multiple of so many samples, and has that much margin or more.
CELL = 16
_MIDPOINT = np.array([3, -25, 150, 150, -25, 3]) / 256  # Lagrange's, of order 5
_TAPS = 8  # of one pass; a fixed count is unrolled, so that the loop around it vectorises
# A place in the work's rows is one number: row * _ROW + sample.
_ROW = 2**40
_GIVEN, _RESULT, _SCRATCH = 0, _ROW, 2 * _ROW
_LOW, _HIGH, _LOW_BACK, _HIGH_BACK, _BETWEEN = range(5)


class _Pass(NamedTuple):
    """A filter, or without `taps` a copy, from one run of samples to another."""

    source: int
    target: int
    length: int
    step: int = 1  #: between the taps, or between the samples that are copied
    stride: int = 1  #: between the copies
    taps: int = -1  #: a row of `Pyramid.taps`
    adds: bool = False  #: to what the target holds


@kernel
def _run(
    passes: np.ndarray,
    taps: np.ndarray,
    given: np.ndarray,
    results: np.ndarray,
    scratch: np.ndarray,
) -> None:
    for row in range(len(given)):
        rows = given[row], results[row], scratch
        for k in range(len(passes)):
            source, read, target, write, count, step, stride, which, adds = passes[k]
            x, out = rows[source], rows[target]
            if which < 0:
                for i in range(count):
                    out[np.uint64(write + i * stride)] = x[np.uint64(read + i * step)]
                continue
            for i in range(count):
                total = out[np.uint64(write + i)] if adds else np.float32(0)
                for j in range(_TAPS):
                    total += taps[which, j] * x[np.uint64(read + i + j * step)]
                out[np.uint64(write + i)] = total


class Band(NamedTuple):
    """One band of a pyramid."""

    span: slice  #: its place in a row
    step: int  #: samples between taps
    rate: float  #: of its samples, in Hz
    times: np.ndarray  #: where its samples lie among those of the signal

    @property
    def top(self) -> float:
        """The band's upper edge, in Hz."""
        return self.rate / 2 / self.step


@dataclass(frozen=True)
class Pyramid:
    """The transform of float32 signals of one length, which have time last."""

    n_times: int
    width: int  #: of a row of bands
    bands: list[Band]  #: the finest first
    taps: np.ndarray
    analysis: np.ndarray
    synthesis: np.ndarray
    room: int  #: samples of scratch

    def _through(self, passes: np.ndarray, given: np.ndarray, width: int) -> np.ndarray:
        rows = np.ascontiguousarray(given).reshape(-1, given.shape[-1])
        results = np.empty((len(rows), width), np.float32)
        _run(passes, self.taps, rows, results, np.zeros(self.room, np.float32))
        return results.reshape(*given.shape[:-1], width)

    def split(self, signals: np.ndarray) -> np.ndarray:
        """Return each signal's bands in a row, with their mirror images between them."""
        return self._through(self.analysis, signals, self.width)

    def rebuild(self, rows: np.ndarray) -> np.ndarray:
        """Return the signals that have these bands, and nothing slower."""
        return self._through(self.synthesis, rows, self.n_times)


def _mirror(place: int, count: int, before: int, after: int) -> Iterator[_Pass]:
    """Extend a run of samples with its mirror images."""
    for done in range(0, before, count):
        length = min(count, before - done)
        yield _Pass(place - done, place - done - 1, length, 1, -1)
    for done in range(0, after, count):
        end, length = place + count + done, min(count, after - done)
        yield _Pass(end - 1, end, length, -1, 1)


class _Planner:
    """Writes the passes. They take turns with three parts of the scratch."""

    def __init__(self, n_times: int, n_taps: int) -> None:
        self.n_times, self.n_taps = n_times, n_taps
        self.n_parts = -(-n_taps // _TAPS)
        margin = 4 * self.n_parts * _TAPS  # for mirror images, and for taps that are 0
        length = n_times + 3 * margin
        self.room = 3 * length
        self.a, self.b, self.c = (_SCRATCH + k * length + margin for k in range(3))

    def _filter(
        self, source: int, target: int, count: int, step: int, which: int
    ) -> Iterator[_Pass]:
        for part in range(1 if which == _BETWEEN else self.n_parts):
            adds, taps = part > 0 or which == _HIGH_BACK, which * self.n_parts + part
            yield _Pass(source + part * _TAPS * step, target, count, step, 1, taps, adds)

    def analysis(self, bands: list[Band]) -> Iterator[_Pass]:
        smooth, slower, count = self.a, self.b, self.n_times
        yield _Pass(_GIVEN, smooth, count)
        for band in bands:
            reach, detail = (self.n_taps - 1) * band.step, _RESULT + band.span.start
            padded, width = smooth - reach, count + reach
            yield from _mirror(smooth, count, reach, reach)
            yield from self._filter(padded, detail, width, band.step, _HIGH)
            yield from _mirror(detail, width, CELL, -width % CELL + CELL)
            if band.step > 1:  # the outputs that are kept need every other sample alone
                yield _Pass(padded, self.c, (width + reach + 1) // 2, 2)
                padded = self.c
            count = -(-width // band.step)
            yield from self._filter(padded, slower, count, 1, _LOW)
            smooth, slower = slower, smooth

    def synthesis(self, bands: list[Band]) -> Iterator[_Pass]:
        smooth = self.a
        for band in reversed(bands):
            width = band.span.stop - band.span.start
            count, n_half = width - (self.n_taps - 1) * band.step, -(-width // 2)
            target = self.a if band.step > 1 else _RESULT
            if band is bands[-1]:
                yield _Pass(_SCRATCH, target, count, 0)  # a sample that stays 0
            else:
                if band.step > 1:
                    yield from _mirror(smooth, n_half, 2, 3)
                    yield from self._filter(smooth - 2, self.b, n_half, 1, _BETWEEN)
                    yield _Pass(smooth, self.c, n_half, 1, 2)
                    yield _Pass(self.b, self.c + 1, n_half, 1, 2)
                low = self.c if band.step > 1 else smooth
                yield from self._filter(low, target, count, band.step, _LOW_BACK)
            detail = _GIVEN + band.span.start
            yield from self._filter(detail, target, count, band.step, _HIGH_BACK)


def _table(passes: Iterator[_Pass]) -> np.ndarray:
    """Return a row for each pass, with each place as its row and its sample."""
    table = np.fromiter(chain(*passes), np.int64).reshape(-1, len(_Pass._fields))
    places = *np.divmod(table[:, :1], _ROW), *np.divmod(table[:, 1:2], _ROW)
    return np.concatenate([*places, table[:, 2:]], axis=1)


@lru_cache(maxsize=32)
def pyramid(wavelet: str, n_levels: int, fs: float, n_times: int) -> Pyramid:
    """Plan the transform of signals of one length."""
    filters = np.array([0.5, 0.5, 2, 2])[:, None] ** 0.5 * filter_bank(wavelet, 1).taps
    n_taps = filters.shape[1]
    planner = _Planner(n_times, n_taps)
    taps = np.zeros((_BETWEEN + 1, planner.n_parts * _TAPS), np.float32)
    taps[:_BETWEEN, :n_taps], taps[_BETWEEN, : len(_MIDPOINT)] = filters, _MIDPOINT

    bands, count, first = [], n_times, CELL
    for depth in range(n_levels):
        step, spacing = min(depth + 1, 2), 2 ** max(depth - 1, 0)
        width = count + (n_taps - 1) * step
        times = np.arange(width) * spacing - (n_taps - 1) * (2 ** (depth + 1) - 1) / 2
        bands.append(Band(slice(first, first + width), step, fs / spacing, times))
        count, first = -(-width // step), first + width + -width % CELL + 2 * CELL
    tables = _table(planner.analysis(bands)), _table(planner.synthesis(bands))
    return Pyramid(
        n_times, first - CELL, bands, taps.reshape(-1, _TAPS), *tables, planner.room
    )
