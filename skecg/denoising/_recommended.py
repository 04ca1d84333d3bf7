"""The chain that `presets.clean` returns, which also takes recordings apart."""

from typing import Any

from sklearn.pipeline import Pipeline

from ._baseline import BaselineRemover
from ._powerline import PowerlineRemover
from ._wiener import WaveletWiener

# Each version's options for the baseline and the Wiener filter. They were chosen on the
# tuning data, under the stress test's and the field noise, and the third's under mixed too.
_BY_BEATS = {"pilot": "beats", "window": 8.0, "tolerance": 0.02}
_OPTIONS: dict[int, tuple[dict[str, Any], dict[str, Any]]] = {
    1: ({}, {}),
    2: ({"spare_ends": True}, _BY_BEATS | {"spare": 0.125}),
    3: (
        {"spare_ends": True, "tolerance": 0.08, "follow": 0.7},
        _BY_BEATS | {"spare": 0.16, "spare_hiss": 0.06, "spare_odd_beats": True},
    ),
}


def recommended_chain(
    fs: float | None,
    heart_rate: float | None = None,
    version: int = 3,
    axis: int | None = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """Return the steps "baseline", "mains" and "denoise"."""
    shared: dict[str, Any] = {"faults": version > 1, "axis": axis, "n_jobs": n_jobs}
    shared["derive_leads"] = version > 2
    paced: dict[str, Any] = shared | {"heart_rate": heart_rate}
    for_baseline, for_wiener = _OPTIONS[version]
    baseline = BaselineRemover(fs, method="adaptive", **for_baseline, **paced)
    mains, wiener = PowerlineRemover(fs, **shared), WaveletWiener(fs, **for_wiener, **paced)
    return Pipeline([("baseline", baseline), ("mains", mains), ("denoise", wiener)])
