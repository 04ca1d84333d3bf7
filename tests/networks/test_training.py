"""The PyTorch twin of the layers, the training loop, and the recipes that use it."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skecg._dsp import mirror
from skecg._networks import Network, read_arrays, shipped
from skecg._networks.denoiser import correction
from skecg._networks.quality import scaled_snr
from skecg._networks.waves import scaled_odds
from skecg.datasets import make_ecg
from skecg.measure import read_beats

torch = pytest.importorskip("torch", reason="PyTorch is only in the extra 'train'")
training = importlib.import_module("skecg._networks.training")


@pytest.mark.parametrize(
    ("name", "version", "architecture", "n_inputs"),
    [
        ("denoiser", 1, correction, 2),
        ("denoiser", 2, correction, 2),
        ("quality", 1, scaled_snr, 1),
        ("waves", 1, scaled_odds, 1),
    ],
)
def test_numpy_and_pytorch_agree(name, version, architecture, n_inputs, noisy):
    weights = read_arrays(shipped(name, version))
    inputs = np.split(np.float32(4 * noisy[:4, :3584]), n_inputs)
    expected = architecture(training.TorchNetwork(weights), *map(torch.tensor, inputs))
    assert_allclose(architecture(Network(weights), *inputs), expected.detach(), atol=1e-4)


def learn_a_filter(checkpoint, stop_at=None, n_steps=300, seed=0, gain=1):
    """Train two linear layers to give each sample less the one before it."""
    rng, steps = np.random.default_rng(seed), []
    weights = {"format_version": np.array(1)}
    for name, shape in {"inner": (4, 3), "head": (1, 4)}.items():
        weights[f"{name}.weight"] = rng.normal(0, 0.5, shape)
        weights[f"{name}.bias"] = np.zeros(shape[0])

    def loss_at(network, step):
        if step == stop_at:
            raise KeyboardInterrupt
        steps.append(step)
        x = torch.tensor(rng.standard_normal((4, 32, 1)), dtype=torch.float32)
        y = network.conv("head", network.conv("inner", x))
        return (y[:, 1:] - gain * x.diff(dim=1)).square().mean()

    schedule = np.linspace(30, 0, n_steps)
    return training.train(weights, loss_at, schedule, rng, checkpoint), steps


def test_the_loop_finds_the_weights_that_are_known():
    with torch.inference_mode():  # as a caller's own model may have it
        weights, _ = learn_a_filter(None)
    assert_allclose(
        weights["head.weight"] @ weights["inner.weight"], [[-1, 1, 0]], atol=0.02
    )


def test_training_resumes_as_if_it_had_not_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(training.loop, "_CHECKPOINT_STEPS", 4)
    whole, _ = learn_a_filter(None, n_steps=10)
    with pytest.raises(KeyboardInterrupt):
        learn_a_filter(tmp_path / "run.ckpt", stop_at=6, n_steps=10)
    for expected in ([0, 4, 5, 6, 7, 8, 9], [0]):  # the first step tells the run
        resumed, steps = learn_a_filter(tmp_path / "run.ckpt", n_steps=10)
        assert steps == expected
        for name, values in whole.items():
            assert_array_equal(resumed[name], values)


@pytest.mark.parametrize("change", [{"n_steps": 5}, {"seed": 1}, {"gain": 2}])
def test_a_checkpoint_of_another_run_is_refused(change, tmp_path):
    weights, _ = learn_a_filter(tmp_path / "new/run.ckpt", n_steps=3)
    with pytest.raises(ValueError, match=r"run\.ckpt is of another run"):
        learn_a_filter(tmp_path / "new/run.ckpt", **{"n_steps": 3} | change)
    kept = read_arrays(tmp_path / "new/run.npz")
    assert_array_equal(kept["inner.weight"], weights["inner.weight"])


def test_a_run_that_diverges_writes_no_checkpoint(tmp_path):
    with pytest.raises(FloatingPointError, match="diverged by step 3"):
        learn_a_filter(tmp_path / "run.ckpt", n_steps=3, gain=np.nan)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def recipe(monkeypatch):
    """Import a script of `examples/training`, and forget it afterwards."""
    folder = Path(__file__).parents[2] / "examples/training"
    monkeypatch.syspath_prepend(folder)
    yield importlib.import_module
    for path in folder.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.fixture
def corpus(recipe):
    ecg = make_ecg(2, fs=360, random_state=0).data.astype(np.float32)
    kinds = recipe("pairs").ECG_SHARES
    return {f"{grade}{kind}": ecg for kind in kinds for grade in ("", "fair ")}


def assert_same_layers(weights, path):
    expected = {name: values.shape for name, values in read_arrays(path).items()}
    assert {name: values.shape for name, values in weights.items()} == expected


def test_the_denoisers_recipe_makes_the_shipped_layers(
    recipe, corpus, tmp_path, monkeypatch
):
    monkeypatch.setattr(recipe("denoiser"), "_SAMPLES_PER_BATCH", 4000)
    weights = recipe("denoiser").pretrain(corpus, tmp_path / "run", 4, "deeper", 0)
    assert_same_layers(weights, shipped("denoiser", 2))
    assert weights["gate.weight"].any()  # it starts at 0


def test_the_third_denoisers_recipe_goes_on_from_the_second(
    recipe, corpus, tmp_path, monkeypatch
):
    monkeypatch.setattr(recipe("denoiser"), "_SAMPLES_PER_BATCH", 4000)
    start = read_arrays(shipped("denoiser", 2))
    weights = recipe("third_denoiser").pretrain(corpus, tmp_path / "run", 4, 0)
    assert_same_layers(weights, shipped("denoiser", 3))
    assert weights["format_version"] == 3
    assert 0 < np.abs(weights["head.weight"] - start["head.weight"]).max() < 1e-3


@pytest.mark.parametrize(("kept", "lost"), [(1.0, 0.0), (0.6, 0.4), (1.3, 0.0)])
def test_a_flattened_t_wave_costs_its_share_and_a_taller_one_nothing(
    kept, lost, recipe, drawn
):
    true, found = (
        drawn(np.arange(0.6, 9.4, 0.8), 360, sizes={"st": -0.4 * k, "t": -0.6 * k})[0]
        for k in (1, kept)
    )
    third = recipe("third_denoiser")
    costs = third.Round(None, 1, 1, upright_cost=1, inverted_cost=3, ecg_cost=0)
    cost = third.shrinkage(torch.tensor(found + 5), torch.tensor(true), true, costs)
    assert float(cost) / 3 == pytest.approx(lost, abs=0.01)


@pytest.mark.parametrize(("kept", "lost"), [(1.0, 0.0), (0.6, 0.4), (1.3, 0.0)])
def test_flattened_flutter_waves_cost_their_share(kept, lost, recipe, drawn):
    beats = drawn(np.arange(0.6, 9.4, 1.0), 360, p=[], qt=0.3)[0]
    waves = 0.1 * np.sin(2 * np.pi * 5 * np.arange(len(beats)) / 360)
    found, true = torch.tensor(beats + kept * waves + 5), beats + waves
    share = recipe("third_denoiser").flattening(found, torch.tensor(true), true)
    assert float(share) == pytest.approx(lost, abs=0.02)


def test_a_pacemaker_keeps_a_steady_pace(recipe):
    for seed in range(10):
        x = recipe("machine_pairs").pacemaker(7200, np.random.default_rng(seed))
        intervals = np.diff(signal.find_peaks(x, height=0.3, distance=100)[0])
        assert 50 <= 60 * 360 / intervals.min() <= 101
        multiples = intervals / intervals.min()  # it skips a spike at times
        assert multiples == pytest.approx(multiples.round(), abs=0.03)


def test_pairs_with_heart_block_count_as_atrial(recipe, corpus, monkeypatch):
    blocked = recipe("blocked_pairs")
    monkeypatch.setattr(blocked, "_BLOCKED_SHARE", 1)
    beats, rng = recipe("third_denoiser").beat_library(corpus), np.random.default_rng(0)
    examples = blocked.BlockedExamples(corpus, beats, rng)
    pairs = examples.batch(8, 3584)
    assert pairs.shape == (2, 8, 3584)
    assert np.isfinite(pairs).all()
    assert examples.are_atrial == [True] * 8


def test_p_waves_are_taken_out_and_march_at_a_sinus_pace(recipe, drawn):
    blocked, onsets = recipe("blocked_pairs"), np.arange(0.6, 9.4, 0.9)
    x, expected = (drawn(onsets, 360, **options)[0] for options in ({}, {"p": []}))
    left = blocked.without_p_waves(x) - expected
    assert np.abs(left).max() < 0.1 * np.abs(x - expected).max()
    for seed in range(10):
        waves = blocked.marching(np.hanning(41), 3600, np.random.default_rng(seed))
        assert 8 <= len(signal.find_peaks(waves, height=0.9)[0]) <= 21


def test_interference_is_faster_than_any_heart(recipe):
    for seed in range(40):
        x = recipe("machine_pairs").interference(3600, np.random.default_rng(seed))
        hertz, power = signal.periodogram(x, 360)
        assert power[hertz < 4.5].sum() < 0.01 * power.sum()


def test_an_ecg_that_is_taken_for_noise_costs_what_it_loses_past_a_tenth(recipe):
    wanted = torch.sin(torch.arange(3600) / 10).expand(3, -1)
    found = torch.tensor([[0.95], [0.6], [0.0]]) * wanted + 2
    erasure = recipe("third_denoiser").erasure
    assert erasure(found, wanted).tolist() == pytest.approx([0, 0.3, 0.9], abs=0.01)


@pytest.mark.parametrize("rate", [36, 150])
def test_a_heart_changes_its_rate_but_not_its_complexes(rate, recipe, drawn):
    x = drawn(np.arange(0.6, 9.6, 0.8), 360)[0]
    paced = recipe("paces").at_heart_rate(x, rate)
    (before, old), (after, new) = (
        signal.find_peaks(y, prominence=0.7 * np.ptp(x), width=1) for y in (x, paced)
    )
    assert 60 * 360 / np.median(np.diff(after)) == pytest.approx(rate, rel=0.06)
    assert (len(paced), len(before)) == (len(x), 12)
    assert np.median(new["widths"]) == pytest.approx(np.median(old["widths"]), rel=0.1)


def test_training_windows_end_as_the_network_meets_them(recipe, corpus):
    beats, rng = recipe("mixed_pairs").beat_library(corpus), np.random.default_rng(0)
    noisy = recipe("sparing_pairs").SparingExamples(corpus, beats, rng).batch(20, 1024)[0]
    is_mirrored = [
        any(np.array_equal(mirror(x[:-k], 0, k), x) for k in range(1, 64)) for x in noisy
    ]
    assert 10 < sum(is_mirrored) < 20


@pytest.mark.parametrize(("name", "version"), [("quality", 1), ("second_quality", 2)])
def test_a_quality_recipe_makes_the_shipped_layers(name, version, recipe, corpus, tmp_path):
    noise = np.random.default_rng(0).standard_normal((2, 3600))
    corpus |= dict.fromkeys(
        ["ma", "em", "bw", "handheld", "leg", "twelve_lead", "cinc2011"], noise
    )
    weights = recipe(name).pretrain(
        corpus, [noise, corpus["mitdb"]], tmp_path / "run", 9, 0
    )
    assert_same_layers(weights, shipped("quality", version))
    assert weights["format_version"] == version
    start = read_arrays(shipped("quality", 1))["head.bias"] if version == 2 else 0
    assert (weights["head.bias"] != start).any()


@pytest.fixture
def marked(recipe, drawn):
    x, bounds = drawn(np.arange(0.7, 13.5, 0.9), fs=360, seconds=14)
    labels = np.zeros((5, len(x)), np.int8)
    bounds["t_onset"] = bounds["t_end"] - 0.18
    for row, wave in enumerate(["p", "qrs", "t"]):
        for onset, end in zip(bounds[f"{wave}_onset"], bounds[f"{wave}_end"], strict=True):
            labels[row, round(360 * onset) : round(360 * end)] = 1
    return {"ludb": {"1": [recipe("marked").Strip(x, labels)]}}


def test_every_composed_rhythm_has_its_marks_on_its_waves(recipe, marked, monkeypatch):
    rhythms, rng = recipe("rhythms"), np.random.default_rng(0)
    beat = rhythms.beats_in(marked["ludb"]["1"][0])[0][:2]
    for rhythm in rhythms.RHYTHM_SHARES.copy():
        monkeypatch.setattr(rhythms, "RHYTHM_SHARES", {rhythm: 1})
        x, labels = rhythms.composed(
            14_400, lambda kind: beat if kind == "sinus" else None, rng
        )
        sizes = np.abs(x - np.median(x))
        assert sizes[labels[1] == 1].mean() > 1.3 * sizes[labels[1] == 0].mean(), rhythm
        has_no_p = rhythm.endswith(("fibrillation", "flutter"))
        assert not (has_no_p and labels[0].any()), rhythm


def test_the_labels_recipe_makes_the_shipped_layers(recipe, drawn, tmp_path):
    cues = read_beats(drawn(np.arange(0.5, 40, 0.7), seconds=40)[0][None], 500).cues
    records = [("drawn", cues, np.zeros(len(cues), int))]
    weights = recipe("labels").learn([records] * 3, tmp_path / "run", 3, 0)
    assert_same_layers(weights, shipped("labels", 1))
    assert (weights["head.bias"] < 0).all()  # it has seen only normal beats


def test_the_waves_recipe_makes_the_shipped_layers(recipe, marked, tmp_path):
    script, rng = recipe("waves"), np.random.default_rng(0)
    kinds = ["ma", "em", "bw", "handheld", "leg", "twelve_lead"]
    corpus = dict.fromkeys(kinds, rng.standard_normal((2, 3600)))
    weights = script.learn(script.untrained(rng), marked, corpus, tmp_path / "run", 1, 0)
    assert_same_layers(weights, shipped("waves", 1))
    assert weights["head.bias"].any()  # it starts at 0
