"""Batches over processes and clusters, and picking up where one stopped."""

import multiprocessing
import os
import socket
import subprocess
import sys
from types import SimpleNamespace

import closed_forms as exact
import numpy as np
import psutil
import pytest

import fitting
from fitting._batch import workers
from fitting._batch.workers import worth_starting

T = exact.frames(60, 0.1)
COUNT = 8


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    for k in range(COUNT):
        y = exact.disc_curve(T, 1 + k) + np.random.default_rng(k).normal(0, 0.01, T.size)
        np.savetxt(tmp_path / f"data/{k}.csv", np.c_[T, y], delimiter=",")
    return tmp_path / "data"


def after_first(action):
    def progress(items, total, description):
        for done, item in enumerate(items):
            yield item
            if done == 0 and description.startswith("Fitting"):
                action()

    return progress


@pytest.mark.slow
def test_processes_match_a_serial_run_though_one_is_killed(folder):
    killed = []

    def kill():
        killed.append(multiprocessing.active_children()[0])
        killed[0].kill()

    run = fitting.fit_files(folder, radius=1, jobs=2, progress=after_first(kill))
    assert killed
    assert list(run) == list(fitting.fit_files(folder, radius=1))


@pytest.mark.slow
def test_a_cluster_matches_a_serial_run_though_a_worker_is_killed(folder):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        victim = cluster.workers[0].process.process._process
        run = fitting.fit_files(
            folder, radius=1, scheduler=cluster.scheduler_address, progress=after_first(victim.kill)
        )
    assert list(run) == list(fitting.fit_files(folder, radius=1))


@pytest.mark.slow
def test_a_scheduler_that_lacks_jufdm_is_told_from_a_lost_one(folder):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    code = (
        "import sys; sys.modules['fitting'] = None; "
        "from distributed.cli.dask_scheduler import main; "
        f"main(['--host', '127.0.0.1', '--port', '{port}', '--no-dashboard', "
        "'--dashboard-address', '127.0.0.1:0'])"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as scheduler:
        try:
            with pytest.raises(fitting.InputError, match="cannot run jufdm"):
                fitting.fit_files(folder, radius=1, scheduler=f"127.0.0.1:{port}")
        finally:
            scheduler.kill()


def test_an_interrupted_batch_refits_only_what_is_left_or_changed(folder, tmp_path, monkeypatch):
    fitted, run_job = [], workers.run_job

    def counted(job, optimizer):
        if len(fitted) == 5 and job.source.name == "5":
            fitted.append("stop")
            raise KeyboardInterrupt
        fitted.append(job.source.name)
        return run_job(job, optimizer)

    monkeypatch.setattr(workers, "run_job", counted)
    with pytest.raises(KeyboardInterrupt):
        fitting.fit_files(folder, radius=1, out=tmp_path / "out")
    (folder / "2.csv").write_bytes((folder / "3.csv").read_bytes())
    resumed = fitting.fit_files(folder, radius=1, out=tmp_path / "out")
    assert fitted[6:] == ["2", "5", "6", "7"]
    assert list(resumed) == list(fitting.fit_files(folder, radius=1))


@pytest.mark.parametrize(
    ("kinds", "gigabytes", "expected"),
    [
        (["movie"] * 40, 64, 8),
        (["movie"] * 40, 5, 3),
        (["movie"] * 3, 64, 1),
        (["table"] * 40, 64, 1),
    ],
)
def test_movies_get_the_cores_that_the_memory_allows(kinds, gigabytes, expected, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(
        psutil, "virtual_memory", lambda: SimpleNamespace(available=gigabytes * 2**30)
    )
    jobs = [SimpleNamespace(source=SimpleNamespace(kind=kind)) for kind in kinds]
    assert worth_starting(jobs) == expected
