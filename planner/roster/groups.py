"""SCAFFOLD: the old attributes of `PoolRoster`."""
# mypy: ignore-errors

import math
from types import SimpleNamespace as N

from planner.assess.week_model import over_calls
from planner.domain.notice import Severity, of_severity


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
    raise AttributeError(name)


def _group(pool, group, judged):
    rows = group.rows
    return N(
        name=group.name,
        terms=group.target.terms,
        target=group.target.terms.target,
        reserve=pool.performance.roster.reserves[group.target.rank],
        week=pool.trial and pool.trial.problem.menu.horizon.week,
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
