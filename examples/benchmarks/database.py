"""Clean 20,000 files on a local cluster, through a killed worker and a restart."""

import filecmp
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import command_line, print_table
from distributed import LocalCluster

from skecg.io import Record, write_record

N_FILES, FS, N_TIMES = 20_000, 100, 200  # short records, as the files are what is tested


def denoise(folder, output, *options):
    line = ["denoise", folder / "in", "-o", folder / output, "--method", "swt", "-q"]
    return subprocess.Popen([sys.executable, "-m", "skecg", *line, *options])


def wait_for(n_files, folder):
    while len(list(folder.glob("*/*.edf"))) < n_files:
        time.sleep(1)


def main(data):
    X = data.references("LUDB", FS)[0]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for k in range(N_FILES):
            start = k // len(X)
            record = Record(X[k % len(X), :, start : start + N_TIMES], FS)
            write_record(folder / f"in/{k // 1000}/{k}.edf", record)
        denoise(folder, "alone").wait()

        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
            options = "--scheduler", cluster.scheduler_address, "--resume"
            run = denoise(folder, "cluster", *options)
            wait_for(N_FILES // 5, folder / "cluster")
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            wait_for(N_FILES // 2, folder / "cluster")
            run.kill()
            run.wait()
            status = denoise(folder, "cluster", *options).wait()

        alone, cluster = (
            sorted(path for path in (folder / side).rglob("*") if path.is_file())
            for side in ("alone", "cluster")
        )
        pairs = zip(alone, cluster, strict=True)
        n_same = np.sum([filecmp.cmp(*pair, shallow=False) for pair in pairs])
    header = ["exit status", "files of one process", "of the cluster", "identical"]
    print_table("A database", header, [[status, len(alone), len(cluster), n_same]])


if __name__ == "__main__":
    command_line(__doc__, main)
