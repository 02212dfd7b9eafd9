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
from planner.domain.horizon import Horizon
from planner.domain.run import Progress
from planner.domain.shifts import UnitShift
from planner.domain.timeline import LOOKAHEAD_HOURS, Week
from planner.forecast.values import Forecast
from planner.roster.groups import joined
from planner.roster.menu import Given
from planner.roster.pattern import Pattern
from planner.roster.pool import PoolRoster
from planner.roster.request import Request, roster_week

# By square-root staffing, an hour's fleet is about its load and this many standard deviations.
_SAFETY = 1.3
# A day that needs this many times its weekday's usual fleet in some hour, such as a festival that
# was typed into the forecast, is left to extra shifts. The seasons alone move it by less.
_UNUSUAL = 1.15
_MISSES_NAMED = 4  # the table of requirements has the rest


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
    request: Request, forecasts: Mapping[str, Forecast], last_week: Sequence[UnitShift]
) -> list[PoolRoster]:
    """Plan the pattern at ordinary prices, within the caps at every week's own."""
    season = next(iter(forecasts.values())).week
    weeks = [season.shifted(number) for number in range(season.days // 7)]
    plain = {
        pool: own.model_copy(update={"holidays": None}) for pool, own in request.settings.items()
    }
    designed = replace(request, settings=plain)
    horizon, promises = Horizon(Week(season.first_day)), []
    for pool, forecast in forecasts.items():
        given = Given(last_week=tuple(last_week)).of_pool(pool)
        promises.append(designed.promise(design_week(forecast), horizon, given))
    if any(
        any(each.weekly_caps()) for each in (request.shared, *(p.menu.limits for p in promises))
    ):
        promises = [request.in_weeks(promise, weeks) for promise in promises]
    return roster_week(promises, request.shared, explain=False)


def roster_weeks(
    request: Request,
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
    is_given = designed is None
    season = next(iter(forecasts.values())).week
    count, weeks, progress = season.days // 7, [], Progress("Weeks checked")
    for number in range(count):
        request = _following(request, designed or ())
        horizon = request.horizon(season.shifted(number), repeats=carried is None)
        given = Given(tuple(carried or ()), request.standing(pattern, horizon))
        promises = [
            request.promise(forecast.one_week(number), horizon, given.of_pool(pool))
            for pool, forecast in forecasts.items()
        ]
        pools = roster_week(promises, request.shared, explain=False, is_top_up=bool(designed))
        designed = designed or pools
        carried = [shift for pool in pools for shift in pool.shifts if shift.end > horizon.week.end]
        weeks.append(pools)
        progress.update(f"{number + 1} of {count}")
    assert designed
    by_pool = zip(designed, *weeks, strict=True)
    rosters = []
    for first, *own in by_pool:
        roster = _joined(first, own, season)
        if explain and not roster.shortfalls:
            priced = [w.with_one_point() for w in own] if is_given else [first.with_one_point()]
            mean = pd.DataFrame([week.one_point for week in priced]).mean(skipna=False)
            roster = replace(roster, one_point=(count * mean).to_dict())
        rosters.append(roster)
    return rosters


def _following(request: Request, pools: Sequence[PoolRoster]) -> Request:
    """Hold later weeks to these rosters' reserves, and to what their models have learnt."""
    factories = {pool.pool: pool.promise.model.for_other_weeks() for pool in pools if pool.promise}
    return replace(
        request,
        reserves={pool.pool: [each.reserve for each in pool.priorities] for pool in pools},
        models={**request.models, **{pool: own for pool, own in factories.items() if own}},
    )


def _joined(designed: PoolRoster, weeks: Sequence[PoolRoster], season: Week) -> PoolRoster:
    groups = [
        joined(own, season, first.deviation)
        for first, *own in zip(*(r.priorities + r.zones for r in (designed, *weeks)), strict=True)
    ]
    missed = list(dict.fromkeys(sentence for week in weeks for sentence in week.missed))
    if len(missed) > _MISSES_NAMED + 1:
        missed[_MISSES_NAMED:] = [f"There are {len(missed) - _MISSES_NAMED} more such misses."]
    return replace(
        designed,
        shifts=tuple(shift for week in weeks for shift in week.shifts),
        extras=tuple(shift for week in weeks for shift in week.extras),
        hours=pd.concat([week.hours for week in weeks], ignore_index=True),
        gap=math.nan,
        timed_out=any(roster.timed_out for roster in (designed, *weeks)),
        missed=tuple(missed),
        notes=weeks[-1].notes,
        priorities=tuple(groups[: len(designed.priorities)]),
        zones=tuple(groups[len(designed.priorities) :]),
        vehicle_cost=len(weeks) * max(week.vehicle_cost for week in weeks),
    )
