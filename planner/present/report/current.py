"""The roster that the service runs today, hour by hour beside the plan."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from planner.present.report import words
from planner.present.report.charts import Chart, Series, chart, day_ticks
from planner.present.report.maps import HourMap, service_map
from planner.results.figures import PoolFigures
from planner.results.plan import PlanResult
from planner.wording import percent


@dataclass(frozen=True)
class Today:
    """One pool of the current roster. It has a map if its calls have one target."""

    pool: str
    on_duty: Chart
    service: HourMap | None


def current_hours(
    hours: pd.DataFrame, requirements: pd.DataFrame, pools: Mapping[str, PoolFigures]
) -> pd.DataFrame:
    """Return the current roster's hours with the plan's ``new_on_duty`` and ``new_los``.

    ``new_los`` is NaN unless it was worked out in the same way and for the same calls.
    """
    if not set(hours.pool) <= set(pools):
        together = requirements.groupby("start").on_duty.sum()
        return hours.assign(new_on_duty=hours.start.map(together), new_los=np.nan)
    dynamic = [
        name for name, its in pools.items() if its.service and its.service.method == "dynamic"
    ]
    new = requirements[["pool", "start"]].assign(
        new_on_duty=requirements.on_duty,
        new_los=requirements.los.where(requirements.pool.isin(dynamic)),
    )
    return hours.merge(new, on=["pool", "start"])


def todays_pools(plan: PlanResult, hours: pd.DataFrame) -> list[Today]:
    pools, week = [], plan.week
    for pool, rows in hours.groupby("pool", sort=False):
        tips = [
            f"{name}\nCurrent roster: {_state(hour.on_duty, hour.los)}\n"
            f"This plan: {_state(hour.new_on_duty, hour.new_los)}"
            for name, hour in zip(words.hour_names(week), rows.itertuples(), strict=True)
        ]
        series = [
            Series("This plan", "band", "fill", rows.new_on_duty),
            Series("Current roster", "steps", "ink", rows.on_duty),
        ]
        service = None
        if pool in plan.figures.pools and (terms := plan.figures.pools[pool].service):
            service = service_map(rows, terms, week, "the current roster's calls")
            if len(plan.figures.pools[pool].priorities) > 1:
                service = None  # the priorities have no one target to colour the hours by
        on_duty = chart("Ambulances on duty", series, day_ticks(week), tips)
        pools.append(Today(pool, on_duty, service))
    return pools


def _state(on_duty: int, los: float) -> str:
    return f"{on_duty} on duty" + ("" if np.isnan(los) else f", {percent(los)} in time")
