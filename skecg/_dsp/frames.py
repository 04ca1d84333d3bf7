"""Frames that overlap by half, under a window whose overlapping squares sum to 1."""

import numpy as np


def sine_window(hop: int) -> np.ndarray:
    """Return the window of a frame of two hops."""
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))


def overlap_add(frames: np.ndarray, n_times: int) -> np.ndarray:
    """Join frames of shape (..., n_frames, 2 * hop), from the middle of the first."""
    hop = frames.shape[-1] // 2
    joined = frames[..., 1:, :hop] + frames[..., :-1, hop:]
    return joined.reshape(*frames.shape[:-2], -1)[..., :n_times]
