"""Follow a quantity over time, in cells of equal length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .fir import blur
from .jit import kernel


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
        out = np.empty((*self.sigmas.shape[:2], n_times))
        _interpolate_all(np.ascontiguousarray(self.sigmas), self.cell, 0, out)
        return out


@kernel
def interpolate_cells(values: np.ndarray, cell: int, offset: int, out: np.ndarray) -> None:
    """Fill `out` with lines between the centres of cells that start at `offset`."""
    start = offset + cell // 2
    for i in range(min(start, len(out))):
        out[i] = values[0]
    for k in range(len(values) - 1):
        line = out[start : start + cell]
        value, slope = values[k], (values[k + 1] - values[k]) / cell
        for i in range(len(line)):
            line[i] = value + slope * np.int32(i)
        start += cell
    for i in range(start, len(out)):
        out[i] = values[-1]


@kernel
def _interpolate_all(values: np.ndarray, cell: int, offset: int, out: np.ndarray) -> None:
    for lead in range(out.shape[0]):
        for band in range(out.shape[1]):
            interpolate_cells(values[lead, band], cell, offset, out[lead, band])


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
            values = leads[lead][min(k * cell, leads.shape[1] - cell) :][:cell]
            total = squares = 0.0
            for i in range(cell):
                shifted = values[i] - values[0]  # so that an offset costs no precision
                total, squares = total + shifted, squares + shifted * shifted
            out[0, lead, k] = values[0] + total / cell
            out[1, lead, k] = max(squares / cell - (total / cell) ** 2, 0.0)


def local_moments(leads: np.ndarray, cell: int | None) -> np.ndarray:
    """Return the mean and variance around each cell.

    The shape is (2, n_leads, n_cells).
    """
    cell, n_cells = fit_cells(cell, leads.shape[1])
    moments = np.empty((2, len(leads), n_cells))
    _cell_moments(np.ascontiguousarray(leads), cell, moments)
    blur(moments)
    return moments


def deviations(rows: np.ndarray) -> np.ndarray:
    """Return the standard deviation of each row, in one pass."""
    return np.sqrt(local_moments(rows, None)[1, :, 0])
