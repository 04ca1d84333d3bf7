"""The network in PyTorch, and one step of its training."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...._dsp.network.layers import Wiring
from ...._dsp.network.scaling import slow_part, standardize, upright

try:
    import torch
    from torch.nn import functional
except ImportError as error:
    raise ImportError(
        "Training the network needs PyTorch, which is in the extra 'train': "
        "pip install 'skecg[train]'."
    ) from error

# Errors below this share of the signal's power (-38 dB) earn nothing more.
_ERROR_FLOOR = 1.6e-4
# These are the settings that trained the first network.
_MUON_RATE, _ADAM_RATE, _DECAY, _LONGEST_GRADIENT = 2e-3, 1.5e-3, 0.03, 5.0
# Where the CPU lacks these instructions, bfloat16 is the slower by far.
_HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()
_FAST_TYPE = torch.bfloat16 if _HAS_BFLOAT16 else torch.float32
_OUTER_LAYERS = ("stem", "slow", "head", "gate")


@contextmanager
def recording_gradients() -> Iterator[None]:
    """Undo a caller's `torch.no_grad` or `torch.inference_mode`, while this lasts."""
    with torch.inference_mode(False), torch.enable_grad():
        yield


def fast_arithmetic() -> Any:
    """Return a context in which layers run in bfloat16, if the CPU is faster at that."""
    return torch.autocast("cpu", torch.bfloat16, enabled=_HAS_BFLOAT16)


class TorchNetwork(Wiring):
    """The network with weights that can be trained."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = {
            name: torch.tensor(values, dtype=torch.float32, requires_grad=True)
            for name, values in weights.items()
            if name != "format_version"
        }

    def _conv(
        self, name: str, x: Any, stride: int = 1, rectify: bool = False, onto: Any = None
    ) -> Any:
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

    def _attend(self, query: Any, key: Any, value: Any) -> Any:
        # Spelt out: at this size PyTorch's fused kernel is the slower on a CPU.
        return (query @ key.mT).softmax(-1) @ value


class _Muon(torch.optim.Optimizer):
    """Muon (Jordan et al., 2024), which steps along the orthogonalised momentum.

    PyTorch's own takes a matrix at a time, which costs a quarter of each step here.
    """

    def __init__(self, matrices: list[Any]) -> None:
        shapes = dict.fromkeys(matrix.shape for matrix in matrices)
        groups = [{"params": [m for m in matrices if m.shape == shape]} for shape in shapes]
        super().__init__(groups, {"lr": _MUON_RATE})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            matrices, rate = group["params"], group["lr"]
            gradients = torch.stack([matrix.grad for matrix in matrices])
            state = self.state[matrices[0]]
            momentum = state.setdefault("momentum", torch.zeros_like(gradients))
            x = gradients.lerp(momentum.lerp_(gradients, 0.05), 0.95)
            is_tall = x.shape[1] > x.shape[2]
            x = x.mT if is_tall else x
            x = (x / (x.norm(dim=(1, 2), keepdim=True) + 1e-7)).to(_FAST_TYPE)
            for _ in range(5):  # Newton-Schulz, with the paper's coefficients
                gram = x @ x.mT
                terms = gram.baddbmm(gram, gram, beta=-4.775, alpha=2.0315)
                x = x.baddbmm(terms, x, beta=3.4445)
            for matrix, update in zip(matrices, x.mT if is_tall else x, strict=True):
                size = 0.2 * max(matrix.shape) ** 0.5  # that of a step of AdamW
                matrix.mul_(1 - rate * _DECAY).add_(update, alpha=-rate * size)


class Trainer:
    """Improves some weights, a batch at a time: by Muon inside, and AdamW at the ends."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.network, self._version = TorchNetwork(weights), weights["format_version"]
        hidden: list[Any] = []
        rest: list[Any] = []
        for name, values in self.network.weights.items():
            is_hidden = values.ndim == 2 and not name.startswith(_OUTER_LAYERS)
            (hidden if is_hidden else rest).append(values)
        adam = torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.0, fused=True)
        self.optimizers = {_MUON_RATE: _Muon(hidden), _ADAM_RATE: adam}

    def snr(self, noisy: np.ndarray, clean: np.ndarray) -> Any:
        """Return the SNR in dB of each cleaned window, of shape (n_windows, n_times)."""
        scaled, sizes = standardize(noisy)
        slow = slow_part(scaled)
        target = (clean / np.maximum(sizes, 1e-30)).astype(np.float32)
        sign = upright(scaled - slow)
        windows, wander, wanted = (
            torch.from_numpy(sign * a) for a in (scaled, slow, target)
        )
        with fast_arithmetic():
            error = windows + self.network(windows, wander) - wanted
        return -10 * torch.log10(error.var(-1) / (wanted.var(-1) + 1e-2) + _ERROR_FLOOR)

    def step(self, noisy: np.ndarray, clean: np.ndarray, pace: float) -> float:
        """Learn from a batch at `pace` times the full rate, and return its mean SNR.

        The SNR is in dB, so that every level of noise counts alike.
        """
        snr = self.snr(noisy, clean).mean()
        self.descend(-snr, pace)
        return snr.item()

    def descend(self, loss: Any, pace: float) -> None:
        """Take one step down a loss."""
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.network.weights.values(), _LONGEST_GRADIENT)
        for rate, optimizer in self.optimizers.items():
            for group in optimizer.param_groups:
                group["lr"] = pace * rate
            optimizer.step()
            optimizer.zero_grad()

    def weights(self) -> dict[str, np.ndarray]:
        """Return the arrays of a weights file."""
        arrays = {k: v.detach().numpy().copy() for k, v in self.network.weights.items()}
        return {"format_version": self._version, **arrays}
