"""Do many jobs: in this process, in several, or on a Dask cluster."""

import functools
import multiprocessing
import os
import pickle
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from .._errors import InputError
from .._models.kinetic_model import KineticModel
from .._optimise.solve import Optimizer
from .._results import catalogue
from .._results.fit import Fit
from .jobs import Job, refusal, run_job

Finished = Iterator[tuple[int, list[Fit]]]
CRASHES = (catalogue.WORKER_DIED.code, catalogue.INTERNAL_ERROR.code)


def guarded(job: Job, optimizer: Optimizer = None) -> list[Fit]:
    """A fault of ours in one file must not cost the rest of a batch."""
    try:
        return run_job(job, optimizer)
    except InputError as error:
        return [refusal(job, catalogue.BAD_INPUT(error=error))]
    except Exception as error:
        return [refusal(job, catalogue.INTERNAL_ERROR(kind=type(error).__name__, error=error))]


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


def _alone(job: Job) -> list[Fit]:
    with _pool(1) as pool:
        try:
            return pool.submit(guarded, job).result()
        except BrokenProcessPool:
            return [refusal(job, catalogue.WORKER_DIED())]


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
                yield key, [refusal(jobs[key], catalogue.WORKER_DIED())]
