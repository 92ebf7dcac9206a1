"""No file of the user's is replaced or dropped, and no fault of one file ends a batch."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path, PureWindowsPath

import closed_forms as exact
import numpy as np
import psutil
import pytest
from checks import codes

import fitting
from fitting import InputError
from fitting._batch import cluster, workers
from fitting._design.factors import grouping_of
from fitting._design.labels import Origin, folder_of
from fitting._read.source import distinct_names

T = exact.frames(60, 0.1)
COMMAND = [sys.executable, "-c", "from fitting._cli import main; main()"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    for k in range(3):
        y = exact.disc_curve(T, 1 + k) + np.random.default_rng(k).normal(0, 0.01, T.size)
        np.savetxt(tmp_path / f"data/{k}.csv", np.c_[T, y], delimiter=",")
    return tmp_path / "data"


@pytest.mark.parametrize("name", ["curves.csv", "report.html", "figures/001-0.png"])
def test_a_file_of_the_users_is_never_replaced(folder, tmp_path, name):
    own = tmp_path / "out" / name
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    with pytest.raises(InputError, match="not written by jufdm"):
        fitting.fit_files(folder / "0.csv", radius=1, out=tmp_path / "out")
    assert [path for path in (tmp_path / "out").rglob("*") if path.is_file()] == [own]
    assert own.read_text() == "mine"


def test_nor_by_the_paper(tmp_path):
    (tmp_path / "claims.csv").write_text("mine")
    with pytest.raises(InputError, match="not written by jufdm"):
        fitting.reproduce_paper(tmp_path, only="figS1")
    (tmp_path / "claims.csv").unlink()
    assert fitting.reproduce_paper(tmp_path, only="figS1") == fitting.reproduce_paper(
        tmp_path, only="figS1"
    )


def test_a_second_run_neither_fits_nor_keeps_the_output_of_the_first(folder):
    fitting.fit_files(folder, radius=1, out=folder)
    (folder / "2.csv").unlink()
    (folder / "figures/mine.png").write_text("mine")
    (folder / "protocol.docx").write_text("words")
    again = fitting.fit_files(f"{folder}/*.csv", radius=1, out=folder)
    assert [fit.name for fit in again] == ["0", "1"]
    assert not list(folder.glob("figures/003*"))
    assert (folder / "figures/mine.png").exists()
    unused = " ".join(fitting.load_run(folder / "results.json").unused)
    assert "curves.csv: jufdm's own output" in unused
    assert "protocol.docx: not a table" in " ".join(fitting.fit_files(folder, radius=1).unused)


def test_a_panic_in_a_library_fails_one_file_which_a_resumed_run_retries(folder, monkeypatch):
    class Panic(BaseException):
        pass

    tried, run_job = [], workers.run_job

    def flaky(job, optimizer):
        tried.append(job.source.name)
        if tried in (["0"], ["0", "1", "2"]):
            raise Panic if len(tried) == 1 else KeyboardInterrupt
        return run_job(job, optimizer)

    monkeypatch.setattr(workers, "run_job", flaky)
    with pytest.raises(KeyboardInterrupt):
        fitting.fit_files(folder, radius=1, out=folder.parent / "out")
    resumed = fitting.fit_files(folder, radius=1, out=folder.parent / "out")
    assert tried[3:] == ["0", "2"]
    assert {fit.status for fit in resumed} == {"ok"}


def test_a_folder_that_cannot_be_read_is_named(folder, monkeypatch):
    (folder / "locked").mkdir()
    iterdir = Path.iterdir

    def refusing(path):
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied", str(path))
        return iterdir(path)

    monkeypatch.setattr(Path, "iterdir", refusing)
    (failed,) = (fit for fit in fitting.fit_files(folder, radius=1) if fit.status != "ok")
    assert (failed.name, codes(failed)) == ("locked", ["bad_input"])


def test_windows_paths_on_different_drives():
    paths = list(map(PureWindowsPath, [r"C:\wt\a.csv", r"D:\ko\a.csv", r"\\lab\share\ko\b.csv"]))
    assert distinct_names(paths, [p.stem for p in paths]) == ["C/wt/a", "D/ko/a", "b"]
    assert len(set(grouping_of([Origin(folder_of(path)) for path in paths]).groups)) == 3
    same_drive = list(map(PureWindowsPath, [r"C:\Data\wt\a.csv", r"c:\data\ko\b.csv"]))
    assert grouping_of([Origin(folder_of(path)) for path in same_drive]).groups == ["wt", "ko"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
@pytest.mark.parametrize("moment", ["imports", "workers", "killed"])
def test_ctrl_c_gives_one_line_and_no_worker_outlives_its_parent(folder, moment):
    words = [*COMMAND, "fit", folder, "--radius", "1", "--jobs", "2", "--model", "auto"]
    # A shell's background job ignores Ctrl-C, and hands that on.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    run = subprocess.Popen(words, stderr=subprocess.PIPE, text=True, start_new_session=True)
    signal.signal(signal.SIGINT, before)
    with run:
        process = psutil.Process(run.pid)
        if moment == "imports":
            wait_for(lambda: any("numpy" in part.path for part in process.memory_maps()))
        else:
            wait_for(lambda: len(process.children()) > 2)
        children = process.children()
        if moment == "killed":
            run.kill()
        else:
            os.killpg(run.pid, signal.SIGINT)
            message = run.stderr.read()
            assert (run.wait(), message.count("\n")) == (130, 1), message

    def is_gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(is_gone, children)))


@pytest.mark.slow
def test_a_cluster_with_no_workers_or_a_lost_scheduler(folder, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 0, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(**options) as empty:
        monkeypatch.setattr(cluster, "_WAIT_FOR_WORKERS", 0.5)
        with pytest.raises(InputError, match="has no workers"):
            fitting.fit_files(folder, radius=1, scheduler=empty.scheduler_address)

        def closing(items, total, description):
            threading.Timer(1, empty.close).start()
            return items

        monkeypatch.setattr(cluster, "_WAIT_FOR_WORKERS", 60)
        with pytest.raises(InputError, match="was lost"):
            fitting.fit_files(folder, radius=1, scheduler=empty.scheduler_address, progress=closing)


@pytest.mark.slow
def test_a_damaged_compile_cache_heals(folder, tmp_path):
    home = {k: v for k, v in os.environ.items() if not k.startswith("JAX_")}
    home["XDG_CACHE_HOME"] = str(tmp_path)

    def fit():
        words = [*COMMAND, "fit", folder / "0.csv", "--radius", "1", "--model", "binding"]
        return subprocess.run(words, env=home, capture_output=True, text=True, check=True)

    first, entries = fit(), list(tmp_path.glob("jufdm/*-cache"))
    assert entries
    for entry in entries:
        entry.write_bytes(b"damaged")
    second = fit()
    assert (second.stdout, second.stderr) == (first.stdout, "")
    assert not any(entry.exists() and entry.read_bytes() == b"damaged" for entry in entries)
