import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from skecg.datasets import (
    DS1,
    DS2,
    add_noise,
    fetch_mitdb,
    fetch_nstdb,
    load_windows,
    make_ecg,
)
from skecg.io import Record, write_record
from skecg.metrics import snr

MODELS = ["white", "muscle", "mains", "contact", "motion", "respiration", "mix"]
MODELS += ["sway", "steps"]


def test_a_loader_never_takes_its_target_rate_for_that_of_a_file(tmp_path):
    np.save(tmp_path / "bare.npy", np.sin(np.arange(5000)))
    with pytest.raises(
        ValueError, match=r"no sampling rate.*option of skecg\.io\.read_rec"
    ):
        load_windows(tmp_path, fs=250)


def test_loaders_resample_whatever_output_scikit_learn_is_set_to(tmp_path):
    write_record(tmp_path / "a", Record(make_ecg(fs=360, n_leads=2).data[0], 360))
    expected = load_windows(tmp_path, fs=250, leads=None).data
    with sklearn.config_context(transform_output="pandas"):
        assert_array_equal(load_windows(tmp_path, fs=250, leads=None).data, expected)


def test_synthetic_ecgs_are_seeded_and_physiological():
    ecg = make_ecg(
        2, fs=250, duration=120, n_leads=12, heart_rate=70, ectopic_rate=0.1, random_state=0
    )
    again = make_ecg(
        2, fs=250, duration=120, n_leads=12, heart_rate=70, ectopic_rate=0.1, random_state=0
    )
    assert_array_equal(ecg.data, again.data)
    assert_allclose(
        ecg.data[:, 0] + ecg.data[:, 2], ecg.data[:, 1], atol=1e-12
    )  # Einthoven
    assert_allclose(ecg.data[:, 3:6].sum(axis=1), 0, atol=1e-12)
    intervals, labels = np.diff(ecg.beats[0]) / 250, ecg.labels[0]
    sinus = intervals[(labels[1:] == "N") & (labels[:-1] == "N")]
    assert sinus.mean() == pytest.approx(60 / 70, rel=0.03)
    assert 0.01 < sinus.std() < 0.08
    assert set(labels) == {"N", "S", "V"}
    assert intervals[labels[1:] != "N"].max() < sinus.min()
    assert (ecg.data[0, 1, ecg.beats[0][labels == "N"]] > 0.5).all()


@pytest.mark.parametrize(
    "noise",
    [*MODELS, np.sin(np.arange(500)), ["white", np.arange(9000)]],
    ids=lambda n: str(n)[:12],
)
def test_the_snr_is_exact_in_every_lead(clean, noise):
    X = clean.reshape(2, 3, -1).copy()
    X[0, 0, 200:3000], X[1, 1] = np.nan, 4
    noisy = add_noise(X, noise, -3.5, fs=360, random_state=0)
    assert_allclose(snr(X, noisy, average=False), [[-3.5] * 3, [-3.5, np.nan, -3.5]])
    assert_array_equal(np.isnan(noisy), np.isnan(X))
    assert_array_equal(noisy, add_noise(X, noise, -3.5, fs=360, random_state=0))


@pytest.mark.parametrize(
    ("noise", "options", "band"),
    [
        ("muscle", {}, (30, 60)),
        ("mains", {"mains": 60}, (59.5, 60.5)),
        ("respiration", {}, (0.1, 0.35)),
        ("sway", {}, (0.65, 1.35)),
        ("steps", {}, (2.35, 3.05)),
        (np.sin(2 * np.pi * 0.1 * np.arange(40_000)), {"noise_fs": 100}, (9.8, 10.2)),
    ],
    ids=["muscle", "mains", "respiration", "sway", "steps", "resampled"],
)
def test_where_each_noise_is_strongest(noise, options, band):
    x = np.resize([1.0, -1], 150_000)
    f, power = signal.welch(
        add_noise(x, noise, fs=500, random_state=0, **options) - x, 500, nperseg=5000
    )
    assert band[0] < f[power.argmax()] < band[1]


def test_steps_have_harmonics():
    x = np.resize([1.0, -1], 30_000)
    f, power = signal.periodogram(add_noise(x, "steps", fs=500, random_state=0) - x, 500)
    first, second, third = (power[abs(f - 2.7 * k) < 0.4 * k].sum() for k in (1, 2, 3))
    assert_allclose([second / first, third / first], [1 / 4, 1 / 16], rtol=0.05)


