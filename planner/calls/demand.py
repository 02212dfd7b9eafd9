"""A pool's history, hour by hour: a log's jobs added up for the forecaster."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from planner.calls.log import CallLog

_TOGETHER = np.timedelta64(15, "m")  # a vehicle sent later than this is a fresh demand


@dataclass(frozen=True)
class Demand:
    """What the forecaster learns from.

    Attributes
    ----------
    hours
        One row for every real hour from the first to the last, indexed by its start. ``jobs`` is
        NaN where the log does not show the whole hour (an outage, a partial day). ``timed`` counts
        the jobs with a usable service time, ``minutes`` is the sum of those times and
        ``minutes_squared`` the sum of their squares.
    jobs_together
        For the average job, how many jobs its call started at about the same moment, itself
        included: E[B^2] / E[B] for batches of size B. It is 1 if every call takes one ambulance.
    classes
        The history of each ``[[priority]]``, most urgent first, on the same hours. It is empty
        without priorities, and where they go by ``share``.
    """

    pool: str
    hours: pd.DataFrame
    jobs_together: float = 1.0
    classes: tuple["Demand", ...] = ()


def hourly_demand(log: CallLog) -> dict[str, Demand]:
    """Return each pool's history, all on the same hours: every hour of the log's days."""
    jobs = log.jobs
    pool = jobs["pool"].cat.codes.to_numpy()
    pools = _demands(log, pool, log.pools)
    if "priority" not in jobs:
        return dict(zip(log.pools, pools, strict=True))
    # Each pool's jobs are grouped by class, with one more group for those that have none.
    names = [None, *jobs["priority"].cat.categories]
    group = pool.astype(np.int64) * len(names) + jobs["priority"].cat.codes.to_numpy() + 1
    parts = _demands(log, group, [name for name in log.pools for _ in names])
    return {
        whole.pool: replace(
            whole,
            classes=tuple(
                parts[at * len(names) + names.index(name)]
                for name in log.classes.get(whole.pool, ())
            ),
        )
        for at, whole in enumerate(pools)
    }


def _demands(log: CallLog, group: np.ndarray, pools: Sequence[str]) -> list[Demand]:
    """Return the history of each group of jobs; ``pools`` names the pool that each is in."""
    coverage, jobs = log.coverage, log.jobs
    hours, groups = len(coverage.hours), len(pools)
    cell = np.repeat(np.arange(hours) * groups, np.diff(coverage.edges))
    cell += group

    def totals(weights: np.ndarray | None) -> np.ndarray:
        return np.bincount(cell, weights, minlength=hours * groups).reshape(hours, groups)

    counts = totals(jobs["count"].to_numpy() if log.is_counts else None)
    minutes = np.fmax(jobs["service_minutes"].to_numpy(), 0)
    columns = {
        "jobs": np.where(coverage.observed[:, None], counts, np.nan),
        "timed": totals(minutes > 0),
        "minutes": totals(minutes),
        "minutes_squared": totals(np.square(minutes, out=minutes)),
    }
    together = np.ones(groups) if log.is_counts else _jobs_together(jobs, group, counts.sum(axis=0))
    return [
        Demand(
            name,
            pd.DataFrame({key: table[:, at] for key, table in columns.items()}, coverage.hours),
            float(together[at]),
        )
        for at, name in enumerate(pools)
    ]


def _jobs_together(jobs: pd.DataFrame, pool: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Return E[B^2] / E[B] in each pool, for batches B of one call's jobs at about one moment."""
    call, time = jobs["call"].to_numpy(), jobs["time"].to_numpy(dtype="datetime64[us]")
    # Calls are numbered in order, so a job that raises no new number is not its call's first.
    is_shared = np.zeros(call.max() + 1, dtype=bool)
    is_shared[call[1:][call[1:] <= np.maximum.accumulate(call)[:-1]]] = True
    rows = np.flatnonzero(is_shared[call])
    group = call[rows].astype(np.int64) * len(totals) + pool[rows]
    order = np.argsort(group, kind="stable")
    rows, group = rows[order], group[order]
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (np.diff(group) != 0) | (np.diff(time[rows]) > _TOGETHER)
    starts = np.flatnonzero(is_new)
    sizes = np.diff(starts, append=len(rows))
    pairs = np.bincount(pool[rows[starts]], sizes * (sizes - 1), minlength=len(totals))
    return 1 + pairs / np.maximum(totals, 1)
