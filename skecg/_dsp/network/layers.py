"""The layers of the denoising network, and how they are wired.

It is a U-Net over patches of four samples, with attention at its coarse levels.
Activations have shape (n_windows, n_steps, n_channels). In a file, each weight is a matrix
of shape (n_outputs, n_taps * n_inputs), and the layers that it names are those that run.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .kernels import convolve, convolve_pairs, lower_scores, paired_weights

#: A window's length must be a multiple of this.
STRIDE = 64
LEVELS, PATCH, HEADS = 5, 4, 2


class Wiring:
    """The order of the layers, which NumPy runs for cleaning and PyTorch for training."""

    weights: Mapping[str, Any]

    def __call__(self, windows: Any, slow: Any) -> Any:
        """Return the correction to scaled windows, given them and their slow part.

        All three are float32 of shape (n_windows, n_times).
        """
        x = self._conv("stem", windows[..., None], PATCH)
        if self._has("slow"):
            x = self._conv("slow", slow[..., None], PATCH, onto=x)
        skips = [self._residual("encode.0", x)]
        for level in range(1, LEVELS):
            x = self._conv(f"down.{level - 1}", skips[-1], 2)
            skips.append(
                self._look_around("recall", level, self._residual(f"encode.{level}", x))
            )
        x = self._decode(LEVELS - 1, skips.pop())
        for level, skip in reversed(list(enumerate(skips))):
            x = self._conv(f"up.{level}", x, onto=skip)
            x = self._decode(level, self._look_around("attend", level, x))
        correction = self._conv("head", x).reshape(windows.shape)
        if self._has("gate"):  # wander leaves by a product, which layers cannot match
            correction = correction - self._conv("gate", x).reshape(slow.shape) * slow
        return correction

    def grade(self, windows: Any) -> Any:
        """Run the layers of the quality network, which gives a number for each `STRIDE`."""
        x = self._residual("encode.0", self._conv("stem", windows[..., None], 2 * PATCH))
        for level in range(1, LEVELS - 1):
            x = self._residual(f"encode.{level}", self._conv(f"down.{level - 1}", x, 2))
        for level in range(2):
            x = self._residual(f"decode.{level}", self._look_around("attend", level, x))
        return self._conv("head", x)[..., 0]

    def _has(self, name: str) -> bool:
        return f"{name}.weight" in self.weights

    def _residual(self, name: str, x: Any) -> Any:
        hidden = self._conv(f"{name}.first", x, rectify=True)
        return self._conv(f"{name}.second", hidden, onto=x)

    def _decode(self, level: int, x: Any) -> Any:
        x = self._residual(f"decode.{level}", x)
        if self._has(f"refine.{level}.first"):
            x = self._residual(f"refine.{level}", x)
        return x

    def _look_around(self, stage: str, level: int, x: Any) -> Any:
        """Let each beat consult those that look like it, anywhere in the window."""
        name = f"{stage}.{level}"
        if not self._has(f"{name}.merge"):
            return x
        projected = self._conv(f"{name}.project", self._normalize(x))
        heads = projected.reshape(*x.shape[:2], 3, HEADS, -1)
        query, key, value = (heads[:, :, k].swapaxes(1, 2) for k in range(3))
        heard = self._attend(query * query.shape[-1] ** -0.5, key, value)
        return self._conv(f"{name}.merge", heard.swapaxes(1, 2).reshape(x.shape), onto=x)

    def _conv(
        self, name: str, x: Any, stride: int = 1, rectify: bool = False, onto: Any = None
    ) -> Any:
        """Return a layer's output, added `onto` an array of its size, which may change."""
        raise NotImplementedError

    def _normalize(self, x: Any) -> Any:
        raise NotImplementedError

    def _attend(self, query: Any, key: Any, value: Any) -> Any:
        raise NotImplementedError


class Network(Wiring):
    """The network in NumPy, with the arrays of one weights file."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights
        self.version = int(weights["format_version"])
        self._matrices = {
            name: values.T.astype(np.float32, order="C") for name, values in weights.items()
        }
        self._paired: dict[str, np.ndarray] = {}

    def _conv(
        self, name: str, x: Any, stride: int = 1, rectify: bool = False, onto: Any = None
    ) -> np.ndarray:
        weight, bias = self._matrices[f"{name}.weight"], self._matrices[f"{name}.bias"]
        n_taps, rest = divmod(len(weight), x.shape[2])
        is_centred = n_taps >= stride and (n_taps - stride) % 2 == 0
        if rest or not is_centred or bias.ndim != 1 or weight.shape[1:] != bias.shape:
            raise ValueError(f"its layer {name} has the wrong shape")
        shape = (len(x), x.shape[1] // stride, len(bias))
        floor = 0.0 if rectify else -np.inf
        out = np.zeros(shape, np.float32) if onto is None else onto
        rows = out.reshape(shape[0] * shape[1], len(bias))
        if n_taps == 3 and stride == 1 and shape[1] % 2 == 0:
            if name not in self._paired:
                self._paired[name] = paired_weights(weight)
            convolve_pairs(x, self._paired[name], bias, floor, rows)
        else:
            convolve(np.ascontiguousarray(x), weight, bias, stride, floor, rows)
        return out

    def _normalize(self, x: np.ndarray) -> np.ndarray:
        return x / np.sqrt(np.einsum("wsc,wsc->ws", x, x)[..., None] / x.shape[-1] + 1e-2)

    def _attend(self, query: np.ndarray, key: np.ndarray, value: np.ndarray) -> np.ndarray:
        # A column for each query, since maxima and sums down columns vectorise.
        scores = np.ascontiguousarray(key @ query.swapaxes(-1, -2))
        lower_scores(scores.reshape(-1, *scores.shape[2:]))
        np.exp(scores, out=scores)
        return scores.swapaxes(-1, -2) @ value / scores.sum(axis=-2)[..., None]
