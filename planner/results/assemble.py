"""Builds a plan's result, once, from what the steps found.

There are three kinds: shifts that were planned from a forecast, shifts that cover given
requirements, and shifts that were only given.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from planner.assess.performance import Performance
from planner.crew import CrewRoster, headcount
from planner.domain.horizon import Horizon
from planner.domain.notice import Notice, of_pools
from planner.domain.shifts import UnitShift, unit_hours
from planner.domain.timeline import Week
from planner.forecast import forecast_table
from planner.results import service, tables
from planner.results.cautions import compare_with_log, roster_cautions
from planner.results.figures import (
    FORMAT_VERSION,
    Cost,
    Dates,
    PlanFigures,
    PoolFigures,
    PreviousFigures,
    ResponseFigures,
    Running,
    SharedFleet,
    Status,
)
from planner.results.outlook import Outlook
from planner.results.plan import PlanResult, PreviousWeek, standing_week
from planner.results.service import all_calls, los_by_priority, los_of, price
from planner.results.terms import dispatch_rule, promises_in_words
from planner.roster.fleet import FleetRoster
from planner.roster.pattern import Pattern
from planner.roster.planning_problem import PlanningProblem
from planner.roster.pool import PoolRoster
from planner.settings import Settings
from planner.wording.notices import worded


@dataclass(frozen=True, eq=False)
class CurrentRoster:
    """The roster that the service runs today, and what it would achieve by pool."""

    pattern: Pattern
    performances: Mapping[str, Performance]


def plan_result(
    problem: PlanningProblem,
    roster: FleetRoster,
    outlook: Outlook | None = None,
    *,
    previous: PreviousWeek | None = None,
    base: Pattern | None = None,
    current: CurrentRoster | None = None,
    crews: CrewRoster | None = None,
    notices: Sequence[Notice] = (),
) -> PlanResult:
    """Return the plan of a problem. With its ``outlook``, it is set beside what the log shows."""
    week, pools = problem.week, {p.pool: _planned_pool(p, roster, problem) for p in roster.pools}
    each, is_season = list(pools.values()), week.days > 7
    calls = [pool.calls_expected or 0 for pool in each]
    hours_seen = [its.unit_hours_seen for its in problem.fitted.values()] if outlook else [None]
    current_hours = current_figures = None
    if current:
        current_hours, name = tables.current_table(current.performances), current.pattern.path.name
        current_figures = service.current_figures(name, current.performances, current_hours, week)
    usual_week = standing_week(roster.shifts, roster.extras, week) if is_season else roster.shifts
    figures = PlanFigures(
        format_version=FORMAT_VERSION,
        status=_worst_status(each),
        gap=_gap(each),
        unit_hours=unit_hours(roster.shifts),
        cost=_cost(roster, each),
        expected_los=_mean([pool.expected_los for pool in each], calls),
        notices=(
            *(current.pattern.notices if current else ()),
            *(outlook.notices if outlook else ()),
            *notices,
            *problem.notices,
            *(previous.notices if previous else ()),
            *(base.notices if base else ()),
            *_roster_notices(roster, pools, problem.settings),
            *(_notices_from_log(pools, problem) if outlook else ()),
        ),
        week=Dates.of(week),
        currency=problem.settings.cost.currency,
        peak_ambulances=_peak(roster, roster.shifts),
        shifts_status=_worst_status(each),
        repeats=roster.horizon.repeats,
        pools=pools,
        dynamic_los=_mean([pool.dynamic_los for pool in each], calls),
        calls_expected=round(float(sum(calls)), 2),
        shared_fleet=_shared_fleet(roster, problem.settings),
        previous=_previous_figures(previous, roster),
        current=current_figures,
        log=outlook.calls.describe() if outlook and outlook.calls else None,
        headcount=headcount(usual_week, problem.settings),
        chance=_least(pool.chance for pool in each),
        weakest_day=service.weakest_day(pools),
        weeks=service.week_figures(roster) if is_season else (),
        extra_unit_hours=unit_hours(roster.extras) if base or is_season else None,
        unit_hours_seen=None if None in hours_seen else round(sum(filter(None, hours_seen)), 1),
        holds_current=problem.holds_current,
    )
    return PlanResult(
        figures,
        roster.shifts,
        roster.carried,
        tables.shifts_table(roster.shifts, tables.attention_costs(roster)),
        tables.requirements_table(roster),
        forecast=forecast_table(problem.forecasts.values()),
        history=outlook.history if outlook else None,
        current=current_hours,
        priorities=tables.priorities_table(roster),
        extras=roster.extras,
        crews=crews,
        running=running_figures(figures, roster.shifts, roster.carried, crews, problem),
        fitted=problem.fitted,
    )


def cover_result(roster: FleetRoster, settings: Settings, notices: Sequence[Notice]) -> PlanResult:
    """Return the plan that covers given requirements. It says nothing of service."""
    week = roster.horizon.week
    pools = {
        pool.pool: PoolFigures(
            status=_status(pool),
            gap=round(pool.gap, 6),
            unit_hours=unit_hours(pool.shifts),
            cost=Cost.of(price(pool.shifts), 0, pool.vehicle_cost),
            peak_ambulances=_peak(roster, pool.shifts, pool.pool),
        )
        for pool in roster.pools
    }
    each = list(pools.values())
    figures = PlanFigures(
        format_version=FORMAT_VERSION,
        status=_worst_status(each),
        gap=_gap(each),
        unit_hours=unit_hours(roster.shifts),
        cost=_cost(roster, each),
        expected_los=None,
        notices=(*notices, *_roster_notices(roster, pools, settings)),
        week=Dates.of(week),
        currency=settings.cost.currency,
        peak_ambulances=_peak(roster, roster.shifts),
        shifts_status=_worst_status(each),
        repeats=roster.horizon.repeats,
        pools=pools,
        headcount=headcount(roster.shifts, settings) if week.days == 7 else None,
    )
    totals = tables.shifts_table(roster.shifts, tables.attention_costs(roster))
    return PlanResult(figures, roster.shifts, (), totals, tables.requirements_table(roster))


def given_result(
    shifts: Sequence[UnitShift],
    week: Week,
    settings: Settings,
    crews: CrewRoster,
    notices: Sequence[Notice],
) -> PlanResult:
    """Return the plan of shifts that were crewed, and of which nothing else is known."""
    figures = PlanFigures(
        format_version=FORMAT_VERSION,
        status="feasible",
        gap=None,
        unit_hours=unit_hours(shifts),
        cost=Cost.of(price(shifts)),
        expected_los=None,
        notices=tuple(notices),
        week=Dates.of(week),
        currency=settings.cost.currency,
        peak_ambulances=Horizon(week).peak_vehicles(shifts),
    )
    return PlanResult(figures, tuple(shifts), crews=crews)


def running_figures(
    figures: PlanFigures,
    shifts: Sequence[UnitShift],
    carried: Sequence[UnitShift],
    crews: CrewRoster | None,
    problem: PlanningProblem | None,
) -> Running | None:
    """Return what is left of a plan's service if a seat is open. Only its ``problem`` can tell."""
    if not (crews and crews.open_seats) or figures.expected_los is None:
        return None
    left, found = crews.running(shifts), {}
    if problem:
        found = problem.assess(left, figures.reserves, None if figures.repeats else carried)
    return Running(
        shifts=len(left),
        unit_hours=unit_hours(left),
        expected_los=los_of(all_calls(found.values())) if found else None,
        pools=los_by_priority(found),
    )


