"""SCAFFOLD: the old attributes of `PoolRoster`."""
# mypy: ignore-errors

import math
from types import SimpleNamespace as N

import numpy as np

from planner.assess.model import ServiceModel
from planner.assess.response import ResponseEvaluation
from planner.assess.week_model import over_calls
from planner.domain.horizon import Horizon
from planner.domain.notice import Severity, of_severity

GroupService = N


def old_attribute(pool, name):
    if name == "shortfalls":
        return of_severity(pool.notices, Severity.SHORTFALL)
    if name == "notes":
        return of_severity(pool.notices, Severity.CAUTION)
    if name in ("expected_los", "dynamic_los"):
        found = pool.by_method if name == "expected_los" else pool.performance
        return math.nan if not found else found.all_calls.los if found.all_calls.calls else 1.0
    if name in ("priorities", "zones"):
        if not pool.performance:
            return ()
        pairs = zip(getattr(pool.by_method, name), getattr(pool.performance, name), strict=True)
        return tuple(_group(pool, *pair) for pair in pairs)
    if name == "chance":
        return min((g.chance for g in pool.performance.groups), default=math.nan)
    if name == "evaluation":
        return _evaluation(pool) if pool.performance and pool.performance.simulated else None
    raise AttributeError(name)


def _group(pool, group, judged):
    rows = group.rows
    return N(
        name=group.name,
        terms=group.target.terms,
        target=group.target.terms.target,
        reserve=pool.performance.roster.reserves[group.target.rank],
        week=N(hour_starts=lambda: rows["time"]),
        hourly_calls=rows["weight"].to_numpy(),
        hourly_los=rows["in_time"].to_numpy(),
        hourly_minutes=rows["minutes"].to_numpy(),
        calls=group.calls,
        expected_los=over_calls(rows["in_time"].to_numpy(), rows["weight"].to_numpy(), 1.0),
        evaluated_los=judged.los,
        mean_minutes=group.mean_minutes if group.calls else 0.0,
        chance=judged.chance,
        daily_los=group.daily_los,
        weakest_day=group.weakest_day,
        weakest_day_los=min(group.daily_los.values(), default=math.nan),
    )


def _evaluation(pool):
    found, first = pool.performance.simulated, pool.trial.problem
    fitted = first.model.service.response
    figures = [
        (1 - g.los, g.los_error, g.mean_minutes, g.minutes_error, g.quantile(0.5), g.quantile(0.9))
        for g in found.groups
    ]
    cells = np.zeros((3, 0))
    if fitted.cells and fitted.stations:
        by = found.groups[0].by("cell").reindex(range(len(fitted.cells))).fillna(0)
        cells = np.array([by.calls, by.calls * (1 - by.los), by.calls * by.minutes])
    stations = found.all_calls.by("station").calls.reindex(range(len(fitted.stations))).fillna(0)
    names = "late late_error minutes minutes_error median p90"
    check = N(
        calls=len(found.all_calls.rows),
        cell_totals=cells,
        station_calls=stations.to_numpy(),
        wait_minutes=found.all_calls.mean_wait,
        **dict(zip(names.split(), np.transpose(figures), strict=True)),
    )
    model = N(
        evaluator=N(horizon=Horizon(first.menu.horizon.week)),
        promises=ServiceModel([g.target for g in found.groups], found.roster.reserves, fitted),
        groups=found.groups,
        reach=lambda number: N(best_share=pool.best_los[number]),
    )
    final = object.__new__(ResponseEvaluation)
    vars(final).update(model=model, check=check, times=N(shifts=found.roster.shifts))
    return final
