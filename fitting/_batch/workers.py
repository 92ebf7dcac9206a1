"""Do many jobs: in this process, in several, or on a Dask cluster."""

import functools
import multiprocessing
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from .._errors import InputError
from .._optimise.solve import Optimizer
from .._results.parts import Notice, Result
from .jobs import Job, refusal, run_job

Finished = Iterator[tuple[int, list[Result]]]
CRASHES = ("worker_died", "internal_error")
_DIED = Notice(
    "worker_died",
    "The process that fitted this file died more than once, most likely for want of "
    "memory. Run it again with fewer --jobs.",
)


def guarded(job: Job, optimizer: Optimizer = None) -> list[Result]:
    """A fault of ours in one file must not cost the rest of a batch."""
    try:
        return run_job(job, optimizer)
    except InputError as error:
        return [refusal(job, Notice("bad_input", str(error)))]
    except Exception as error:
        message = f"jufdm failed on this file ({type(error).__name__}: {error}). Please report it."
        return [refusal(job, Notice("internal_error", message))]


def in_this_process(jobs: Mapping[int, Job], optimizer: Optimizer) -> Finished:
    for key, job in jobs.items():
        yield key, guarded(job, optimizer)


def _pool(workers: int) -> ProcessPoolExecutor:
    # JAX deadlocks after a fork.
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _keep_to_one_core)


def _keep_to_one_core() -> None:
    """A BLAS thread for each core in each process makes a batch slower than one process."""
    from threadpoolctl import threadpool_limits

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For SciPy's, which is not loaded yet.
    threadpool_limits(1, "blas")


def in_processes(jobs: Mapping[int, Job], workers: int) -> Finished:
    waiting, blamed = dict(jobs), set()
    while waiting:
        pool = _pool(min(workers, len(waiting)))
        try:
            futures = {pool.submit(guarded, job): key for key, job in waiting.items()}
            for future in as_completed(futures):
                if not isinstance(future.exception(), BrokenProcessPool):
                    del waiting[futures[future]]
                    yield futures[future], future.result()
        except BrokenProcessPool:
            pass
        finally:
            pool.shutdown(cancel_futures=True)
        # One death breaks the whole pool. Jobs that were under way at two run alone.
        for key in list(waiting)[:workers]:
            if key in blamed:
                job = waiting.pop(key)
                yield key, _alone(job)
            blamed.add(key)


def _alone(job: Job) -> list[Result]:
    with _pool(1) as pool:
        try:
            return pool.submit(guarded, job).result()
        except BrokenProcessPool:
            return [refusal(job, _DIED)]


def on_cluster(jobs: Mapping[int, Job], address: str) -> Finished:
    """Dask itself reruns the jobs of a worker that dies."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install jufdm with its cluster extra.") from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}).") from None
    with client:
        futures = {
            client.submit(functools.partial(guarded, job), pure=False): key
            for key, job in jobs.items()
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            key = futures[future]
            try:
                yield key, future.result()
            except distributed.KilledWorker:
                yield key, [refusal(jobs[key], _DIED)]
