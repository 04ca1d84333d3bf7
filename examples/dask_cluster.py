"""
Search and transform on a Dask cluster
======================================

skecg's parallel work goes through joblib, so only the backend changes. This needs the
extra ``dask``. Run it as a script: its workers are new processes.
"""

from distributed import Client, LocalCluster
from joblib import parallel_config

from skecg import OptunaSearch, WaveletWiener
from skecg.datasets import add_noise, make_ecg

if __name__ == "__main__":
    ecg = make_ecg(40, fs=360, random_state=0)
    noisy = add_noise(ecg.data, "muscle", snr=6, fs=360, random_state=0)
    search = OptunaSearch(WaveletWiener(360), n_trials=20, batch_size=2, random_state=0)

    cluster = LocalCluster(host="127.0.0.1", n_workers=2, dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster), parallel_config(backend="dask"):
        cleaned = search.fit(noisy, groups=ecg.groups).transform(noisy)
    print(search.best_params_, cleaned.shape)
