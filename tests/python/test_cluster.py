"""Two Dask workers on loopback give what one process gives."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

import thp_sdr


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path_factory.mktemp("dask")),
    )
    with cluster, Client(cluster) as client:
        yield client


def test_a_comparison_equals_that_of_one_process(client, zf_thp, tmp_path):
    options = {"schemes": ["mu-rzf", zf_thp], "users": 2, "snr": [15, 25], "seeds": 3, "duration": 0.01}
    spread = thp_sdr.compare(client=client, csv=tmp_path / "spread.csv", **options)
    assert spread == thp_sdr.compare(csv=tmp_path / "local.csv", **options) and spread[-1]["goodput_mbps"] > 0
    assert (tmp_path / "spread.csv").read_text() == (tmp_path / "local.csv").read_text()


def test_a_sweep_equals_that_of_one_process_though_a_worker_is_killed(client, zf_thp, tmp_path):
    own_id, mark = os.getpid(), tmp_path / "killed"

    def deadly(h, noise_variance):
        if os.getpid() != own_id and noise_variance < 0.02 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return zf_thp(h, noise_variance)

    options = {"schemes": ["mu-zf", deadly], "users": 4, "snr": [5, 10, 15, 20], "min_errors": 200}
    assert thp_sdr.ber(client=client, **options) == thp_sdr.ber(**options)
    assert mark.exists()


def test_a_precoder_that_raises_on_a_worker_raises_here(client):
    with pytest.raises(ZeroDivisionError):
        thp_sdr.ber(client=client, scheme=lambda h, noise: 1 / 0, snr=10)
