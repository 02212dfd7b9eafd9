"""The plan beside the previous one, one shared fleet, and the roster that is run today."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from planner.present import words
from planner.present.report.charts import Chart, Series, chart, day_ticks
from planner.present.report.maps import HourMap, service_map
from planner.results.figures import (
    CurrentFigures,
    PlanFigures,
    PoolFigures,
    PreviousFigures,
    SharedFleet,
)
from planner.results.plan import PlanResult
from planner.wording import percent, whole


@dataclass(frozen=True)
class Measure:
    """One figure of another roster and of this plan. ``kind`` says how it is written."""

    label: str
    kind: str
    other: float
    ours: float

    def shown(self, currency: str) -> tuple[str, str, str, str]:
        """Return the label, both figures, and the difference between them as they are shown."""
        if self.kind == "service":
            change = words.points(self.ours) - words.points(self.other)
            difference = words.signed(change, lambda points: f"{points:.1f} points")
            return self.label, words.service(self.other), words.service(self.ours), difference
        change = round(self.ours) - round(self.other)
        label = words.priced(self.label, currency) if self.kind == "money" else self.label
        return label, whole(self.other), whole(self.ours), words.signed(change, whole)


def beside_previous(ours: PlanFigures) -> list[Measure]:
    if not (last := ours.previous):
        return []
    calls = _known(("Calls expected", "count", last.calls_expected, ours.calls_expected))
    return _by_week(calls + _rosters(last, last.cost.shifts, ours, ours.expected_los), last, ours)


def beside_current(ours: PlanFigures) -> list[Measure]:
    """The current roster is always judged by the dynamic method, so the plan is here too."""
    if not (today := ours.current):
        return []
    is_split = len(ours.pools) > 1
    by_class = (
        (f"{pool}: {name} calls" if is_split else f"{name} calls", "service", los, its.expected_los)
        for pool, classes in today.pools.items()
        for name, los in classes.items()
        if len(classes) > 1 and pool in ours.pools and (its := ours.pools[pool].priorities[name])
    )
    measures = _rosters(today, today.cost, ours, ours.dynamic_los) + _known(*by_class)
    return _by_week(measures, ours, ours)


def beside_shared(ours: PlanFigures) -> list[Measure]:
    return _rosters(one, one.cost, ours, ours.expected_los) if (one := ours.shared_fleet) else []


def _by_week(
    measures: list[Measure], other: PlanFigures | PreviousFigures, ours: PlanFigures
) -> list[Measure]:
    """Turn totals into those of one week, and say so. Theirs are over the ``other``'s days."""
    return [
        Measure(f"{each.label} a week", each.kind, other.a_week(each.other), ours.a_week(each.ours))
        if ours.compares_by_week and each.kind in ("count", "money")
        else each
        for each in measures
    ]


def _rosters(
    other: PreviousFigures | CurrentFigures | SharedFleet,
    its_cost: float,
    ours: PlanFigures,
    our_los: float | None,
) -> list[Measure]:
    return _known(
        ("Unit-hours", "count", other.unit_hours, ours.unit_hours),
        ("Peak ambulances", "peak", other.peak_ambulances, ours.peak_ambulances),
        ("Cost of shifts", "money", its_cost, ours.cost.shifts),
        ("Calls in time", "service", other.expected_los, our_los),
    )


def _known(*rows: tuple[str, str, Any, Any]) -> list[Measure]:
    return [Measure(*row) for row in rows if None not in row]


@dataclass(frozen=True)
class CurrentView:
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


def current_views(plan: PlanResult, hours: pd.DataFrame) -> list[CurrentView]:
    """Draw each pool of the `current_hours`."""
    pools, week = [], plan.week
    for pool in hours.pool.unique():
        rows = hours[hours.pool == pool]
        theirs = map(_state, rows.on_duty, rows.los)
        ours = map(_state, rows.new_on_duty, rows.new_los)
        tips = [
            f"{name}\nCurrent roster: {old}\nThis plan: {new}"
            for name, old, new in zip(words.hour_names(week), theirs, ours, strict=True)
        ]
        series = [
            Series("This plan", "band", "fill", rows.new_on_duty),
            Series("Current roster", "steps", "ink", rows.on_duty),
        ]
        service, its = None, plan.figures.pools.get(pool)
        if its and its.service and len(its.priorities) < 2:
            service = service_map(rows, its.service, week, "the current roster's calls")
        on_duty = chart("Ambulances on duty", series, day_ticks(week), tips)
        pools.append(CurrentView(pool, on_duty, service))
    return pools


def _state(on_duty: int, los: float) -> str:
    return f"{on_duty} on duty" + ("" if np.isnan(los) else f", {percent(los)} in time")
