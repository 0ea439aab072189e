"""Against a real Dask cluster on loopback, with each worker in a process of its own."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import LocalCluster

import optim._cli
import qmfdesign
from optim._support import cluster as _cluster
from optim._support.cluster import workers_or_cluster
from optim._support.terminal import BadInput

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def cluster():
    with ExitStack() as stack:
        cluster = stack.enter_context(LocalCluster(n_workers=0, **LOOPBACK))
        options = [
            "--no-nanny",
            "--no-dashboard",
            "--nthreads=1",
            "--host=127.0.0.1",
            "--dashboard-address=127.0.0.1:0",
        ]
        cluster.processes_started = []
        for name in range(2):
            command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, f"--name={name}", *options]
            worker = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(worker.kill)
            cluster.processes_started.append(worker)
        cluster.wait_for_workers(2, timeout=120)
        yield cluster


def test_a_cluster_gives_the_serial_results_even_when_it_loses_a_worker(run, cluster, unrendered):
    address, scheduler = cluster.scheduler_address, cluster.scheduler

    for command in ("improve 16c --restarts 8", "design --stopband-edge 0.7 --attenuation 40 --restarts 4"):
        serial, before = run(*command.split(), "--json", "--workers", 1), scheduler.n_tasks
        shared = run(*command.split(), "--json", "--scheduler", address)
        assert (shared.status, shared.out) == (0, serial.out) and scheduler.n_tasks > before

    def kill_a_busy_worker(_):
        busy = [int(worker.name) for worker in list(scheduler.workers.values()) if worker.processing]
        if busy and not killed:
            killed.append(cluster.processes_started[busy[0]].kill())

    killed = []
    grid = {"taps": range(12, 24, 2), "restarts": 8}
    serial = qmfdesign.sweep("12b", **grid)  # First, so that the workers find every kernel compiled.
    with workers_or_cluster(1, address) as executor:
        shared = qmfdesign.sweep("12b", **grid, workers=executor, callback=kill_a_busy_worker)
    assert killed and len(scheduler.workers) == 1
    assert [point.design.to_dict() for point in shared.points] == [point.design.to_dict() for point in serial.points]

    tables = []
    for folder, way in (("here", "--workers=1"), ("there", f"--scheduler={address}")):
        bench = ("bench", "g06", "g11", "--method=sqp", "--plain", "--seeds=2", "--max-evaluations=200")
        assert run(*bench, way, "-o", folder, main=optim._cli.main).status == 0
        runs = json.loads(Path(folder, "results.json").read_text())["runs"]
        tables.append([(entry["problem"], entry["seed"], entry["fun"], entry["nfev"]) for entry in runs])
    assert tables[0] == tables[1] and len(tables[0]) == 4

    grid["taps"] = range(12, 48, 2)  # Ample, so that some are still to come. Only the first few are searched.
    with pytest.raises(BadInput, match="lost the scheduler"), workers_or_cluster(1, address) as executor:
        qmfdesign.sweep("12b", **grid, folder="kept", workers=executor, callback=lambda _: cluster.close())
    assert json.loads(next(Path("kept").glob("taps-*")).read_text())["improved"]


def test_restarts_go_to_the_callers_executor_however_short_the_filter():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    with Counting(1) as executor:
        qmfdesign.improve("8a", restarts=5, workers=executor)
    assert executor.tasks >= 6


@pytest.mark.parametrize("listening", [False, True], ids=["closed", "silent"])
def test_an_unreachable_scheduler_is_bad_input(run, monkeypatch, listening):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        status, _, err = run("sweep", "8a", "--taps", "8,10", "--scheduler", f"127.0.0.1:{port.getsockname()[1]}")
    assert status == 2 and "no Dask scheduler answered" in err
    assert not list(Path().iterdir())


def test_a_malformed_address_or_a_missing_dask_is_explained(run, monkeypatch):
    assert "an address such as" in run("improve", "8a", "--scheduler", "").err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install" in run("improve", "8a", "--scheduler", "").err
