"""The neural denoiser, and its training."""

from ._denoiser import NeuralDenoiser as NeuralDenoiser
