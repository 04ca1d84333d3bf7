"""Cut a signal into frames that overlap, and join them again."""

import numpy as np


def sliding(x: np.ndarray, length: int, axis: int = -1) -> np.ndarray:
    """Return overlapping windows, which are only to be read.

    They are those of NumPy's `sliding_window_view`, whose checks take longer than a short
    lead. An array that is not contiguous is copied first.
    """
    x, shape = np.ascontiguousarray(x), list(x.shape)
    shape[axis] -= length - 1
    return np.ndarray((*shape, length), x.dtype, x, 0, (*x.strides, x.strides[axis]))


def sine_window(hop: int) -> np.ndarray:
    """Return a window of two hops, whose overlapping squares sum to 1."""
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))


def overlap_add(frames: np.ndarray, n_times: int) -> np.ndarray:
    """Join frames of shape (..., n_frames, 2 * hop), from the middle of the first."""
    hop = frames.shape[-1] // 2
    joined = frames[..., 1:, :hop] + frames[..., :-1, hop:]
    return joined.reshape(*frames.shape[:-2], -1)[..., :n_times]
