"""Runs over a folder, which give the same here and on a cluster."""

import logging
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skecg import BandpassFilter
from skecg.cli import denoise_files, main
from skecg.cli._jobs import _batch
from skecg.cli._jobs._job import modified
from skecg.cli._options import parser
from skecg.cli._report import report
from skecg.io import Annotation, Record, read_record, write_record
from skecg.tuning._model_file import write_model

distributed = pytest.importorskip("distributed", reason="Dask is in the extra 'dask'")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}


@pytest.fixture(scope="module")
def cluster():
    """One worker with two threads, in another folder than the tests."""
    scheduler = {"dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, scheduler_kwargs=scheduler, **LOOPBACK
    ) as started:
        yield started


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, noisy):
    monkeypatch.chdir(tmp_path)
    for name in "abc":
        write_record(f"in/{name}", Record(noisy[0], 360, annotations=[Annotation(5, "N")]))
    return tmp_path


def run(command):
    return main([*command.split(), "--quiet"])


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_cluster_does_just_what_threads_do(cluster, noisy):
    write_model(Path("model"), BandpassFilter(360))
    for name in ("d", "e"):
        write_record(f"in/{name}.edf", Record(noisy[1], 360))
        os.truncate(f"in/{name}.edf", 6000)
    pd.DataFrame({"file": ["a"], "label": ["N"]}).to_excel("in/notes.xlsx")
    results = []
    for way in ("--jobs 2", f"--scheduler {cluster.scheduler_address}"):
        Path("out").mkdir()
        Path("out/b.atr").write_text("mine")
        assert run(f"denoise in -o out --model model --table out/runs.csv {way}") == 1
        results.append(contents(Path("out").rename(f"out{len(results)}")))
    assert results[0] == results[1]
    assert results[0]["b.atr"] == b"mine"
    table = pd.read_csv("out0/runs.csv", index_col=0, keep_default_na=False)
    assert table["outcome"].tolist() == [
        "done",
        "failed",
        "done",
        "done",
        "done",
        "skipped",
    ]
    assert table["message"].str.count("cut short").tolist() == [0, 0, 0, 1, 1, 0]
    assert table["message"].iloc[4].startswith(str(Path("in/e.edf")))


def test_a_fatal_file_fails_alone(cluster, folder, noisy):
    write_record("in/bb", Record(noisy[0], 250))

    def fatal_at_250(fs):
        # Whichever file runs beside the fatal one is still running when that strikes.
        time.sleep(0.1 if fs == 250 else 0.3)
        if fs == 250:
            os._exit(1)
        with (folder / "calls").open("a") as file:
            file.write(".")
        return BandpassFilter(fs)

    address = cluster.scheduler_address
    table = denoise_files("in", "out", fatal_at_250, scheduler=address, quiet=True)
    assert table["outcome"].tolist() == ["done", "done", "failed", "done"]
    assert "every worker that took it died" in table["message"][2]
    denoise_files(["in/a", "in/b", "in/c"], "alone", BandpassFilter, quiet=True)
    assert contents("out") == contents("alone")
    assert (folder / "calls").read_text() == "..."


def test_what_a_dead_worker_finished_is_not_done_again():
    options = parser().parse_args(["denoise", "in/a", "-o", "out/a"])
    (job,), *_ = _batch.make_jobs(options, [".hea"], None)
    sent = replace(job, target_modified=modified(job.target))
    write_record("out/a", read_record("in/b"))
    assert sent.run(lambda *_: None, options)["outcome"] == "done"
    assert sent.is_done
    # Here no worker dies, so that file is somebody else's.
    assert job.run(lambda *_: None, options)["outcome"] == "failed"


def test_the_table_is_never_an_output(capsys):
    write_record("in/runs.csv", read_record("in/a"))
    assert run("denoise in -o out --table out/runs.csv") == 2
    assert "is also the output of" in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_sheet_of_notes_does_not_take_its_recordings_output():
    pd.DataFrame({"age": [50]}).to_parquet("in/z.parquet")
    write_record("in/z.txt", read_record("in/a"))
    assert run("denoise in -o out --method bandpass --format csv") == 0
    assert Path("out/z.csv").is_file()


def test_a_lost_scheduler_gets_one_line(capsys, caplog, monkeypatch):
    import dask

    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}),
        distributed.LocalCluster(
            n_workers=0, scheduler_kwargs=scheduler, **LOOPBACK
        ) as lost,
    ):
        waiting = distributed.as_completed
        monkeypatch.setattr(
            logging.getLogger("distributed.client"), "handlers", [caplog.handler]
        )

        def close_first(*arguments, **options):
            lost.sync(lost.scheduler.close)
            logging.getLogger("distributed.client").error("", exc_info=OSError("refused"))
            return waiting(*arguments, **options)

        monkeypatch.setattr(distributed, "as_completed", close_first)
        assert run(f"denoise in -o out --scheduler {lost.scheduler_address}") == 2
    assert "was lost" in capsys.readouterr().err.splitlines()[-1]
    assert "refused" not in caplog.text


