import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from skecg import BandpassFilter, BaselineRemover
from skecg.datasets import add_noise, make_ecg
from skecg.io import read_record

# No deadline: the first example of a test may have to compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure():
    # Each worker that starts after this has one core. More threads would fight for it.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("SKECG_DATA")
    if not folder or not Path(folder, "mitdb").is_dir():
        pytest.skip("needs real recordings: set SKECG_DATA to the folder that holds mitdb")
    return Path(folder)


@pytest.fixture(scope="session")
def real(data):
    """Read a real record, or skip if its database is absent."""

    def read(database, name, **options):
        if not (data / database).is_dir():
            pytest.skip(f"needs the folder {database} in SKECG_DATA")
        return read_record(data / database / str(name), **options)

    return read


@pytest.fixture(scope="session")
def clean():
    X = make_ecg(6, fs=360, random_state=0).data
    X.flags.writeable = False
    return X


@pytest.fixture(scope="session")
def noisy(clean):
    X = add_noise(clean, "white", 6, random_state=0)
    X.flags.writeable = False
    return X


@pytest.fixture(scope="session")
def recorded():
    """Twenty noisy and clean strips at 250 Hz: a third quiet, the rest swaying."""
    clean = BaselineRemover(250).transform(make_ecg(20, fs=250, random_state=4).data)
    rng = np.random.default_rng(0)
    sway = BandpassFilter(250, low=0.6, high=1.6).transform(rng.standard_normal(50_000))
    noisy = [
        add_noise(x, [sway, sway, sway, "muscle"], level, fs=250, random_state=rng)
        for x, level in zip(clean, np.resize([35, 0, 6], 20), strict=True)
    ]
    return np.array(noisy), clean


@pytest.fixture(scope="session")
def drawn():
    """Draw an ECG whose every boundary is known, and return it with those in seconds."""

    def draw(onsets, fs=500, seconds=10, pr=0.16, qrs=0.09, qt=0.38, p=None, sizes=None):
        sizes = {"p": 0.15, "qrs": 1.0, "st": 0.0, "t": 0.3} | (sizes or {})
        times, onsets = np.arange(round(seconds * fs)) / fs, np.asarray(onsets)
        x = 0.004 * np.random.default_rng(0).standard_normal(len(times))

        def hump(start, length):
            return np.sin(np.pi * ((times - start) / length).clip(0, 1)) ** 1.3

        for start in onsets - pr if p is None else p:
            x += sizes["p"] * hump(start, 0.1)
        for start in onsets:
            knots = start + qrs * np.array([0, 0.15, 0.45, 0.75, 1])
            x += sizes["qrs"] * np.interp(times, knots, [0, -0.1, 1, -0.25, 0])
            knots = start + np.array([0.6 * qrs, qrs, qt - 0.1, qt])
            x += sizes["st"] * np.interp(times, knots, [0, 1, 1, 0])
            x += sizes["t"] * hump(start + qt - 0.18, 0.18)
        bounds = {"p_onset": -pr, "p_end": 0.1 - pr, "qrs_onset": 0, "qrs_end": qrs}
        return x, {name: onsets + lag for name, lag in (bounds | {"t_end": qt}).items()}

    return draw
