"""Notice a second rhythm among what the beats do not predict.

Flutter or fibrillation can go on beside even beats, under a pacemaker or in heart block.
It keeps to one pace for seconds, which motion seldom does.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

# These were chosen on the tuning data: vfdb 418-430 with even spikes added, against
# the stress test's and the field noise.
_WORKING_FS, _FRAME = 32.0, 4.0  # Hz, s
_PACES, _WIDTH, _AROUND = (3.0, 9.0), 1.5, (0.7, 14.0)  # Hz
_LEAST, _SURE = 0.35, 0.5  # of the power around, within that width of one pace


def oscillation(rest: np.ndarray, fs: float, times: np.ndarray) -> np.ndarray:
    """Return from 0 to 1 how surely each lead oscillates, at each of some samples."""
    factor = round(fs / _WORKING_FS)
    blocks = rest[:, : rest.shape[1] // factor * factor].reshape(len(rest), -1, factor)
    slow = blocks @ np.ones(factor, rest.dtype)
    length = min(round(_FRAME * fs / factor), slow.shape[1])
    count = -(-2 * (slow.shape[1] - length) // length) + 1
    starts = np.linspace(0, slow.shape[1] - length, count).astype(int)
    frames = sliding_window_view(slow, length, axis=1)[:, starts]
    power = np.square(np.abs(fft.rfft(frames * np.hanning(length).astype(rest.dtype))))
    hertz = fft.rfftfreq(length, factor / fs)
    paces = hertz[(hertz >= _PACES[0]) & (hertz <= _PACES[1])]
    peaks = (power @ (np.abs(hertz[:, None] - paces) <= _WIDTH / 2)).max(axis=-1)
    shares = peaks / (power @ ((hertz >= _AROUND[0]) & (hertz <= _AROUND[1])) + 1e-20)
    padded = np.concatenate([shares[:, :1], shares, shares[:, -1:]], axis=1)
    lasting = (padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]) / 3
    sure = ((lasting - _LEAST) / (_SURE - _LEAST)).clip(0, 1)
    return np.array([np.interp(times, (starts + length / 2) * factor, row) for row in sure])
