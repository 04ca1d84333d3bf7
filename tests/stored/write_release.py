"""Store what a release writes, for `test_promises.py` to open in every later one.

Run it with that release installed, in a checkout of it, and name the folder to fill:

    python write_release.py tests/stored/0.2.0

All of it is small and made from synthetic signals.
"""

import gzip
import os
import pickle
import runpy
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from sklearn.metrics import f1_score, make_scorer
from sklearn.pipeline import make_pipeline

import skecg
from skecg import presets
from skecg.cli import main as command
from skecg.datasets import add_noise, load_beats, make_ecg
from skecg.io import Annotation, Record, write_record
from skecg.metrics import CompressionScorer

FS = 250
IS_FIRST = skecg.__version__ == "0.1.0"
HAS_SUMS = skecg.__version__ not in ("0.1.0", "0.2.0")


def estimators():
    """Return each public transformer and preset, and the options with code of their own."""
    plain = "AFSModified BandpassFilter BaselineRemover DWTShrink EMDDenoiser RecursiveAFS"
    plain += " NeuralDenoiser PowerlineRemover SMECompressor SWTShrink WaveletCompressor"
    found = {name: getattr(skecg, name)(FS) for name in [*plain.split(), "WaveletWiener"]}
    for name in ("clean", "smital", "olarte", "zago"):
        found[name] = getattr(presets, name)(FS)
    for method in ("adaptive", "median", "emd"):
        found[method] = skecg.BaselineRemover(FS, method=method)
    return found | {
        "Resampler": skecg.Resampler(FS, 100),
        "learnt SME": skecg.SMECompressor(FS, method=2, smooth=True),
        "peak EMD": skecg.EMDDenoiser(FS, rule="peak"),
        "SWT without fs": skecg.SWTShrink(),
        "own weights": skecg.NeuralDenoiser(FS, weights="weights.npz"),
    }


def searches(storage):
    """Return searches that share a storage, each with whether it takes a reference."""
    pipe = make_pipeline(skecg.BaselineRemover(FS), skecg.SWTShrink(FS))
    methods = {"swtshrink": [skecg.DWTShrink(FS), skecg.EMDDenoiser(FS)]}
    options = {"n_trials": 4, "cv": 2, "random_state": 0, "storage": storage}
    search, ratio = skecg.OptunaSearch, CompressionScorer(max_prd=9)
    return {
        "informed search": (search(pipe, **options), True),
        "blind search": (search(pipe, **options), False),
        "search of methods": (search(pipe, methods, **options), False),
        "search of ratios": (
            search(skecg.WaveletCompressor(FS), scoring=ratio, **options),
            False,
        ),
    }


def classifier_search(storage):
    """Return a search of the beat classifier's denoiser."""
    model = presets.beat_classifier(FS, skecg.SWTShrink(FS))
    options = {"n_trials": 2, "cv": 2, "random_state": 0, "storage": storage}
    return skecg.OptunaSearch(model, scoring="accuracy", **options)


def rhythm_search(storage):
    """Return a search of the rhythm classifier's denoiser, and its records and labels."""
    model = presets.rhythm_classifier(FS, skecg.SWTShrink(FS))
    model.set_params(classify__estimator__max_iter=2)
    options = {"n_trials": 2, "cv": 2, "random_state": 0, "storage": storage}
    X = make_ecg(4, fs=FS, duration=4, random_state=0).data
    return skecg.OptunaSearch(model, **options), X, [0, 1, 0, 1]


def remixing_searches(storage):
    """Return searches with no reference, each with whether it takes one long record."""
    pipe = make_pipeline(skecg.BaselineRemover(FS), skecg.SWTShrink(FS))
    methods = {"swtshrink": [presets.clean(FS), skecg.NeuralDenoiser(FS)]}
    options = {"n_trials": 4, "random_state": 0, "storage": storage}
    search = skecg.OptunaSearch
    return {
        "remixing search": (search(pipe, **options), False),
        "remixing search of methods": (search(pipe, methods, **options), False),
        "remixing search of one record": (
            search(skecg.BandpassFilter(FS), **options),
            True,
        ),
    }


