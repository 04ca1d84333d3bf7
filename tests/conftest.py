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
