"""Keep a search's trials in a database, which one search at a time may write to."""

from ._studies import GENERATION, earlier_trials, holds_released, in_memory, open_study

__all__ = ["GENERATION", "earlier_trials", "holds_released", "in_memory", "open_study"]
