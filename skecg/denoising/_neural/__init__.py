"""The neural denoiser, with its network, weights and training."""

from ._denoiser import NeuralDenoiser as NeuralDenoiser
