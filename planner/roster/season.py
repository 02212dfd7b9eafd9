"""A season: one weekly pattern, and dated extra shifts for the days that it does not cover.

The pattern is planned once, for a design week that is made of the season's busiest ordinary days.
Each real week is then evaluated with it, and only one that misses its promise is searched again,
for the shifts to add.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.assess.expected import join_weeks
from planner.domain.horizon import Horizon
from planner.domain.run import Progress
from planner.domain.shifts import UnitShift
from planner.domain.timeline import LOOKAHEAD_HOURS, Week
from planner.forecast.values import Forecast
from planner.roster import shortfall
from planner.roster.limits import Limits
from planner.roster.menu import GivenShifts, options_in
from planner.roster.pattern import Pattern
from planner.roster.pool import PoolRoster, roster_week
from planner.roster.problem import FleetProblem

# By square-root staffing, an hour's fleet is about its load and this many standard deviations.
_SAFETY = 1.3
# A day that needs this many times its weekday's usual fleet in some hour, such as a festival that
# was typed into the forecast, is left to extra shifts. The seasons alone move it by less.
_UNUSUAL = 1.15


def design_week(forecast: Forecast) -> Forecast:
    """Return a week without clock changes, made of the busiest ordinary Monday, Tuesday, ..."""
    hours = np.resize(_design_hours(forecast), 168 + LOOKAHEAD_HOURS)
    return replace(
        forecast,
        week=Week(forecast.week.first_day),
        calls=forecast.calls[hours],
        rate_cv=forecast.rate_cv[hours],
        service_minutes=forecast.service_minutes[hours],
        classes=tuple(
            replace(each, share=each.share[hours], service_minutes=each.service_minutes[hours])
            for each in forecast.classes
        ),
        special_days=(),
    )


def _design_hours(forecast: Forecast) -> Ints:
    """Return the hours of the season that stand for the design week's 168."""
    season = forecast.week
    load = forecast.calls * forecast.service_minutes / 60
    fleet = load + _SAFETY * np.sqrt(load + (load * forecast.rate_cv) ** 2)
    chosen = []
    for weekday in range(7):
        days = {
            day: [season.minute_of(season.at(day, 60 * hour)) // 60 for hour in range(24)]
            for day in range(weekday, season.days, 7)
        }
        by_fleet = sorted(days, key=lambda day: round(float(fleet[days[day]].sum()), 6))
        ordinary = [day for day in by_fleet if season.day(day) not in forecast.special_days]
        usual = days[ordinary[(len(ordinary) - 1) // 2] if ordinary else by_fleet[0]]
        alike = [day for day in ordinary if (fleet[days[day]] <= _UNUSUAL * fleet[usual]).all()]
        chosen += days[alike[-1]] if alike else usual
    return np.array(chosen)


def roster_pattern(
    fleet: FleetProblem, forecasts: Mapping[str, Forecast], last_week: Sequence[UnitShift]
) -> list[PoolRoster]:
    """Plan the pattern at ordinary prices, within the caps at every week's own."""
    season = next(iter(forecasts.values())).week
    weeks = [season.shifted(number) for number in range(season.days // 7)]
    plain = {
        pool: own.model_copy(update={"holidays": None}) for pool, own in fleet.settings.items()
    }
    limits = fleet.shared, *map(Limits.of, plain.values())
    horizon, problems = Horizon(Week(season.first_day)), []
    for pool, forecast in forecasts.items():
        given = GivenShifts(last_week=tuple(last_week)).of_pool(pool)
        problem = replace(fleet, settings=plain).of_pool(design_week(forecast), horizon, given)
        if fleet.models[pool].response:
            # The season will be judged by a simulation of its first week. Were the pattern passed
            # by another, the noise between the two could leave every week a shift short.
            problem = replace(problem, first_week=replace(forecast.one_week(0), week=horizon.week))
        if any(any(each.weekly_caps()) for each in limits):
            own = fleet.settings[pool]
            others = tuple({each.slot: each for each in options_in(week, own)} for week in weeks)
            problem = replace(problem, menu=replace(problem.menu, other_weeks=others))
        problems.append(problem)
    return roster_week(problems, fleet.shared, explain=False)


def roster_weeks(
    fleet: FleetProblem,
    forecasts: Mapping[str, Forecast],
    pattern: Pattern,
    carried: Sequence[UnitShift] | None,
    designed: Sequence[PoolRoster] | None,
    explain: bool,
) -> list[PoolRoster]:
    """Top up a pattern week by week. Unless ``designed``, its first week chooses the reserves.

    To ``explain``, a point of service is priced: by the change to a designed pattern in every week,
    or else by the changes to each week's extra shifts.
    """
    season = next(iter(forecasts.values())).week
    count, weeks = season.days // 7, list[list[PoolRoster]]()
    progress = Progress("Weeks checked", count)
    for number in range(count):
        horizon = fleet.horizon(season.shifted(number), repeats=carried is None)
        given, problems = GivenShifts(tuple(carried or ()), fleet.standing(pattern, horizon)), []
        earlier = {each.pool: each.trial for each in (weeks[0] if weeks else designed or ())}
        for pool, forecast in forecasts.items():
            trial = earlier.get(pool)
            like = trial.problem.model if trial else None
            problem = fleet.of_pool(forecast.one_week(number), horizon, given.of_pool(pool), like)
            problems.append(replace(problem, first_week=trial.verdict if trial and weeks else None))
        pools = roster_week(problems, fleet.shared, explain=False, is_top_up=bool(earlier))
        carried = [shift for pool in pools for shift in pool.shifts if shift.end > horizon.week.end]
        weeks.append(pools)
        progress.update(len(weeks))
    rosters = []
    for first, *own in zip(designed or weeks[0], *weeks, strict=True):
        roster = _join(first, own)
        if explain and not roster.is_short:
            prices = [week.with_one_point().one_point for week in ([first] if designed else own)]
            mean = pd.DataFrame(prices).mean(skipna=False)
            roster = replace(roster, one_point={str(k): count * v for k, v in mean.items()})
        rosters.append(roster)
    return rosters


def _join(first: PoolRoster, weeks: Sequence[PoolRoster]) -> PoolRoster:
    """Return a pool's season. ``first`` is its design week, or failing that the first of all."""
    hours = pd.concat([week.hours for week in weeks], ignore_index=True)
    return PoolRoster(
        first.pool,
        tuple(shift for week in weeks for shift in week.shifts),
        hours,
        gap=math.nan,
        timed_out=any(roster.timed_out for roster in (first, *weeks)),
        extras=tuple(shift for week in weeks for shift in week.extras),
        vehicle_cost=len(weeks) * max(week.vehicle_cost for week in weeks),
        notices=shortfall.of_season(first.notices, [week.notices for week in weeks], hours),
        performance=join_weeks([week.performance for week in weeks if week.performance]),
        by_method=join_weeks([week.by_method for week in weeks if week.by_method]),
        best_los=first.best_los,
    )
