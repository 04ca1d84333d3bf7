"""Remove what gets through a threshold in a burst of real muscle noise.

Such noise has spikes as tall as a QRS complex, and swells faster than its level is
followed. Where it is strong, the ECG's own fast detail is lost in any case.
"""

import numpy as np

from ..._dsp.edges import mirror_into
from ..._dsp.fir import add_correlation
from ..._dsp.jit import kernel
from ..._dsp.medians import running_median
from .._noise_track import interpolate_cells

# These were chosen on the tuning data, under the stress test's and the field noise.
_CUTOFF = 30.0  # Hz
_CELL, _CELLS_AROUND = 0.03, 2  # s; a burst fills most of five cells, and a complex not
_STRONG = 0.1  # of the lead's power; at this level half of the fast detail goes


@kernel
def _fast_part(
    x: np.ndarray, taps: np.ndarray, padded: np.ndarray, out: np.ndarray
) -> None:
    mirror_into(x, len(taps) // 2, padded)
    out[:] = 0
    add_correlation(padded, taps, 1, out)


@kernel
def _soften(noisy: np.ndarray, cleaned: np.ndarray, taps: np.ndarray, cell: int) -> None:
    n_times = noisy.shape[1]
    padded, fast = np.empty(n_times + len(taps)), np.empty(n_times)
    powers, shares = np.empty(n_times // cell), np.empty((1, n_times // cell))
    share = np.empty((1, n_times))
    for lead in range(len(noisy)):
        _fast_part(noisy[lead], taps, padded, fast)
        for k in range(len(powers)):
            total = 0.0
            for i in range(cell):
                total += fast[np.uint64(k * cell + i)] ** 2
            powers[k] = total / cell
        lasting, strong = (
            running_median(powers, _CELLS_AROUND),
            _STRONG * cleaned[lead].var(),
        )
        for k in range(len(powers)):
            near = max(
                lasting[max(k - 1, 0)], lasting[k], lasting[min(k + 1, len(powers) - 1)]
            )
            shares[0, k] = near / (near + strong) if near > 0 else 0.0
        interpolate_cells(shares, 1.0, cell, 0, share)
        _fast_part(cleaned[lead], taps, padded, fast)
        for i in range(n_times):
            cleaned[lead, i] -= share[0, i] * fast[i]


def soften_bursts(noisy: np.ndarray, cleaned: np.ndarray, fs: float) -> None:
    """Low-pass cleaned leads in place, wherever the noisy ones have a burst."""
    cell, width = max(round(_CELL * fs), 2), 0.1325 * fs / _CUTOFF
    if noisy.shape[1] < cell:
        return
    # Twice a Gaussian high-pass, as once would take too much of the complex.
    reach = int(3 * width + 1)
    taps = -np.exp(-((np.arange(-reach, reach + 1) / width) ** 2) / 2)
    taps /= -taps.sum()
    taps[reach] += 1
    _soften(noisy, cleaned, np.convolve(taps, taps), cell)
