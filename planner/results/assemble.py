"""Puts a plan together from what the stages found."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np

from planner.assess.expected import WEAKEST_HOURS, Judged
from planner.crew import headcount
from planner.domain.horizon import Horizon
from planner.domain.notice import Severity, as_notice, of_pools, ranked
from planner.domain.shifts import UnitShift, costs, unit_hours
from planner.domain.timeline import Week
from planner.forecast import Forecast, forecast_table
from planner.results import service, tables
from planner.results.figures import (
    FORMAT_VERSION,
    Cost,
    CurrentFigures,
    Dates,
    PlanFigures,
    PoolFigures,
    SharedFleet,
    Status,
)
from planner.results.plan import PlanResult
from planner.results.terms import cautions, promises_in_words
from planner.roster.fleet import FleetRoster
from planner.roster.pool import PoolRoster
from planner.settings import Settings


def bare_plan(
    shifts: Sequence[UnitShift], week: Week, settings: Settings, warnings: Sequence[str]
) -> PlanResult:
    """Return a plan of shifts of which nothing else is known."""
    figures = PlanFigures(
        format_version=FORMAT_VERSION,
        status="feasible",
        gap=None,
        unit_hours=unit_hours(shifts),
        cost=Cost.of(_price(shifts)),
        expected_los=None,
        notices=tuple(warnings),
        week=Dates.of(week),
        currency=settings.cost.currency,
        peak_ambulances=Horizon(week).peak_vehicles(shifts),
    )
    return PlanResult(figures, tuple(shifts))


def roster_plan(
    roster: FleetRoster,
    forecasts: Mapping[str, Forecast],
    settings: Settings,
    warnings: Sequence[str],
) -> PlanResult:
    """Return the plan of a roster. ``forecasts`` is empty for a cover of given requirements."""
    week, pools, doubts = roster.horizon.week, {}, {}
    for pool in roster.pools:
        own, forecast = settings.for_pool(pool.pool), forecasts.get(pool.pool)
        pools[pool.pool] = _pool_figures(pool, roster, forecast, own)
        doubts[pool.pool] = cautions(pool, forecast, own)
    each = list(pools.values())
    status = max((pool.status for pool in each), key=get_args(Status).index)
    shortfalls = of_pools(
        {
            pool.pool: [as_notice(t, Severity.SHORTFALL) for t in pool.shortfalls]
            for pool in roster.pools
        }
    )
    found: dict[str, Any] = {
        "status": status,
        "shifts_status": status,
        "gap": _mean([pool.gap for pool in each], [pool.cost.shifts for pool in each]),
        "cost": Cost.of(
            _price(roster.shifts),
            sum(pool.cost.attentions for pool in each),
            sum(pool.cost.vehicles for pool in each),
        ),
        "notices": ranked((*shortfalls, *warnings, *of_pools(doubts))),
        "peak_ambulances": roster.horizon.peak_vehicles([*roster.carried, *roster.shifts]),
        "repeats": roster.horizon.repeats,
        "pools": pools,
    }
    if forecasts:
        calls = [pool.calls_expected or 0 for pool in each]
        found["expected_los"] = _mean([pool.expected_los for pool in each], calls)
        found["dynamic_los"] = _mean([pool.dynamic_los for pool in each], calls)
        found["calls_expected"] = round(float(sum(calls)), 2)
        found["chance"] = service.least([pool.chance for pool in each])
        found["weakest_day"] = service.weakest_day(pools)
        if week.days > 7:
            found["weeks"] = service.week_figures(roster)
    if roster.if_shared:
        found["shared_fleet"] = _shared_fleet(roster.if_shared, roster, settings)
    plan = PlanResult(
        bare_plan(roster.shifts, week, settings, ()).figures.model_copy(update=found),
        roster.shifts,
        roster.carried,
        tables.shifts_table(roster.shifts, tables.attention_costs(roster)),
        tables.requirements_table(roster),
        forecast_table(forecasts.values()) if forecasts else None,
        priorities=service.priorities_table(roster),
        extras=roster.extras,
    )
    weekly = plan.shifts if week.days == 7 else plan.pattern
    has_weeks = week.days == 7 or bool(forecasts)
    return plan.with_figures(headcount=headcount(weekly, settings) if has_weeks else None)


def current_figures(file: str, current: Judged, week: Week) -> CurrentFigures:
    """Sum up the roster that the service runs today."""
    hours = current.hours
    return CurrentFigures(
        file=file,
        unit_hours=unit_hours(current.shifts),
        cost=_price(current.shifts),
        peak_ambulances=Horizon(week).peak_vehicles(current.shifts),
        expected_los=current.expected_los,
        weakest_hours=hours.nsmallest(WEAKEST_HOURS, "los").to_dict("records"),
        pools=current.los,
    )


def _pool_figures(
    pool: PoolRoster, roster: FleetRoster, forecast: Forecast | None, settings: Settings
) -> PoolFigures:
    hours, carried = pool.hours, [shift for shift in roster.carried if shift.pool == pool.pool]
    served: dict[str, Any] = {}
    if forecast:
        calls, lengths = forecast.calls[: len(hours)], forecast.service_minutes[: len(hours)]
        served = {
            "calls_expected": round(calls.sum(), 2),
            "expected_los": round(pool.expected_los, 6),
            "dynamic_los": round(pool.dynamic_los, 6),
            "lowest_hour_los": hours["los"].min(),
            "promise": promises_in_words(settings),
            "service": settings.service,
            "service_minutes": round(np.average(lengths, weights=calls + 1e-12), 1),
            "service_cv": forecast.service_cv,
            "jobs_together": forecast.jobs_together,
            "one_point": {key: round(cost, 2) + 0.0 for key, cost in pool.one_point.items()},
            "forecast_method": forecast.method,
            **service.group_figures(pool, settings),
        }
    return PoolFigures(
        status="short" if pool.shortfalls else "optimal" if pool.gap == 0 else "feasible",
        gap=round(pool.gap, 6),
        unit_hours=unit_hours(pool.shifts),
        cost=Cost.of(
            _price(pool.shifts), hours["attention_cost"].sum() if forecast else 0, pool.vehicle_cost
        ),
        peak_ambulances=roster.horizon.peak_vehicles([*carried, *pool.shifts]),
        **served,
    )


def _shared_fleet(shared: PoolRoster, roster: FleetRoster, settings: Settings) -> SharedFleet:
    cost = _price(shared.shifts)
    return SharedFleet(
        unit_hours=unit_hours(shared.shifts),
        cost=cost,
        peak_ambulances=roster.horizon.peak_vehicles([*roster.carried, *shared.shifts]),
        expected_los=round(shared.expected_los, 6),
        promise=promises_in_words(settings),
        short=bool(shared.shortfalls),
        cost_of_splitting=round(_price(roster.shifts) - cost, 2),
    )


def _price(shifts: Sequence[UnitShift]) -> float:
    return costs(shifts)["shifts"]


def _mean(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    """Return the pools' weighted mean, or None if one of them is unknown."""
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return None
    if not any(weights):
        return max(known)
    return round(math.fsum(np.multiply(known, weights)) / sum(weights), 6)