def test_resuming_replaces_no_file_but_its_own_twin():
    line = "denoise in -o out --method bandpass --resume"
    assert run(line) == 0
    before = contents("out")
    Path("out/a.hea").unlink()  # as if it had been killed just before that
    assert run(line) == 0
    assert contents("out") == before
    Path("out/a.hea").unlink()
    Path("out/a.atr").write_text("mine")
    assert run(line) == 1
    assert Path("out/a.atr").read_text() == "mine"


def test_the_table_may_lie_among_the_inputs_but_is_never_one(folder):
    line = f"denoise {folder / 'in'} -o out --method bandpass --resume --table in/runs.csv"
    assert run(line) == run(line.replace(str(folder / "in"), "in")) == 0
    assert len(pd.read_csv("in/runs.csv")) == 3
    write_record("in/d.csv", read_record("in/a"))
    assert run("denoise in -o out --table in/d.csv --overwrite") == 2


def test_an_input_is_known_under_another_name(capsys):
    write_record("raw.csv", read_record("in/a"))
    os.link("raw.csv", "other.csv")
    assert run("denoise raw.csv -o other.csv --overwrite") == 1
    assert "is an input" in capsys.readouterr().err


def test_where_case_is_folded_two_names_are_one_output(monkeypatch, capsys):
    write_record("in/A.csv", read_record("in/a"))
    Path("OUT").mkdir()
    if not Path("out").exists():
        Path("out").symlink_to("OUT")
    assert run("denoise in -o out --method bandpass --format edf --overwrite") == 1
    assert "is also that of" in capsys.readouterr().err


def test_a_file_is_on_the_disk_before_it_has_its_name(monkeypatch):
    flushed, named = set(), []
    monkeypatch.setattr(
        os, "fsync", lambda descriptor: flushed.add(os.fstat(descriptor).st_ino)
    )
    rename = Path.replace

    def noted(path, target):
        named.append((target.suffix, path.stat().st_ino in flushed))
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", noted)
    write_record("out", read_record("in/a"))
    assert sorted(named[:2]) + named[2:] == [(".atr", True), (".dat", True), (".hea", True)]


def test_a_bug_fails_its_file_and_is_called_one():
    table = denoise_files("in", "out", lambda fs: len(fs), quiet=True)
    assert table["outcome"].tolist() == ["failed"] * 3
    assert "A bug in skecg or in the estimator" in table["message"][0]


def test_one_line_of_flags_reads_a_devices_whole_folder(noisy):
    steps = np.arange(noisy.shape[1])
    clocks = {"slow": steps / 497.5, "uneven": steps / 500 + 0.05 * np.sin(steps / 300)}
    Path("device").mkdir()
    for name, times in clocks.items():
        table = pd.DataFrame({"time": times.round(4), "ECG": 1000 * noisy[0]})
        table.to_csv(f"device/{name}.csv", index=False)
    assert run("denoise device -o out --method bandpass --fs 500 --unit uv") == 0
    for name in clocks:
        record = read_record(f"out/{name}.csv")
        assert (record.fs, record.stored_units) == (500, ("uV",))


def test_counts_with_no_gain_are_cleaned_as_counts(noisy, capsys):
    counts = (200 * noisy[0] + 1024).round()
    np.savetxt("counts.txt", counts, "%d")
    assert run("denoise counts.txt -o out.csv --fs 360 --method bandpass") == 0
    assert "kept in counts" in capsys.readouterr().err
    assert run("compress counts.txt -o out.skecg --fs 360 --max-error 0.02") == 1
    assert "--max-error is in mV, but the file holds counts" in capsys.readouterr().err
    record = read_record("out.csv", unit="counts")
    assert record.units == ("counts",)
    np.testing.assert_allclose(
        record.signal[0], BandpassFilter(360).transform(counts), atol=0.01
    )


def test_a_bound_in_the_wrong_unit_and_a_compressed_file_are_named(noisy, capsys):
    np.savetxt("strip.txt", 1000 * noisy[0])
    assert run("compress strip.txt -o out.skecg --fs 360 --unit uV --max-error 20") == 0
    assert "is 20 mV, and the signal spans only" in capsys.readouterr().err
    with pytest.raises(ValueError, match="skecg decompress"):
        read_record("out.skecg")


def test_messages_spell_the_options_as_flags(capsys):
    np.savetxt("counts.txt", np.arange(99) % 50, "%d")
    with pytest.raises(ValueError, match="gain and zero") as caught:
        read_record("counts.txt", 360)
    report(caught.value)
    message = capsys.readouterr().err
    assert "with --unit V, mV or uV." in message
    assert "with --gain and --zero, or keep them with --unit counts." in message
    report("leads.csv: recording-1/a is wrong")
    assert "--" not in capsys.readouterr().err
