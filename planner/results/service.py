"""The service that a roster gives: by priority and zone, by day, and by week of a season."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from planner.domain.shifts import UnitShift, costs, unit_hours
from planner.domain.timeline import Week
from planner.results.figures import GroupFigures, PoolFigures, WeakestDay, WeekFigures
from planner.results.terms import dispatch_rule, share_in_words
from planner.roster.fleet import FleetRoster
from planner.roster.groups import GroupService, over_calls
from planner.roster.pool import PoolRoster
from planner.settings import Settings
from planner.settings.service import ServiceSettings


def group_figures(pool: PoolRoster, settings: Settings) -> dict[str, Any]:
    """Return the fields of `PoolFigures` that are about its priorities and zones."""
    priorities = {g.name: _figures(g, settings.classes[g.name]) for g in pool.priorities}
    classes = list(settings.classes.values())
    asked = {zone.name: zone.over(classes[zone.rank(settings.classes)]) for zone in settings.zone}
    zones = {group.name: _figures(group, asked[group.name]) for group in pool.zones}
    chances = [its.chance for its in (*priorities.values(), *zones.values())]
    return {
        "priorities": priorities,
        "zones": zones,
        "dispatch_rule": dispatch_rule({name: its.reserve for name, its in priorities.items()}),
        "chance": least(chances),
    }


def least(chances: Sequence[float | None]) -> float | None:
    """Return the least of the chances that are known."""
    return min((chance for chance in chances if chance is not None), default=None)


def weakest_day(pools: Mapping[str, PoolFigures]) -> WeakestDay | None:
    """Return the day on which a priority lies lowest against its target."""
    days = [
        (its.weakest_day_los - its.target, its.weakest_day, its.weakest_day_los, pool, priority)
        for pool, figures in pools.items()
        for priority, its in figures.priorities.items()
        if its.weakest_day and its.weakest_day_los is not None
    ]
    if not days:
        return None
    _, day, los, pool, priority = min(days)
    return WeakestDay(day=day, los=los, pool=pool, priority=priority)


def priorities_table(roster: FleetRoster) -> pd.DataFrame | None:
    """Return each priority's calls and service by hour; None if no pool has priorities."""
    if all(len(pool.priorities) < 2 for pool in roster.pools):
        return None
    return pd.concat(
        (
            pd.DataFrame(
                {
                    "pool": pool.pool,
                    "priority": group.name,
                    "start": group.week.hour_starts(),
                    "calls": group.hourly_calls.round(4),
                    "los": group.hourly_los.round(6),
                }
            )
            for pool in roster.pools
            for group in pool.priorities
        ),
        ignore_index=True,
    )


def week_figures(roster: FleetRoster) -> tuple[WeekFigures, ...]:
    """Sum up each week of a season."""
    season = roster.horizon.week
    groups = [group for pool in roster.pools for group in pool.priorities]
    calls = np.array([group.hourly_calls for group in groups])
    los = np.array([group.hourly_los for group in groups])
    spans = [shift.span for shift in (*roster.carried, *roster.shifts)]
    edges = roster.horizon.edges(spans)
    on_duty = roster.horizon.count(spans, edges)

    def figures(week: Week) -> WeekFigures:
        def begun(shifts: Sequence[UnitShift]) -> list[UnitShift]:
            return [shift for shift in shifts if week.start <= shift.start < week.end]

        minutes = season.minute_of(week.start), season.minute_of(week.end)
        hours = slice(minutes[0] // 60, minutes[1] // 60)
        return WeekFigures(
            first_day=week.first_day,
            calls_expected=round(calls[:, hours].sum(), 2),
            unit_hours=unit_hours(begun(roster.shifts)),
            cost=costs(begun(roster.shifts))["shifts"],
            extra_shifts=len(begun(roster.extras)),
            expected_los=round(over_calls(los[:, hours], calls[:, hours], 1.0), 6),
            peak_ambulances=int(on_duty[slice(*np.searchsorted(edges, minutes))].max()),
        )

    return tuple(figures(Week(season.day(day), season.zone)) for day in range(0, season.days, 7))


def _figures(group: GroupService, asked: ServiceSettings) -> GroupFigures:
    """``asked`` is more than the group was planned for, if that is out of reach."""
    has_target = asked.rule != "critical"
    return GroupFigures(
        calls_expected=round(group.calls, 2),
        expected_los=round(group.expected_los, 6),
        expected_minutes=round(group.mean_minutes, 3),
        target=asked.target,
        within_minutes=asked.within_minutes,
        hour_floor=round(asked.hourly_target, 9),
        promise=share_in_words(asked),
        reserve=group.reserve,
        chance=round(group.chance, 4) if has_target else None,
        weakest_day=group.weakest_day,
        weakest_day_los=round(group.weakest_day_los, 6),
    )
