"""The network of `NeuralDenoiser` in PyTorch, for training.

skecg runs the same layers without PyTorch. Every weight is a matrix of shape
(n_outputs, n_taps * n_inputs), and activations are (batch, time, channels), so that
the two read the same file as it is.
"""

from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional

WIDTHS = (32, 48, 64, 96, 96)
PATCH = 4  # samples to a step at the finest level
ATTENDING_LEVELS = (2, 3)
HEADS = 2


class Conv(nn.Linear):
    """A convolution over time that pads with zeros."""

    def __init__(self, n_inputs, n_outputs, taps, stride=1):
        super().__init__(taps * n_inputs, n_outputs)
        self.taps, self.stride = taps, stride

    def forward(self, x):
        kernel = self.weight.view(self.out_features, 1, self.taps, -1)
        y = functional.conv2d(
            x[:, None].permute(0, 3, 1, 2),
            kernel.permute(0, 3, 1, 2),
            self.bias,
            stride=(1, self.stride),
            padding=(0, (self.taps - self.stride) // 2),
        )
        return y.permute(0, 2, 3, 1)[:, 0]


class Residual(nn.Module):
    """Two convolutions around a rectifier, added to their input."""

    def __init__(self, width):
        super().__init__()
        self.first, self.second = Conv(width, width, 3), Conv(width, width, 3)
        nn.init.zeros_(self.second.weight)

    def forward(self, x):
        return x + self.second(functional.relu(self.first(x)))


class Attention(nn.Module):
    """Lets each beat consult those that look like it, anywhere in the window."""

    def __init__(self, width):
        super().__init__()
        self.project, self.merge = nn.Linear(width, 3 * width), nn.Linear(width, width)
        nn.init.zeros_(self.merge.weight)

    def forward(self, x):
        normed = x * torch.rsqrt(x.square().mean(-1, keepdim=True) + 1e-2)
        query, key, value = (
            self.project(normed).unflatten(-1, (3, HEADS, -1)).permute(2, 0, 3, 1, 4)
        )
        # Spelt out: at this size PyTorch's fused kernel is the slower on a CPU.
        heard = (query * query.shape[-1] ** -0.5 @ key.mT).softmax(-1) @ value
        return x + self.merge(heard.transpose(1, 2).flatten(2))


class Network(nn.Module):
    """A U-Net that maps standardised windows (batch, time) to clean ones."""

    def __init__(self):
        super().__init__()
        pairs = list(pairwise(WIDTHS))
        self.stem = Conv(1, WIDTHS[0], 4 * PATCH, PATCH)
        self.encode = nn.ModuleList(Residual(width) for width in WIDTHS)
        self.down = nn.ModuleList(Conv(fine, coarse, 4, 2) for fine, coarse in pairs)
        self.up = nn.ModuleList(Conv(coarse, 2 * fine, 1) for fine, coarse in pairs)
        self.attend = nn.ModuleDict(
            {str(level): Attention(WIDTHS[level]) for level in ATTENDING_LEVELS}
        )
        self.decode = nn.ModuleList(Residual(width) for width in WIDTHS)
        self.head = Conv(WIDTHS[0], PATCH, 5)
        nn.init.zeros_(self.head.weight)

    def forward(self, windows):
        x = self.encode[0](self.stem(windows[..., None]))
        skips = []
        for down, encode in zip(self.down, self.encode[1:], strict=True):
            skips.append(x)
            x = encode(down(x))
        x = self.decode[-1](x)
        for level, skip in reversed(list(enumerate(skips))):
            x = skip + self.up[level](x).reshape(skip.shape)
            if str(level) in self.attend:
                x = self.attend[str(level)](x)
            x = self.decode[level](x)
        return windows + self.head(x).flatten(1)

    def save(self, path):
        """Write the weights in the form that ``NeuralDenoiser(weights=)`` reads."""
        arrays = {name: value.numpy() for name, value in self.state_dict().items()}
        np.savez(path, format_version=1, **arrays)
