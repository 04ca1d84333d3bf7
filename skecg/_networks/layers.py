"""The layers that the networks are made of, and how NumPy runs them.

Activations have shape (n_windows, n_steps, n_channels). In a file, the layer "a" has the
arrays "a.weight", of shape (n_outputs, n_taps * n_inputs), and "a.bias". Its taps are as
many as its stride, or an even number more.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .attention import attend
from .convolution import Convolution

#: The samples in a step of a network's coarsest level. A window's length is a multiple.
STRIDE = 64
_HEADS = 2


class Layers:
    """Layers by their names. An architecture calls these, so NumPy and PyTorch share it."""

    weights: Mapping[str, Any]

    def has(self, name: str) -> bool:
        """Say whether the weights hold a layer."""
        return f"{name}.weight" in self.weights

    def conv(
        self, name: str, x: Any, stride: int = 1, rectify: bool = False, onto: Any = None
    ) -> Any:
        """Return a convolution, added `onto` an array of its size, which may change."""
        raise NotImplementedError

    def residual(self, name: str, x: Any) -> Any:
        """Add two convolutions, with a ReLU between them, to their input."""
        hidden = self.conv(f"{name}.first", x, rectify=True)
        return self.conv(f"{name}.second", hidden, onto=x)

    def attention(self, name: str, x: Any) -> Any:
        """Add self-attention, by which each beat consults those that look like it."""
        projected = self.conv(f"{name}.project", self._normalize(x))
        mixed = self._attend(projected.reshape(*x.shape[:2], 3, _HEADS, -1))
        return self.conv(f"{name}.merge", mixed.reshape(x.shape), onto=x)

    def unet(self, x: Any, n_levels: int) -> Any:
        """Halve the steps level by level and double them again, with skips between.

        Attention and a second block run at the levels for which the weights hold them.
        """

        def recall(name: str, x: Any) -> Any:
            return self.attention(name, x) if self.has(f"{name}.merge") else x

        skips = [self.residual("encode.0", x)]
        for level in range(1, n_levels):
            x = self.conv(f"down.{level - 1}", skips[-1], 2)
            skips.append(recall(f"recall.{level}", self.residual(f"encode.{level}", x)))
        x = skips[-1]
        for level in reversed(range(n_levels)):
            if level < n_levels - 1:
                x = self.conv(f"up.{level}", x, onto=skips[level])
                x = recall(f"attend.{level}", x)
            x = self.residual(f"decode.{level}", x)
            if self.has(f"refine.{level}.first"):
                x = self.residual(f"refine.{level}", x)
        return x

    def _normalize(self, x: Any) -> Any:
        raise NotImplementedError

    def _attend(self, heads: Any) -> Any:
        """Return each head's softmax(Q Kᵀ / √width) V.

        Q, K and V are the third axis of (n_windows, n_steps, 3, n_heads, width), which the
        result lacks.
        """
        raise NotImplementedError


class Network(Layers):
    """The layers in NumPy, with the arrays of one weights file."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights
        self.version = int(weights["format_version"])
        self._layers: dict[tuple[str, int, int], Convolution] = {}

    def conv(
        self, name: str, x: Any, stride: int = 1, rectify: bool = False, onto: Any = None
    ) -> np.ndarray:
        """Do as `Layers.conv`."""
        use = name, x.shape[2], stride
        if use not in self._layers:
            self._layers[use] = self._checked(*use)
        return self._layers[use](x, rectify, onto)

    def _checked(self, name: str, n_inputs: int, stride: int) -> Convolution:
        weight, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        n_taps, rest = divmod(weight.shape[-1], n_inputs)
        is_centred = n_taps >= stride and (n_taps - stride) % 2 == 0
        if rest or not is_centred or bias.ndim != 1 or weight.shape[:-1] != bias.shape:
            raise ValueError(f"its layer {name} has the wrong shape")
        return Convolution(weight, bias, stride)

    def _normalize(self, x: np.ndarray) -> np.ndarray:
        return x / np.sqrt(np.einsum("wsc,wsc->ws", x, x)[..., None] / x.shape[-1] + 1e-2)

    def _attend(self, heads: np.ndarray) -> np.ndarray:
        return attend(heads)