def _planned_pool(pool: PoolRoster, roster: FleetRoster, problem: PlanningProblem) -> PoolFigures:
    assert pool.performance and pool.by_method
    settings, forecast = problem.pool_settings[pool.pool], problem.forecasts[pool.pool]
    hours, reserves = pool.hours, pool.performance.roster.reserves
    calls, lengths = forecast.calls[: len(hours)], forecast.service_minutes[: len(hours)]
    groups = {
        group.name: service.group_figures(group, judged.chance, reserves)
        for group, judged in zip(pool.by_method.groups, pool.performance.groups, strict=True)
    }
    priorities = {name: groups[name] for name in settings.classes}
    return PoolFigures(
        status=_status(pool),
        gap=round(pool.gap, 6),
        unit_hours=unit_hours(pool.shifts),
        cost=Cost.of(price(pool.shifts), hours["attention_cost"].sum(), pool.vehicle_cost),
        peak_ambulances=_peak(roster, pool.shifts, pool.pool),
        calls_expected=round(calls.sum(), 2),
        expected_los=los_of(pool.by_method.all_calls),
        dynamic_los=los_of(pool.performance.all_calls),
        lowest_hour_los=hours["los"].min(),
        promise=promises_in_words(settings),
        service=settings.service,
        service_minutes=round(np.average(lengths, weights=calls + tables.SOME_CALLS), 1),
        service_cv=forecast.service_cv,
        jobs_together=forecast.jobs_together,
        one_point={key: round(cost, 2) + 0.0 for key, cost in pool.one_point.items()},
        forecast_method=tuple(map(worded, forecast.method)),
        priorities=priorities,
        zones={name: its for name, its in groups.items() if name not in priorities},
        dispatch_rule=dispatch_rule({name: its.reserve for name, its in priorities.items()}),
        response=_response_figures(pool, pool.performance, problem),
        chance=_least(its.chance for its in groups.values()),
    )


