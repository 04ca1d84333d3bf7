"""Run a network that describes a lead step by step over leads of any length."""

from collections.abc import Callable

import numpy as np

from .._dsp import mirror, one_blas_thread, resample, row_medians
from .layers import STRIDE
from .scaling import NETWORK_FS, polarity, slow_part

WINDOW = 3584  # samples at the networks' rate
_SLACK = 512  # a lead that is no more than this longer stays whole
_WINDOWS_AT_ONCE = 16


def prepare(windows: np.ndarray) -> np.ndarray:
    """Return windows without wander, on a scale that a brief artefact does not change."""
    centred = windows - windows.mean(axis=1, keepdims=True)
    peaks = np.abs(centred).max(axis=1, keepdims=True)
    centred = (centred / (peaks + 1e-300)).astype(np.float32)
    fast = centred - slow_part(centred)
    n_parts = max(fast.shape[1] // 512, 1)
    parts = fast[:, : fast.shape[1] // n_parts * n_parts].reshape(len(fast), n_parts, -1)
    sizes = row_medians(parts.std(axis=2))[:, None]
    scaled = np.arcsinh(fast / (2 * sizes + 1e-6))
    return 2 * polarity(scaled) * scaled


def _in_groups(run: Callable[[np.ndarray], np.ndarray], windows: list) -> np.ndarray:
    firsts = range(0, len(windows), _WINDOWS_AT_ONCE)
    groups = (np.array(windows[first : first + _WINDOWS_AT_ONCE]) for first in firsts)
    return np.concatenate([run(prepare(group)) for group in groups])


@one_blas_thread()
def run_in_windows(
    run: Callable[[np.ndarray], np.ndarray], leads: np.ndarray, fs: float, overlap: int
) -> np.ndarray:
    """Return what `run` says of finite leads, shape (n_leads, n_outputs, n_steps).

    It gets windows from `prepare` and returns that shape for them. They `overlap` by so
    many samples at the networks' rate, and blend. The last steps may be past the end.
    """
    x = resample(leads - leads[:, :1], fs, NETWORK_FS)
    x = mirror(x, 0, -x.shape[1] % STRIDE)
    n_times = x.shape[1]
    if n_times <= WINDOW + _SLACK:
        return _in_groups(run, list(x))
    count = -(-(n_times - overlap) // (WINDOW - overlap))
    starts = np.linspace(0, n_times - WINDOW, count).astype(int) // STRIDE * STRIDE
    results = _in_groups(run, [lead[start:][:WINDOW] for lead in x for start in starts])
    n_steps = results.shape[2]
    step, ramp = WINDOW // n_steps, np.arange(1.0, n_steps + 1)
    weight = np.minimum(ramp, ramp[::-1]) ** 2
    total = np.zeros((len(x), results.shape[1], n_times // step))
    weights = np.zeros(n_times // step)
    for k, first in enumerate(starts // step):
        total[..., first : first + n_steps] += weight * results[k::count]
        weights[first : first + n_steps] += weight
    return total / weights
