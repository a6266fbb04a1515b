"""Runs independent tasks here, in worker processes, or on a Dask cluster, with results in the tasks' order."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from ..graphmodel import SojournError, UsageError

Outcome = TypeVar("Outcome")
Progress = Callable[[float], None]  # is told the fraction of the work that is done

_SCHEDULER_SECONDS = 10
_WORKER_SECONDS = 120


def run_all(
    work: Callable[[Any], Outcome], tasks: Sequence[Any], jobs: int = 1, cluster: str | None = None,
    progress: Progress | None = None,
) -> Iterator[Outcome]:  # fmt: skip
    """`work` and the tasks must pickle. How the work is cut into tasks must not depend on who runs them."""
    if jobs < 1:
        raise UsageError(f"the number of jobs must be 1 or more, not {jobs}")
    if cluster:
        outcomes = _on_cluster(work, tasks, cluster)
    else:
        outcomes = _in_processes(work, tasks, jobs) if jobs > 1 and len(tasks) > 1 else (work(task) for task in tasks)
    for done, outcome in enumerate(outcomes, 1):
        if progress:
            progress(done / len(tasks))
        yield outcome


def _in_processes(work: Callable[[Any], Outcome], tasks: Sequence[Any], jobs: int) -> Iterator[Outcome]:
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
    from multiprocessing import get_context

    pool = ProcessPoolExecutor(min(jobs, len(tasks), 61), get_context("spawn"))  # Windows allows 61
    try:
        yield from pool.map(work, tasks)
    except BrokenExecutor:
        raise SojournError(
            'a worker process stopped; in a script, put the call under `if __name__ == "__main__":`'
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(work: Callable[[Any], Outcome], tasks: Sequence[Any], address: str) -> Iterator[Outcome]:
    from concurrent.futures import CancelledError

    try:
        import distributed
    except ImportError:
        raise SojournError("a cluster needs Dask: install Sojourn with its `cluster` extra") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_SCHEDULER_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SojournError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        futures = client.map(work, tasks, pure=False)  # first, as some clusters start workers only for waiting tasks
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise SojournError(f"the Dask scheduler at {address} has had no worker for {_WORKER_SECONDS} s") from None
        try:
            for future in futures:
                yield future.result()
        except (ImportError, CancelledError, dask.KilledWorker) as error:
            raise SojournError(
                f"the cluster at {address} could not do the work ({type(error).__name__}: {error}); "
                "its scheduler and workers need the same versions of Python and Sojourn as this machine"
            ) from None
