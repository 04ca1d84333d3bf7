"""Turn the bytes of `SMECompressor` and `WaveletCompressor` back into signals."""

from ._container import decompress

__all__ = ["decompress"]
