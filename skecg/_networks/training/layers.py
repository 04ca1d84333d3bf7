"""The layers in PyTorch, with weights that can be trained."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch.nn import functional

from ..layers import Layers

#: Where the CPU lacks these instructions, bfloat16 is the slower by far.
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


def mixed_precision() -> Any:
    """Return a context in which layers run in bfloat16, if the CPU is faster at that."""
    return torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16)


class TorchNetwork(Layers):
    """The twin of `Network`, whose weights have gradients."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = {
            name: torch.tensor(values, dtype=torch.float32, requires_grad=True)
            for name, values in weights.items()
            if name != "format_version"
        }

    def conv(
        self, name: str, x: Any, stride: int = 1, rectify: bool = False, onto: Any = None
    ) -> Any:
        """Do as `Layers.conv`."""
        weight, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        kernel = weight.view(len(weight), 1, -1, x.shape[2])
        if kernel.shape[2] == 1:
            y = functional.linear(x, weight, bias)
        else:  # as an image with its channels last, which PyTorch convolves fastest
            y = functional.conv2d(
                x[:, None].permute(0, 3, 1, 2),
                kernel.permute(0, 3, 1, 2),
                bias,
                stride=(1, stride),
                padding=(0, (kernel.shape[2] - stride) // 2),
            ).permute(0, 2, 3, 1)[:, 0]
        y = y.relu() if rectify else y
        return y if onto is None else onto + y.reshape(onto.shape)

    def _normalize(self, x: Any) -> Any:
        return x * torch.rsqrt(x.square().mean(-1, keepdim=True) + 1e-2)

    def _attend(self, heads: Any) -> Any:
        query, key, value = (heads[:, :, k].swapaxes(1, 2) for k in range(3))
        # Spelt out: at this size PyTorch's fused kernel is the slower on a CPU.
        weights = (query * query.shape[-1] ** -0.5 @ key.mT).softmax(-1)
        return (weights @ value).swapaxes(1, 2)
