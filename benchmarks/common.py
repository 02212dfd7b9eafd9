"""What the benchmarks share."""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any
from unittest.mock import patch


def table(head: str, rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table row by row. ``head`` has its titles between bars."""
    print(f"\n| {head} |\n{'|---' * (head.count('|') + 1)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def measured(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float, float, float]:
    """Return a job's result, elapsed seconds, processor seconds and peak memory in GB.

    It finds no fitted model in its cache.
    """
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, XDG_CACHE_HOME=cache):
        start, processor = time.perf_counter(), time.process_time()
        result = job(*arguments)
        elapsed, processor = time.perf_counter() - start, time.process_time() - processor
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, elapsed, processor, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def apart(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float, float, float]:
    """Measure a job in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, job, *arguments).result()