def test_each_record_draws_its_own_level_from_a_range():
    X = np.random.default_rng(0).standard_normal((400, 2, 50))
    levels = snr(X, add_noise(X, snr=(-3, 27), random_state=0), average=False)
    assert_allclose(levels[:, 0], levels[:, 1])
    assert stats.kstest(levels[:, 0], stats.uniform(-3, 30).cdf).pvalue > 0.05
    ragged = [X[0, 0], X[1, :, :20]]
    assert snr(ragged, add_noise(ragged, snr=[5, 5])) == pytest.approx(5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("pink",), "noise must be one of"),
        (("muscle",), "pass fs"),
        (([1, 1, 1],), "flat"),
        (("white", np.nan), "snr must be"),
        (("white", (12, 6)), r"range \(low, high\)"),
        (("white", [0, 6, 12]), "snr must be"),
    ],
)
def test_bad_noise(clean, arguments, message):
    with pytest.raises(ValueError, match=message):
        add_noise(clean, *arguments)


def test_windows_and_their_patients(tmp_path, clean):
    for name, n_times in (("p10", 3600), ("p2", 1500), ("short", 100)):
        write_record(tmp_path / name, Record(clean[:2, :n_times], 360, ["II", "V1"]))
    windows = load_windows(tmp_path, duration=4, leads="v1")
    assert windows.groups.tolist() == ["p2", "p10", "p10"]
    assert windows.too_short == ["short"]
    assert_allclose(windows.data[2], clean[1, 1440:2880], atol=1e-4)
    assert load_windows(
        tmp_path, duration=2, fs=100, leads=None, max_windows=1
    ).data.shape == (2, 2, 200)


def test_records_must_be_alike_and_are_told_apart(tmp_path, clean):
    paths = [tmp_path / "a" / "1", tmp_path / "b" / "1"]
    for path, fs in zip(paths, (360, 250), strict=True):
        write_record(path, Record(clean[0], fs))
    with pytest.raises(ValueError, match="Pass fs"):
        load_windows(paths)
    assert len(set(load_windows(paths, fs=250).groups)) == 2


def test_201_and_202_are_one_patient(data):
    windows = load_windows(
        [data / "mitdb" / name for name in ("200", "201", "202")], max_windows=1
    )
    assert windows.groups.tolist() == ["200", "201", "201"]
    assert len(set(DS1) | set(DS2)) == 44


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Serve two small databases on loopback, and yield the server and their folder."""
    root = tmp_path / "served"
    for database, names in {
        "mitdb": ["100.dat", "100.atr", "100.hea"],
        "nstdb": ["em.dat", "em.hea"],
    }.items():
        folder = root / database / "1.0.0"
        folder.mkdir(parents=True)
        for name in names:
            (folder / name).write_text(name)
        (folder / "SHA256SUMS.txt").write_text(
            "".join(f"{hashlib.sha256(n.encode()).hexdigest()} {n}\n" for n in names)
        )
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(QuietHandler, directory=root)
    ) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("SKECG_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("SKECG_DATA", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server, root
        server.shutdown()


def test_downloads_are_cached_and_offline_says_what_to_do(mirror, tmp_path, capsys):
    assert fetch_mitdb(100) == [tmp_path / "cache/mitdb/100"]
    assert (tmp_path / "cache/mitdb/100.atr").read_text() == "100.atr"
    assert "3/3" in capsys.readouterr().err
    mirror[0].shutdown()
    mirror[0].server_close()
    assert fetch_mitdb(["100"]) == [tmp_path / "cache/mitdb/100"]
    with pytest.raises(OSError, match=r"Offline.*data_home.*SKECG_DATA"):
        fetch_nstdb("em")


def test_a_broken_download_leaves_nothing_and_carries_on(mirror, tmp_path):
    served = mirror[1] / "mitdb/1.0.0"
    (served / "100.atr").write_text("100")
    with pytest.raises(OSError, match=r"100\.atr does not match"):
        fetch_mitdb("100", data_home=tmp_path, progress=False)
    assert [path.name for path in (tmp_path / "mitdb").iterdir()] == ["100.dat"]
    (served / "100.atr").write_text("100.atr")
    (served / "100.dat").unlink()
    fetch_mitdb("100", data_home=tmp_path, progress=False)
    assert len(list((tmp_path / "mitdb").iterdir())) == 3


def test_an_absent_file_or_record_is_named(mirror):
    with pytest.raises(OSError, match="404"):
        fetch_mitdb("101", progress=False)
    with pytest.raises(ValueError, match="records must be among"):
        fetch_mitdb("../100")
