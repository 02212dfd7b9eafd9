"""Runs independent jobs on all cores."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from planner.domain.run import Progress

T = TypeVar("T")


def run_all(
    work: Callable[..., T], jobs: Iterable[tuple[Any, ...]], count: int, label: str
) -> list[T]:
    """Return ``work(*job)`` for each of the ``count`` jobs, in order, and show progress."""
    if count == 1:
        return [work(*job) for job in jobs]
    import joblib  # a single fleet's plan does without it

    workers = joblib.Parallel(
        min(count, joblib.cpu_count()),
        return_as="generator",
        batch_size=1,
        initializer=_end_with_parent,
        initargs=(_lifeline()[0],),
    )
    progress, results = Progress(label), []
    for result in workers(joblib.delayed(work)(*job) for job in jobs):
        results.append(result)
        progress.update(f"{len(results)} of {count}")
    return results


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