def _response_figures(
    pool: PoolRoster, performance: Performance, problem: PlanningProblem
) -> ResponseFigures | None:
    """Return the first week's response times: those promised, or else those to expect."""
    fitted, week = problem.fitted[pool.pool], problem.week.shifted(0)
    if performance.simulated and fitted.response:
        return service.response_figures(performance.simulated, fitted.response, week, pool.best_los)
    simulated = problem.assess_unpromised(pool.pool, performance.roster)
    if simulated and fitted.unpromised and fitted.unpromised.response:
        return service.response_figures(simulated, fitted.unpromised.response, week)
    return None


def _roster_notices(
    roster: FleetRoster, pools: Mapping[str, PoolFigures], settings: Settings
) -> list[Notice]:
    return of_pools(
        {
            p.pool: (*p.notices, *roster_cautions(p, pools[p.pool], settings.for_pool(p.pool)))
            for p in roster.pools
        }
    )


def _notices_from_log(pools: Mapping[str, PoolFigures], problem: PlanningProblem) -> list[Notice]:
    return of_pools(
        {
            name: compare_with_log(pool, problem.week.days, problem.fitted[name].unit_hours_seen)
            for name, pool in pools.items()
        }
    )


def _previous_figures(previous: PreviousWeek | None, roster: FleetRoster) -> PreviousFigures | None:
    if not (previous and previous.figures):
        return None
    kept = None if roster.kept is None else round(roster.kept, 4)
    return PreviousFigures.model_validate(dict(previous.figures) | {"shifts_kept": kept})


def _shared_fleet(roster: FleetRoster, settings: Settings) -> SharedFleet | None:
    if not ((shared := roster.if_shared) and shared.by_method):
        return None
    return SharedFleet(
        unit_hours=unit_hours(shared.shifts),
        cost=price(shared.shifts),
        peak_ambulances=_peak(roster, shared.shifts),
        expected_los=los_of(shared.by_method.all_calls),
        promise=promises_in_words(settings),
        short=shared.is_short,
        cost_of_splitting=round(price(roster.shifts) - price(shared.shifts), 2),
    )


def _status(pool: PoolRoster) -> Status:
    return "short" if pool.is_short else "optimal" if pool.gap == 0 else "feasible"


def _worst_status(pools: Iterable[PoolFigures]) -> Status:
    return max((pool.status for pool in pools), key=get_args(Status).index)


def _gap(pools: Sequence[PoolFigures]) -> float | None:
    return _mean([pool.gap for pool in pools], [pool.cost.shifts for pool in pools])


def _cost(roster: FleetRoster, pools: Sequence[PoolFigures]) -> Cost:
    attentions, vehicles = zip(*((p.cost.attentions, p.cost.vehicles) for p in pools), strict=True)
    return Cost.of(price(roster.shifts), sum(attentions), sum(vehicles))


def _peak(roster: FleetRoster, shifts: Sequence[UnitShift], pool: str | None = None) -> int:
    """Return the most vehicles at once, with those that a pool, or any, carries from last week."""
    carried = [shift for shift in roster.carried if pool in (None, shift.pool)]
    return roster.horizon.peak_vehicles([*carried, *shifts])


def _least(chances: Iterable[float | None]) -> float | None:
    return min((chance for chance in chances if chance is not None), default=None)


def _mean(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    """Return the pools' weighted mean, or None if one of them is unknown."""
    known = [value for value in values if value is not None]
    if len(known) < len(values):
        return None
    if not any(weights):
        return max(known)
    return round(math.fsum(np.multiply(known, weights)) / sum(weights), 6)
