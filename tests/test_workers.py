import socket

import pytest

import sojourn
from sojourn.api import workers

MODEL = sojourn.load("k-out-of-n")
GRID = {"lambda": "-1,log:1e-6:1e-2:5", "n": "3..5"}


@pytest.fixture(scope="module")
def here():
    return sojourn.sweep(MODEL, GRID).to_json()


def local_cluster(count):
    distributed = pytest.importorskip("distributed")
    return distributed.LocalCluster(
        n_workers=count, threads_per_worker=1, host="127.0.0.1", scheduler_port=0, dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )  # fmt: skip


def test_processes_give_the_same_result_and_report_progress(here):
    done = []
    assert sojourn.sweep(MODEL, GRID, jobs=2, progress=done.append).to_json() == here
    assert done == [1 / 3, 2 / 3, 1]


def test_a_cluster_gives_the_same_result(here, cli):
    with local_cluster(1) as cluster:
        arguments = [word for name, values in GRID.items() for word in ("--vary", f"{name}={values}")]
        assert (
            cli("sweep", "k-out-of-n", *arguments, "--json", "--cluster", cluster.scheduler_address).out.strip() == here
        )


def test_a_cluster_without_workers_is_reported(monkeypatch):
    monkeypatch.setattr(workers, "_WORKER_SECONDS", 0.2)
    with local_cluster(0) as cluster, pytest.raises(sojourn.SojournError, match="no worker"):
        sojourn.sweep(MODEL, GRID, cluster=cluster.scheduler_address)


def test_an_absent_scheduler_is_reported(monkeypatch, cli):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_SCHEDULER_SECONDS", 0.2)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))  # held but not listening, so that nothing else can be there
        done = cli("sweep", "k-out-of-n", "--vary", "n=3,4", "--cluster", f"tcp://127.0.0.1:{own.getsockname()[1]}")
    assert done.status == 1
    assert "no Dask scheduler answers" in done.err
