"""Estimate the noise in each wavelet band, and follow it over time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .fir import blurred
from .jit import kernel
from .select import median, rough_median
from .swt import Bands

#: The median size of a standard normal variable.
MEDIAN_OF_NORMAL = 0.6745
# A QRS complex and the filters' response to it lie within this many seconds of its mark.
_QRS_REACH = 0.12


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
        for index in np.ndindex(out.shape[:2]):
            interpolate_cells(self.sigmas[index], self.cell, 0, out[index])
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
def _cell_medians(bands: np.ndarray, offset: int, cell: int, out: np.ndarray) -> None:
    n_times = bands.shape[2] - 2 * offset
    sizes = np.empty(cell)
    for lead in range(out.shape[0]):
        for band in range(out.shape[1]):
            # So thinned, a band still holds twice as many values as are independent.
            step = max(1, min(1 << band, cell // 32))
            count = -(-cell // step)
            for k in range(out.shape[2]):
                # The last cell is a full one too.
                values = bands[lead, band][offset + min(k * cell, n_times - cell) :]
                for i in range(count):
                    sizes[i] = abs(values[np.uint64(i * step)])
                out[lead, band, k] = rough_median(sizes[:count])


def cell_length(window: float, fs: float) -> int:
    """Return the samples in a cell, for a sliding window of so many seconds."""
    return max(round(window * fs / 2), 8)


def median_noise(bands: Bands, cell: int | None, n_bands: int | None = None) -> NoiseTrack:
    """Estimate noise from the median size of the coefficients of the detail bands.

    With `cell` None there is one estimate for the whole length.
    """
    details = bands.details[:, :n_bands, bands.inside]
    n_times = details.shape[-1]
    if cell is None or 2 * cell >= n_times:
        medians = np.array(
            [[[median(np.abs(band))] for band in lead] for lead in details], np.float64
        )
        return NoiseTrack(medians / MEDIAN_OF_NORMAL, n_times)
    medians = np.empty((*details.shape[:2], -(-n_times // cell)))
    _cell_medians(bands.values, bands.bank.reach, cell, medians)
    return NoiseTrack(blurred(medians) / MEDIAN_OF_NORMAL, cell)


def quiet_noise(
    bands: Bands, beats: list[np.ndarray], fs: float, cell: int | None
) -> NoiseTrack:
    """Estimate noise from the spread of the coefficients between QRS complexes.

    Each cell takes the median over the stretches around it. A lead without such a
    stretch keeps the median estimate.
    """
    track = median_noise(bands, cell)
    reach = round(_QRS_REACH * fs)
    centres = (np.arange(track.sigmas.shape[-1]) + 0.5) * track.cell
    for lead, marks in enumerate(beats):
        stretches = np.column_stack([marks[:-1] + reach, marks[1:] - reach])
        stretches = stretches[np.diff(stretches)[:, 0] >= reach]
        if not len(stretches):
            continue
        details = bands.details[lead, :, bands.inside]
        spreads = np.array([details[:, a:b].std(axis=-1) for a, b in stretches])
        near = np.searchsorted(
            stretches.mean(1), [centres - track.cell, centres + track.cell]
        )
        for k, (first, stop) in enumerate(near.T):
            first = min(first, len(spreads) - 1)
            track.sigmas[lead, :, k] = np.median(spreads[first : max(stop, first + 1)], 0)
    return track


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


def local_moments(leads: np.ndarray, cell: int) -> np.ndarray:
    """Return the mean and variance around each cell of `median_noise`.

    The shape is (2, n_leads, n_cells).
    """
    n_leads, n_times = leads.shape
    cell = cell if 2 * cell < n_times else n_times
    moments = np.empty((2, n_leads, -(-n_times // cell)))
    _cell_moments(np.ascontiguousarray(leads), cell, moments)
    return blurred(moments)


def beyond(power: np.ndarray, negligible: np.ndarray) -> np.ndarray:
    """Return 0 for a negligible power, and nearly all of one well above that."""
    ratio = np.divide(negligible, power, out=np.ones(power.shape), where=power > negligible)
    return power * (1 - ratio**2)
