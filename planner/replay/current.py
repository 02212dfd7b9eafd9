"""The roster that a service runs today, judged on the same forecast as the new one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from planner.errors import InputError, suggestion
from planner.forecast import Forecast
from planner.queueing.transient import evaluate
from planner.roster.horizon import Horizon
from planner.roster.load import traffic_of
from planner.roster.pattern import Pattern
from planner.roster.shifts import UnitShift
from planner.settings import WHOLE_FLEET, Settings

WEAKEST_HOURS = 5


@dataclass(frozen=True)
class Current:
    """Its file's name, its shifts, and its ``pool, start, on_duty, los, calls`` by hour."""

    file: str
    shifts: tuple[UnitShift, ...]
    hours: pd.DataFrame


def for_pools(pattern: Pattern, pools: Collection[str]) -> Pattern:
    """Match a roster's pools with the log's. One that names none is a single fleet."""
    if not pattern.entries:
        raise InputError(f"{pattern.path} has no shifts. Give a row for each.")
    if pattern.pools == (WHOLE_FLEET,):
        return pattern
    known = {pool.casefold(): pool for pool in pools}
    for pool in pattern.pools:
        if pool.casefold() not in known:
            raise InputError(
                f'{pattern.path} has shifts for pool "{pool}", but the settings split the calls '
                f"into: {', '.join(pools)}.{suggestion(pool, pools)} Use those names, or remove "
                "the pool column to judge it as one fleet."
            )
    entries = (replace(entry, pool=known[entry.pool.casefold()]) for entry in pattern.entries)
    return replace(pattern, entries=tuple(entries))


def compare_current(
    pattern: Pattern, forecasts: Mapping[str, Forecast], whole: Forecast | None, settings: Settings
) -> Current:
    """Evaluate a repeating roster by the master equation. ``whole`` is all pools' forecast."""
    pattern = for_pools(pattern, forecasts)
    if pattern.pools == (WHOLE_FLEET,) and len(forecasts) > 1:
        if whole is None:
            raise InputError(
                f"{pattern.path} names no pools. Add a pool column: {', '.join(forecasts)}."
            )
        forecasts = {WHOLE_FLEET: whole}
    horizon = Horizon(next(iter(forecasts.values())).week)
    shifts, tables = pattern.on(horizon.week, settings), []
    for pool, forecast in forecasts.items():
        staffing = horizon.on_road([s for s in shifts if s.pool == pool or len(forecasts) == 1])
        traffic = traffic_of(forecast, horizon)
        service = evaluate(traffic, staffing, settings.for_pool(pool).service.within_minutes)
        figures = {"on_duty": staffing.fewest, "los": service.los.round(6), "calls": traffic.calls}
        tables.append(pd.DataFrame({"pool": pool, "start": horizon.week.hour_starts(), **figures}))
    return Current(pattern.path.name, tuple(shifts), pd.concat(tables, ignore_index=True))
