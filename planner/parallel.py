"""Runs independent jobs on all cores."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import cache
from itertools import islice
from typing import Any, TypeVar

from planner.domain.run import Progress, check_stop, wait_for

T = TypeVar("T")


def run_all(
    work: Callable[..., T], jobs: Iterable[tuple[Any, ...]], count: int, label: str
) -> list[T]:
    """Return ``work(*job)`` for each of the ``count`` jobs, in order, and report progress."""
    check_stop()
    if count <= 1:
        return [work(*job) for job in jobs]
    import joblib  # a single fleet's plan does without it

    progress, results = Progress(label, count), []

    def collect(outputs: Iterable[T]) -> list[T]:
        for output in outputs:
            results.append(output)
            progress.update(len(results))
        return results

    cores = min(count, joblib.cpu_count())
    if joblib.effective_n_jobs(cores) == 1:
        return collect(work(*job) for job in jobs)
    workers = joblib.Parallel(
        cores,
        return_as="generator",
        batch_size=1,
        initializer=_end_with_parent,
        initargs=(_lifeline()[0],),
    )
    with closing(_awaited(workers(joblib.delayed(work)(*job) for job in jobs))) as outputs:
        return collect(outputs)


def _awaited(outputs: Iterator[T]) -> Generator[T, None, None]:
    """Yield the workers' outputs. If the wait is stopped or given up, end the workers.

    joblib cannot be interrupted while it waits for an output, so another thread does the waiting.
    """
    with ThreadPoolExecutor(1) as waiter:
        try:
            while ready := wait_for(waiter.submit(lambda: list(islice(outputs, 1)))):
                yield from ready
        except BaseException:
            _lifeline()[1].close()
            _lifeline.cache_clear()
            waiter.submit(list, outputs)  # fails once joblib has seen the workers go
            raise


@cache
def _lifeline() -> tuple[Any, Any]:
    """Return the ends of a pipe to which nothing is written. Only this process holds the second.

    The system closes that end however the process dies, on Windows too.
    """
    return multiprocessing.Pipe(duplex=False)


def _end_with_parent(lifeline: Any) -> None:
    """Have a worker stop, whatever it is doing, once its parent's end of the pipe closes."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
