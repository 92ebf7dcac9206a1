"""Do jobs on a Dask cluster, which itself reruns those of a worker that dies."""

import functools
import logging
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .._errors import InputError
from .._results import catalogue
from .job import Job
from .run_jobs import refusal
from .workers import Finished, guarded

# A cluster is given this many seconds to find a worker.
_WAIT_FOR_WORKERS = 15.0
# It is asked again after this many seconds.
_POLL_INTERVAL = 0.1


def on_cluster(jobs: Mapping[int, Job], address: str) -> Finished:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install jufdm with its cluster extra.") from None
    with _quiet():
        try:
            client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address} ({error}).") from None
        try:
            yield from _results(client, jobs, address)
        except (OSError, CancelledError, RuntimeError, ImportError) as error:
            if isinstance(error, RuntimeError | ImportError) and client.status == "running":
                raise InputError(
                    f"The Dask cluster at {address} cannot run jufdm. Install the same version "
                    "for its scheduler and for every worker."
                ) from None
            raise InputError(
                f"The Dask scheduler at {address} was lost. Start it again; with the same --out, "
                "the batch goes on where it stopped."
            ) from None
        finally:
            client.close()


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a lost scheduler at length, and our one line says the same."""
    loggers = [logging.getLogger(f"distributed.{part}") for part in ("client", "batched", "core")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _results(client: Any, jobs: Mapping[int, Job], address: str) -> Finished:
    from distributed import KilledWorker

    waiting = {
        k: client.submit(functools.partial(guarded, job), pure=False) for k, job in jobs.items()
    }
    last_worker = time.monotonic()
    while waiting:
        for key in [key for key, future in waiting.items() if future.done()]:
            try:
                yield key, waiting.pop(key).result()
            except KilledWorker:
                yield key, [refusal(jobs[key], catalogue.WORKER_DIED())]
        if client.status != "running":
            raise ConnectionError
        if client.nthreads():
            last_worker = time.monotonic()
        elif time.monotonic() - last_worker > _WAIT_FOR_WORKERS:
            raise InputError(
                f"The Dask cluster at {address} has no workers. Start one with: "
                f"dask worker {address}"
            )
        time.sleep(_POLL_INTERVAL)
