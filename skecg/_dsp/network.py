"""Run the denoising network, without PyTorch.

It is a U-Net over patches of four samples, with attention at two coarse levels.
Activations have shape (n_windows, n_steps, n_channels), and each weight is a matrix of
shape (n_outputs, n_taps * n_inputs). ``examples/training`` has it in PyTorch.
"""

from __future__ import annotations

import zipfile
from functools import lru_cache
from pathlib import Path

import numpy as np

from .layers import convolve, convolve_pairs, lower_scores, paired_weights

#: A window's length must be a multiple of this.
STRIDE = 64
_FORMAT_VERSION = 1
_LEVELS, _PATCH, _HEADS = 5, 4, 2
_MOST_BYTES = 2**28


class Network:
    """The network, with the weights of one file."""

    def __init__(self, weights: dict[str, np.ndarray]) -> None:
        self._weights = weights
        self._paired: dict[str, np.ndarray] = {}

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Clean standardised float32 windows of shape (n_windows, n_times)."""
        windows = windows.copy()
        x = self._residual("encode.0", self._conv("stem", windows[..., None], _PATCH))
        skips = []
        for level in range(1, _LEVELS):
            skips.append(x)
            x = self._residual(f"encode.{level}", self._conv(f"down.{level - 1}", x, 2))
        x = self._residual(f"decode.{_LEVELS - 1}", x)
        for level, skip in reversed(list(enumerate(skips))):
            x = self._conv(f"up.{level}", x, onto=skip)
            if f"attend.{level}.merge.weight" in self._weights:
                x = self._attention(f"attend.{level}", x)
            x = self._residual(f"decode.{level}", x)
        return self._conv("head", x, onto=windows)

    def _conv(
        self,
        name: str,
        x: np.ndarray,
        stride: int = 1,
        floor: float = -np.inf,
        onto: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return a layer's output, or add it in place `onto` an array of its size."""
        weight, bias = self._weights[f"{name}.weight"], self._weights[f"{name}.bias"]
        n_taps, rest = divmod(len(weight), x.shape[2])
        is_centred = n_taps >= stride and (n_taps - stride) % 2 == 0
        if rest or not is_centred or bias.ndim != 1 or weight.shape[1:] != bias.shape:
            raise ValueError(f"its layer {name} has the wrong shape")
        shape = len(x), x.shape[1] // stride, len(bias)
        out = np.zeros(shape, np.float32) if onto is None else onto
        rows = out.reshape(shape[0] * shape[1], len(bias))
        if n_taps == 3 and stride == 1 and shape[1] % 2 == 0:
            if name not in self._paired:
                self._paired[name] = paired_weights(weight)
            convolve_pairs(x, self._paired[name], bias, float(floor), rows)
        else:
            convolve(x, weight, bias, stride, float(floor), rows)
        return out

    def _residual(self, name: str, x: np.ndarray) -> np.ndarray:
        return self._conv(f"{name}.second", self._conv(f"{name}.first", x, floor=0), onto=x)

    def _attention(self, name: str, x: np.ndarray) -> np.ndarray:
        normed = x / np.sqrt(np.einsum("wsc,wsc->ws", x, x)[..., None] / x.shape[-1] + 1e-2)
        projected = self._conv(f"{name}.project", normed)
        heads = projected.reshape(*x.shape[:2], 3, _HEADS, -1)
        query, key, value = heads.transpose(2, 0, 3, 1, 4)
        # A column for each query, since maxima and sums down columns vectorise.
        scores = key @ (query * query.shape[-1] ** -0.5).swapaxes(-1, -2)
        lower_scores(scores.reshape(-1, *scores.shape[2:]))
        np.exp(scores, out=scores)
        heard = scores.swapaxes(-1, -2) @ value / scores.sum(axis=-2)[..., None]
        return self._conv(f"{name}.merge", heard.swapaxes(1, 2).reshape(x.shape), onto=x)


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
