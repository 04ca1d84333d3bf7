"""Run the denoising network in NumPy.

It is a U-Net over patches of four samples, with attention at two coarse levels.
Activations have shape (n_windows, n_steps, n_channels), and each weight is a matrix of
shape (n_outputs, n_taps * n_inputs). ``examples/training`` has it in PyTorch.
"""

from __future__ import annotations

import zipfile
from functools import lru_cache
from pathlib import Path

import numpy as np

#: A window's length must be a multiple of this.
STRIDE = 64
_FORMAT_VERSION = 1
_LEVELS, _PATCH, _HEADS = 5, 4, 2
_MOST_BYTES = 2**28


class Network:
    """The network, with the weights of one file."""

    def __init__(self, weights: dict[str, np.ndarray]) -> None:
        self._weights = weights

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Clean standardised float32 windows of shape (n_windows, n_times)."""
        x = self._residual("encode.0", self._conv("stem", windows[..., None], _PATCH))
        skips = []
        for level in range(1, _LEVELS):
            skips.append(x)
            x = self._residual(f"encode.{level}", self._conv(f"down.{level - 1}", x, 2))
        x = self._residual(f"decode.{_LEVELS - 1}", x)
        for level, skip in reversed(list(enumerate(skips))):
            x = skip + self._conv(f"up.{level}", x).reshape(skip.shape)
            if f"attend.{level}.merge.weight" in self._weights:
                x = self._attention(f"attend.{level}", x)
            x = self._residual(f"decode.{level}", x)
        return windows + self._conv("head", x).reshape(windows.shape)

    def _conv(self, name: str, x: np.ndarray, stride: int = 1) -> np.ndarray:
        weight, (n_windows, n_steps, width) = self._weights[f"{name}.weight"], x.shape
        edge = (len(weight) // width - stride) // 2
        if edge:
            padded = np.zeros((n_windows, n_steps + 2 * edge, width), np.float32)
            padded[:, edge:-edge] = x
            # With channels last, the inputs of each output lie side by side.
            shape, (batch, step, item) = (
                (n_windows, n_steps // stride, len(weight)),
                padded.strides,
            )
            x = np.ndarray(
                shape, np.float32, padded, 0, (batch, stride * step, item)
            ).copy()
        out = (x.reshape(-1, len(weight)) @ weight).reshape(*x.shape[:2], -1)
        out += self._weights[f"{name}.bias"]
        return out

    def _residual(self, name: str, x: np.ndarray) -> np.ndarray:
        hidden = self._conv(f"{name}.first", x)
        return x + self._conv(f"{name}.second", np.maximum(hidden, 0, out=hidden))

    def _attention(self, name: str, x: np.ndarray) -> np.ndarray:
        normed = x / np.sqrt(np.mean(x * x, axis=-1, keepdims=True) + 1e-2)
        projected = self._conv(f"{name}.project", normed).reshape(
            *x.shape[:2], 3, _HEADS, -1
        )
        query, key, value = projected.transpose(2, 0, 3, 1, 4)
        scores = (query * query.shape[-1] ** -0.5) @ key.swapaxes(-1, -2)
        scores -= scores.max(axis=-1, keepdims=True)
        # The floor keeps out subnormal numbers, which slow a matrix product manyfold.
        np.exp(np.maximum(scores, -40, out=scores), out=scores)
        heard = scores @ value / scores.sum(axis=-1, keepdims=True)
        return x + self._conv(f"{name}.merge", heard.swapaxes(1, 2).reshape(x.shape))


@lru_cache(maxsize=4)
def _load(path: Path, stamp: tuple[int, int]) -> Network:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_BYTES:,} bytes")
        with np.load(path, allow_pickle=False) as file:
            if file["format_version"] != _FORMAT_VERSION:
                raise ValueError(
                    f"its format version is {file['format_version']}, not {_FORMAT_VERSION}"
                )
            network = Network(
                {name: file[name].T.astype(np.float32, order="C") for name in file.files}
            )
        with np.errstate(all="ignore"):
            if not np.isfinite(network(np.ones((1, STRIDE), np.float32))).all():
                raise ValueError("its output is not finite")
    except (
        ValueError,
        TypeError,
        KeyError,
        EOFError,
        MemoryError,
        zipfile.BadZipFile,
    ) as error:
        raise ValueError(
            f"weights must be an .npz file from the training script, and {path} is "
            f"not: {error}."
        ) from error
    return network


def load_network(path: Path) -> Network:
    """Read a file of weights, which is plain arrays and runs no code."""
    if not path.is_file():
        raise ValueError(
            f"weights must be an .npz file from the training script; {path} does not exist."
        )
    status = path.stat()
    return _load(path, (status.st_mtime_ns, status.st_size))