def write_first_weights(noisy, clean):
    """Train a narrow network for a moment with the release's own training code."""
    import torch

    torch.manual_seed(0)
    network_class = runpy.run_path(CHECKOUT / "examples/training/network.py")["Network"]
    network_class.__init__.__globals__["WIDTHS"] = (4, 4, 8, 8, 8)
    network = network_class()
    optimizer = torch.optim.Adam(network.parameters(), 3e-3)
    x, y = (torch.tensor(a[:, :960] / noisy.std()).float() for a in (noisy, clean))
    for _ in range(50):
        optimizer.zero_grad()
        (network(x) - y).square().mean().backward()
        optimizer.step()
    network.save("weights.npz")


def trained(weights, noisy, clean):
    if not find_spec("skecg._networks"):  # 0.2.0
        from skecg.denoising._neural._training._trainer import Trainer

        trainer = Trainer(weights)
        for _ in range(200):
            trainer.step(noisy, clean, 3.0)
        return trainer.weights()
    from skecg._networks.training import denoised_snr, train

    def loss_at(network, step):
        return -denoised_snr(network, noisy, clean).mean()

    return train(weights, loss_at, np.full(200, 3.0), np.random.default_rng(0))


def write_weights(noisy, clean):
    """Train the narrow network of 0.1.0 further, and return it as if it had adapted."""
    with np.load(Path(__file__).with_name("0.1.0") / "weights.npz") as first:
        start = dict(first) | {"format_version": np.array(2)}
    network = skecg.NeuralDenoiser(FS, adapt=True)
    network.weights_ = trained(start, noisy[:, :960], clean[:, :960])
    network.save_weights("weights.npz", overwrite=True)
    return network


def later_cases(noisy, lead, recorded):
    """Return what is new since 0.1.0, in the form of the other cases."""
    cases = {}
    for name, (search, is_one) in remixing_searches("study.db").items():
        cases[name] = (
            search.fit(recorded.ravel() if is_one else recorded),
            "transform",
            lead,
        )
    hissing = skecg.OptunaSearch(skecg.SWTShrink(FS), n_trials=4, storage="study.db")
    cases["search by SURE"] = hissing.fit(hiss()), "transform", lead
    rhythms = presets.rhythm_classifier(FS, skecg.SWTShrink(FS))
    rhythms.set_params(classify__estimator__max_iter=5)
    X = [make_ecg(12, fs=FS, heart_rate=rate, random_state=0).data for rate in (50, 120)]
    rhythms.fit(np.vstack(X), np.repeat(["slow", "fast"], 12))
    return cases | {
        "QualityMask": (skecg.QualityMask(FS).fit(noisy), "transform", lead),
        "RecordFeatures": (skecg.RecordFeatures(FS).fit(recorded), "transform", recorded),
        "rhythm_classifier": (rhythms, "predict_proba", recorded),
    }


def hiss():
    """Return strips with steady white noise."""
    clean = make_ecg(4, fs=FS, duration=4, random_state=2).data
    return add_noise(clean, "white", 6, random_state=0)


