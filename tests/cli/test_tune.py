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


def test_what_cannot_be_an_ecg_is_not_tuned_on(folder, capsys):
    rng = np.random.default_rng(0)
    (folder / "tables").mkdir()
    ages = "".join(
        f"r{k},{age},{age % 2}\n" for k, age in enumerate(rng.integers(20, 40, 31))
    )
    (folder / "tables/labels.csv").write_text("record,age,label\n" + ages)
    np.savetxt("tables/short.csv", np.sin(np.arange(31)))
    np.savetxt("tables/random.csv", rng.random(999))
    flags = ["-o", "model", "--fs", "250", "--trials", "1", "--method", "bandpass"]
    for inputs in (["tables"], ["in", "tables/short.csv"], ["in", "absent"]):
        assert main(["tune", *inputs, *flags]) == 2
        assert not (folder / "model").exists()
    capsys.readouterr()
    assert main(["tune", "in", "tables", *flags]) == 0
    captured = capsys.readouterr()
    assert "out of 4 of 7 files" in captured.out
    assert len(re.findall(r"skecg: tables.*ECG", captured.err)) == 3


def test_a_tuning_that_fails_writes_nothing(folder, monkeypatch):
    flags = ["-o", "model", "--trials", "1", "--method", "bandpass", "--plot", "-q"]

    def fail(*_):
        raise OSError("The disk is full.")

    with monkeypatch.context() as patch:
        patch.setattr(_tune, "save_figure", fail)
        assert main(["tune", "in", *flags]) == 2
    for k in range(5):
        (folder / f"in/{k}.csv").write_text("II\n0.1\n0.2\n")
    assert main(["tune", "in", *flags]) == 2
    assert [path.name for path in folder.iterdir()] == ["in"]
