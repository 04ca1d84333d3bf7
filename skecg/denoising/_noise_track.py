"""Follow a quantity over time, in cells of equal length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._dsp import blur, kernel


@dataclass(frozen=True)
class NoiseTrack:
    """Standard deviations at the centres of cells of equal length."""

    sigmas: np.ndarray  #: shape (n_leads, n_bands, n_cells)
    cell: int  #: samples in a cell

    def scaled(self, factors: float | np.ndarray) -> NoiseTrack:
        """Return the track times a factor, or times one for each lead and band."""
        return NoiseTrack(self.sigmas * np.asarray(factors)[..., None], self.cell)

    def per_sample(self, n_times: int) -> np.ndarray:
        """Return the track at every sample, shape (n_leads, n_bands, n_times)."""
        rows = np.ascontiguousarray(self.sigmas).reshape(-1, self.sigmas.shape[-1])
        out = np.empty((len(rows), n_times))
        interpolate_cells(rows, 1.0, self.cell, 0, out)
        return out.reshape(*self.sigmas.shape[:2], n_times)


@kernel
def interpolate_cells(
    values: np.ndarray, factor: float, cell: int, offset: int, out: np.ndarray
) -> None:
    """Fill rows of `out` with lines through `factor` times those of `values`.

    The values are at the centres of cells that start at `offset`.
    """
    last, n_times = values.shape[1] - 1, out.shape[1]
    for row in range(len(values)):
        start = 0
        for k in range(-1, last + 1):  # level before the first centre, and after the last
            stop = offset + cell // 2 + (k + 1) * cell if k < last else n_times
            here = factor * values[row, max(k, 0)]
            there = factor * values[row, min(k + 1, last)]
            line, slope = out[row, start:stop], (there - here) / cell
            for i in range(len(line)):
                line[i] = here + slope * np.int32(i)
            start = stop


@kernel
def _add_shares(shares: np.ndarray, cell: int, x: np.ndarray, out: np.ndarray) -> None:
    last, n_times = shares.shape[1] - 1, out.shape[1]
    for row in range(len(out)):
        for k in range(-1, last + 1):
            start = max(k * cell + cell // 2, 0)
            stop = min((k + 1) * cell + cell // 2, n_times) if k < last else n_times
            here = shares[row, max(k, 0)]
            slope = (shares[row, min(k + 1, last)] - here) / cell
            for i in range(stop - start):
                at = np.uint64(start + i)
                out[row, at] += (here + slope * np.int32(i)) * x[row, at]


def add_shares(shares: np.ndarray, cell: int, x: np.ndarray, out: np.ndarray) -> None:
    """Add to a contiguous `out` a share of `x`, which is given for each cell.

    Between the cells' centres it follows a line.
    """
    assert out.flags.c_contiguous  # or else a copy would get the result
    rows = [np.ascontiguousarray(a).reshape(-1, a.shape[-1]) for a in (shares, x)]
    _add_shares(rows[0], cell, rows[1], out.reshape(rows[1].shape))


def cell_length(window: float, fs: float) -> int:
    """Return the samples in a cell, for a sliding window of so many seconds.

    Cells are blurred with their neighbours, so a window is two of them.
    """
    return max(round(window * fs / 2), 8)


def fit_cells(cell: int | None, n_times: int) -> tuple[int, int]:
    """Return the length and number of cells: a single one for None, or a short lead."""
    cell = n_times if cell is None or 2 * cell >= n_times else cell
    return cell, -(-n_times // cell)


@kernel
def _cell_moments(leads: np.ndarray, cell: int, out: np.ndarray) -> None:
    for lead in range(len(leads)):
        for k in range(out.shape[2]):
            first, total, squares = min(k * cell, leads.shape[1] - cell), 0.0, 0.0
            level = leads[lead, first]  # so that an offset costs no precision
            for i in range(cell):
                shifted = leads[lead, np.uint64(first + i)] - level
                total, squares = total + shifted, squares + shifted * shifted
            out[0, lead, k] = level + total / cell
            out[1, lead, k] = max(squares / cell - (total / cell) ** 2, 0.0)


def local_moments(leads: np.ndarray, cell: int | None) -> np.ndarray:
    """Return the mean and variance around each cell, shape (2, ..., n_cells)."""
    cell, n_cells = fit_cells(cell, leads.shape[-1])
    rows = np.ascontiguousarray(leads).reshape(-1, leads.shape[-1])
    moments = np.empty((2, len(rows), n_cells))
    _cell_moments(rows, cell, moments)
    blur(moments)
    return moments.reshape(2, *leads.shape[:-1], n_cells)


def deviations(rows: np.ndarray) -> np.ndarray:
    """Return the standard deviation of each row, in one pass."""
    return np.sqrt(local_moments(rows, None)[1, :, 0])