def streams(signal):
    """Return streams in mid-signal, each with the chunk to come and what that gives."""
    found = {}
    for name in ("clean", "NeuralDenoiser"):
        stream = skecg.Stream(estimators()[name], beats=True, quality=True)
        first, rest = np.split(signal, [len(signal) * 3 // 5])
        stream.push(first)
        stored, result = pickle.dumps(stream), stream.push(rest)
        found[name] = stored, rest, (result, stream.beats_, stream.quality_, stream.flush())
    return found


def tuned_models(recorded, lead):
    """Have the command write its files, and return what each makes of a lead."""
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for k, signal in enumerate(recorded):
            write_record(f"{folder}/{k}", Record(signal, FS))
        for name, method in {"chosen": [], "clean": ["--method", "clean"]}.items():
            path = f"{name}.model"
            assert not command(["tune", folder, "-o", path, "--trials", "6", "-q", *method])
            results[path] = presets.from_file(path).transform(lead)
    return lead, results


def compressed(lead):
    """Return the bytes of each compressor, with what they decode to."""
    kinds = skecg.WaveletCompressor, skecg.SMECompressor
    packed = [kind(FS).fit(lead).compress(lead) for kind in kinds]
    return [(data, skecg.compression.decompress(data)) for data in packed]


def beats_and_records():
    ecg = make_ecg(2, fs=FS, duration=25, ectopic_rate=0.4, random_state=1)
    with tempfile.TemporaryDirectory() as folder:
        for k, signal in enumerate(ecg.data):
            marks = list(map(Annotation, ecg.beats[k], ecg.labels[k]))
            write_record(f"{folder}/{k}", Record(signal, FS, annotations=marks))
        return load_beats(folder), Record(signal[:50], FS, annotations=marks[:2])


def main():
    kinds = ["muscle", "mains", "respiration"]
    clean = make_ecg(4, fs=FS, duration=4, random_state=0).data
    noisy = add_noise(clean, kinds, 6, fs=FS, random_state=0)
    leads = make_ecg(fs=FS, duration=2, n_leads=8, random_state=0).data
    leads = add_noise(leads, kinds, 6, fs=FS, random_state=0).astype(np.float32)
    lead = noisy[:1].copy()
    lead[0, 400:420] = np.nan
    adapted = (write_first_weights if IS_FIRST else write_weights)(noisy, clean)

    cases = {
        name: (model.fit(noisy), "transform", lead) for name, model in estimators().items()
    }
    for name in ("clean", "NeuralDenoiser"):
        cases[f"{name}, eight leads"] = cases[name][0], "transform", leads
    for name, (search, is_informed) in searches("study.db").items():
        cases[name] = search.fit(noisy, clean if is_informed else None), "transform", lead
    beats, record = beats_and_records()
    classifier = presets.beat_classifier(FS, skecg.SWTShrink(FS))
    classifier.set_params(classify__shape__max_iter=5, classify__shape__min_samples_leaf=5)
    few = beats.data[:6]
    cases["BeatFeatures"] = skecg.BeatFeatures(FS).fit(few), "transform", few
    cases["beat_classifier"] = (
        classifier.fit(beats.data, beats.target),
        "predict_proba",
        few,
    )
    tuned = skecg.OptunaSearch(
        classifier, scoring=make_scorer(f1_score, average="micro"), cv=2, n_trials=2
    )
    cases["tuned classifier"] = tuned.fit(beats.data, beats.target), "predict_proba", few

    later = {}
    if not IS_FIRST:
        recorded = make_ecg(6, fs=FS, duration=6, random_state=3).data
        recorded[2:] = add_noise(recorded[2:], ["motion", *kinds], 3, fs=FS, random_state=0)
        cases |= later_cases(noisy, lead, recorded)
        cases["adapted"] = adapted, "transform", lead
        later = {
            "recorded": recorded,
            "hiss": hiss(),
            "streams": streams(recorded[1:3].ravel()),
            "models": tuned_models(recorded, lead),
            "compressed": compressed(lead),
        }

    if HAS_SUMS:
        limbs = np.concatenate([leads[:, :2], leads[:, 1:2] - leads[:, :1]], axis=1)
        for name in ("clean", "NeuralDenoiser"):
            cases[f"{name}, limb leads"] = cases[name][0], "transform", limbs
        cases["Measurements"] = skecg.Measurements(FS).fit(recorded), "transform", recorded
        later["compressed"] += compressed(limbs)[:1]

    stored = later | {
        "noisy": noisy,
        "clean": clean,
        "cases": {
            name: (pickle.dumps(model), method, X, getattr(model, method)(X))
            for name, (model, method, X) in cases.items()
        },
        "results": pickle.dumps(
            [
                record,
                skecg.beats.classify_noise(clean[0], FS),
                skecg.beats.singular_points(clean[0], FS),
            ]
        ),
    }
    Path("pickles.gz").write_bytes(gzip.compress(pickle.dumps(stored)))
    classifier_search("beat-study.db").fit(beats.data, beats.target)
    if not IS_FIRST:
        search, *labelled = rhythm_search("rhythm-study.db")
        search.fit(*labelled)
    for study in Path().glob("*study.db"):
        Path(f"{study}.gz").write_bytes(gzip.compress(study.read_bytes()))
        study.unlink()


if __name__ == "__main__":
    CHECKOUT = Path.cwd()
    os.chdir(sys.argv[1])
    main()
