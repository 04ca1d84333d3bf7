"""The command ``skecg``, and its run over many files as a function."""

from ._files import denoise_files
from ._main import main

__all__ = ["denoise_files", "main"]
