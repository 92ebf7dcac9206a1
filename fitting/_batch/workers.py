"""Do many jobs: in this process, in several, or on a Dask cluster."""

import contextlib
import itertools
import math
import multiprocessing
import os
import pickle
import re
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from .._compile_cache import heal_when_damaged
from .._errors import InputError
from .._models.kinetic_model import KineticModel
from .._optimise.solve import Optimizer
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Notice
from .job import Job
from .run_jobs import as_read, refusal, run_job

Finished = Iterator[tuple[int, list[Fit]]]
# A process takes about as long to start as a movie takes to fit.
_MOVIES_A_PROCESS = 2
# About twice the peak of a movie's fit, which hardly grows with the movie.
_BYTES_A_PROCESS = 3 * 2**29
# Windows cannot wait for more processes than this.
_MOST_ON_WINDOWS = 61
_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUP = Path("/proc/self/cgroup")
# The limit and the use, in the second and the first version of Linux's control groups.
_MEMORY_FILES = (
    ("memory.max", "memory.stat"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat"),
)


def guarded(job: Job, optimizer: Optimizer = None) -> list[Fit]:
    """A fault of ours in one file must not cost the rest of a batch."""
    try:
        return run_job(job, optimizer)
    except BaseException as error:  # A panic in a library's Rust is no Exception.
        return [refusal(job, cause_of(error))]


def read_only(job: Job) -> list[Fit]:
    try:
        return as_read(job)
    except BaseException as error:
        return [refusal(job, cause_of(error))]


def cause_of(error: BaseException) -> Notice:
    """Whether the fault is the input's or ours. A request to stop is neither, and goes on."""
    if isinstance(error, KeyboardInterrupt | SystemExit | GeneratorExit):
        raise error
    if isinstance(error, InputError):
        return catalogue.BAD_INPUT(error=error)
    return catalogue.INTERNAL_ERROR(kind=type(error).__name__, error=error)


def require_importable(model: KineticModel) -> None:
    """Another process gets a user's model by importing it."""
    module = sys.modules.get(type(model).__module__)
    try:
        pickle.dumps(model)
    except (pickle.PicklingError, AttributeError, TypeError):
        module = None
    if getattr(module, "__file__", None) is None:
        raise InputError(
            f"Other processes cannot import the model {model.name!r}. Define it at the top "
            "level of a .py file, or leave out jobs and scheduler."
        )


def worth_starting(jobs: Iterable[Job]) -> int:
    """How many processes pay for their start, and fit in the cores and the free memory."""
    import psutil

    movies = sum(job.source.kind == "movie" for job in jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    room = min(psutil.virtual_memory().available, _left_in_container()) // _BYTES_A_PROCESS
    return max(int(min(movies // _MOVIES_A_PROCESS, cores or 1, room)), 1)


def _left_in_container() -> float:
    """In bytes. Inside a container or a cluster's job, psutil tells of the whole machine."""
    groups = [""]
    with contextlib.suppress(OSError):
        own = Path(_OWN_GROUP.read_text("utf-8").rpartition(":")[2].strip().lstrip("/"))
        groups += map(str, [own, *own.parents])
    left = [math.inf]
    for group, (limit, used) in itertools.product(groups, _MEMORY_FILES):
        with contextlib.suppress(OSError, ValueError):  # No limit is written as a word.
            files = (_CONTROL_GROUPS / group / name for name in (limit, used))
            most, taken = (file.read_text("utf-8") for file in files)
            # Pages of files count as used, though they are given up on demand.
            own_memory = re.search(r"(?m)^(?:anon|total_rss) (\d+)", taken)
            left.append(int(most) - int(own_memory[1] if own_memory else 0))
    return min(left)


def in_this_process(jobs: Mapping[int, Job], optimizer: Optimizer) -> Finished:
    for key, job in jobs.items():
        yield key, guarded(job, optimizer)


def _pool(workers: int) -> ProcessPoolExecutor:
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    # JAX deadlocks after a fork.
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), start_worker)


def start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # JAX reads this at its first computation, and would else claim most of a GPU's memory.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    _keep_to_one_core()
    heal_when_damaged()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _submit(pool: ProcessPoolExecutor, job: Job) -> Future:
    """A worker starts with Ctrl-C held back, or its imports would end in a traceback."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows.
        return pool.submit(guarded, job)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        return pool.submit(guarded, job)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _keep_to_one_core() -> None:
    """A BLAS thread for each core in each process makes a batch slower than one process."""
    from threadpoolctl import threadpool_limits

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For SciPy's, which is not loaded yet.
    threadpool_limits(1, "blas")


def in_processes(jobs: Mapping[int, Job], workers: int) -> Finished:
    waiting = dict(jobs)
    blamed = set()
    while waiting:
        others = multiprocessing.active_children()
        pool = _pool(min(workers, len(waiting)))
        try:
            futures = {_submit(pool, job): key for key, job in waiting.items()}
            for future in as_completed(futures):
                if not isinstance(future.exception(), BrokenProcessPool):
                    del waiting[futures[future]]
                    yield futures[future], future.result()
        except BrokenProcessPool:
            pass
        except BaseException:  # Interrupted, so nobody waits for what is under way.
            for worker in set(multiprocessing.active_children()) - set(others):
                worker.kill()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
        # One death breaks the whole pool. Jobs that were under way at two run alone.
        for key in list(waiting)[:workers]:
            if key in blamed:
                job = waiting.pop(key)
                yield key, _alone(job)
            blamed.add(key)


def _alone(job: Job) -> list[Fit]:
    with _pool(1) as pool:
        try:
            return _submit(pool, job).result()
        except BrokenProcessPool:
            return [refusal(job, catalogue.WORKER_DIED())]
