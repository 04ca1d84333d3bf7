import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from skecg import BandpassFilter, BaselineRemover, NeuralDenoiser, SWTShrink, presets
from skecg.cli import _tune, main
from skecg.datasets import add_noise, make_ecg
from skecg.io import Record, read_record, write_record
from skecg.tuning._model_file import write_model


@pytest.fixture
def folder(recorded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for k, strips in enumerate(recorded[0].reshape(4, -1)):
        write_record(f"in/{k}", Record(strips, 250))
    return tmp_path


def test_tune_and_then_denoise(folder, recorded, capsys):
    assert main(["tune", "in", "-o", "model", "--trials", "4", "--plot"]) == 0
    assert "Judged by remixed pairs" in capsys.readouterr().out
    assert (folder / "model.png").stat().st_size > 10_000
    assert main(["denoise", "in/0", "-o", "out.csv", "--model", "model", "-q"]) == 0
    model = presets.from_file("model")
    assert model.score(*recorded) >= presets.clean(250).score(*recorded)
    assert_allclose(
        read_record("out.csv").signal,
        model.transform(read_record("in/0").signal),
        atol=1e-4,
    )
    assert main(["tune", "in", "-o", "model", "-q"]) == 2


@pytest.mark.parametrize(
    ("flags", "start", "noise", "level", "least"),
    [
        ([], presets.clean(250), ["muscle", "respiration"], 12, -0.25),
        (["--method", "bandpass"], BandpassFilter(250), "sway", 0, 1),
    ],
)
def test_under_steady_noise_it_does_no_harm_and_claims_no_more_than_it_gains(
    flags, start, noise, level, least, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    clean = BaselineRemover(250).transform(make_ecg(12, fs=250, random_state=2).data)
    noisy = add_noise(clean, noise, level, fs=250, random_state=0)
    for k, lead in enumerate(noisy):
        write_record(f"in/{k}.csv", Record(lead, 250))
    assert main(["tune", "in", "-o", "model", "--trials", "10", *flags]) == 0
    true = presets.from_file("model").score(noisy, clean) - start.score(noisy, clean)
    assert true > least
    stated = re.search(r"over untuned: (\S+)", capsys.readouterr().out)[1]
    assert float(stated) <= 1.5 * true + 1


def test_the_picture_names_the_file_and_the_time(clean, noisy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_record("in/a.csv", Record(clean[:3].ravel(), 360))
    write_record("in/ward/b.csv", Record(np.append(clean[:2], noisy[2]), 360))
    figure = Figure()
    monkeypatch.setattr(
        _tune, "save_figure", lambda path, draw: (draw(figure), path.touch())
    )
    assert main(["tune", "in", "-o", "model", "--trials", "1", "--plot", "-q"]) == 0
    assert figure.axes[1].get_title().startswith("ward/b.csv, from 0:00:20")


def test_adapting_from_the_shell(folder, capsys):
    pytest.importorskip("torch", reason="PyTorch is only in the extra 'train'")
    assert (
        main(["tune", "in", "-o", "model", "--trials", "1", "--adapt", "--steps", "1"]) == 0
    )
    assert "on held-out pairs" in capsys.readouterr().out


def test_a_model_keeps_its_weights_and_its_bands(tmp_path, noisy):
    network = NeuralDenoiser(360, adapt=True)
    network.weights_ = dict(NeuralDenoiser(360, version=1)._network().weights)
    write_model(tmp_path / "a", network)
    assert_array_equal(
        presets.from_file(tmp_path / "a").transform(noisy), network.transform(noisy)
    )
    write_model(tmp_path / "b", SWTShrink(250, level=3))
    assert presets.from_file(tmp_path / "b", fs=1000)[0].level == 5


@pytest.mark.parametrize(
    "step",
    [
        {"class": "os.system", "params": {}},
        {"class": "NeuralDenoiser", "params": {"weights": "x"}},
        3,
    ],
)
def test_a_model_names_only_denoisers(tmp_path, step):
    np.savez(tmp_path / "m.npz", model=json.dumps({"format_version": 1, "steps": [step]}))
    with pytest.raises(ValueError, match="not a model"):
        presets.from_file(tmp_path / "m.npz")
