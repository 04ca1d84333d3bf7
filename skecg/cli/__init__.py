"""The command ``skecg``."""

from ._main import main

__all__ = ["main"]
