"""What each release stored, so that it still opens: its defaults, paths and studies.

Its tables name classes and presets by strings, so that it can lie below all of them.
"""

from .defaults import (
    KeepsOldDefaults,
    as_released,
    inherited_defaults,
    is_estimator,
    original_defaults,
)
from .modules import serve_old_paths
from .studies import (
    FORMER_MODULES,
    FORMER_NAMES,
    GENERATIONS,
    REMIX_NETWORK_OF_0_2,
    recover_database,
    remix_scorer_of_0_2,
    without_newer_fields,
)
