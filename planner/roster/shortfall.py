"""Finds which hours, days and weeks fall short, by how much and why, and what would be enough."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.assess.week_model import over_calls
from planner.domain.notice import Notice, caution, note, shortfall
from planner.domain.shifts import unit_hours
from planner.domain.timeline import HOUR
from planner.roster.cover import Cover
from planner.roster.limits import CapName, Limits, in_week
from planner.roster.problem import PoolProblem
from planner.roster.program import broken
from planner.roster.search import PoolTrial, Trial
from planner.solver import total

_MISSES_NAMED = 4  # in a season; the table of requirements has the rest


def causes(cover: Cover, pool: int, short: Ints) -> list[Notice | None]:
    """Return what stops each hour that is ``short`` from having one more ambulance."""
    model, staffing = cover.model, cover.staffing[pool]
    menu, choices = model.menus[pool], model.choices[pool]
    room = [(cap, cap.most - total(cap.terms, cover.values)) for cap in model.caps]
    clocks = {choice.option.clock for choice in choices if cover.values[choice.count]}
    clocks |= {shift.slot.clock for shift in menu.base}
    most_clocks = menu.rules.start_times
    counts = {choice.option: choice.count for choice in choices}
    obstacles: dict[int, list[list[CapName]]] = {}
    for option in menu.all_options if short.any() else ():
        count = counts.get(option, -1)
        blocked = [cap.name for cap, left in room if cap.terms.get(count, 0) > left + 1e-6]
        if most_clocks and len(clocks) >= most_clocks and option.clock not in clocks:
            blocked.append(CapName("start_times", most_clocks))
        for period in menu.on_road(option):
            obstacles.setdefault(period, []).append(sorted(set(blocked)))

    def cause(hour: int) -> Notice:
        periods = np.flatnonzero(staffing.hour == hour)
        ways = obstacles.get(int(periods[staffing.ambulances[periods].argmin()]), [])
        limits = min(ways, key=len, default=[])
        if ways:
            key = "limits" if limits else "backlog"
        else:
            key = "last_week" if hour < menu.horizon.extra_hours else "no_shift"
        return note("short_hours", cause=key, limits=limits, runs=[])

    return [cause(hour) if missing else None for hour, missing in enumerate(short)]


def of_hours(hours: pd.DataFrame) -> Iterator[Notice]:
    """Yield the runs of short hours in a table of requirements, in one notice for each cause."""
    runs = defaultdict(list)
    rows = zip(hours["cause"], hours["start"], hours["shortfall"], strict=True)
    for cause, run in groupby(rows, key=lambda row: row[0]):
        _, starts, short = zip(*run, strict=True)
        if cause:
            runs[cause].append({"start": starts[0], "end": starts[-1] + HOUR, "short": short})
    for cause, own in runs.items():
        key, limits = cause.values["cause"], cause.values["limits"]
        yield shortfall("short_hours", cause=key, limits=limits, runs=own)


def of_goals(pool: PoolTrial) -> Iterator[Notice]:
    """Yield the targets that are out of reach, and the week and days that miss theirs."""
    problem, evaluation, horizon = pool.problem, pool.evaluation, pool.problem.menu.horizon
    yield from (notice for target in problem.model.targets for notice in target.out_of_reach)
    week = horizon.week.first_day if problem.menu.base else None
    for goal in problem.goals:
        target, terms, days = goal.target, goal.target.terms, []
        kind = "zone" if target.is_zone else "priority"
        whose = {"kind": kind, "name": target.name} if len(problem.model.targets) > 1 else None
        for quota, _ in goal.missed(evaluation):
            los = over_calls(goal.los(evaluation), target.calls * quota.hours, 1.0)
            if quota.scope == "day":
                day = horizon.week.day(int(horizon.days[quota.hours][0]))
                days.append({"day": day, "los": los})
            elif quota.scope == "week" and goal.is_mean:
                limit = terms.mean_minutes or 0
                mean = (1 - los) / (1 - terms.target) * limit
                yield shortfall("mean_missed", week=week, whose=whose, mean=mean, limit=limit)
            elif quota.scope == "week":
                confidence = terms.confidence if los >= terms.target else None
                yield shortfall(
                    "week_missed",
                    week=week,
                    whose=whose,
                    los=los,
                    needed=1 - quota.late_share if confidence else terms.target,
                    confidence=confidence,
                )
        if days:
            yield shortfall("days_missed", whose=whose, floor=terms.daily_target, days=days)


def of_standing(
    problem: PoolProblem, together: Sequence[PoolProblem], shared: Limits
) -> Iterator[Notice]:
    """Yield the caps that the standing shifts break by themselves."""
    own = broken(problem.menu.limits, [(problem.menu, problem.menu.base)])
    joint = broken(shared, [(each.menu, each.menu.base) for each in together])
    for limit in dict.fromkeys([*own, *joint]):
        yield shortfall("standing_shifts_over_limit", limit=limit)


def of_handover(pool: PoolTrial) -> Iterator[Notice]:
    """Warn if the week's last shifts leave the next week's first hours short."""
    problem, evaluation, horizon = pool.problem, pool.evaluation, pool.problem.menu.horizon
    failing = problem.failing(evaluation)[horizon.week.hours :][: horizon.handover_hours]
    missed = (quota.scope for goal in problem.goals for quota, _ in goal.missed(evaluation))
    if failing.any() or "handover" in missed:
        yield caution("handover_short", day=horizon.week.end)


def remedy(freed: Trial, problems: Sequence[PoolProblem], shared: Limits) -> Notice:
    """Say what is used by a roster that keeps the promises, once it is ``freed`` of the caps."""
    shifts = in_week([s for pool in freed.pools for s in pool.shifts], problems[0].menu.horizon)
    limits = [shared, *(problem.menu.limits for problem in problems)]
    has_cap_on_hours = any(each.unit_hours or each.staff_hours for each in limits)
    return shortfall(
        "enough_without_caps",
        in_every_pool=len(problems) > 1,
        vehicles=freed.vehicles,
        is_fewest=any(each.vehicles and each.vehicles < freed.vehicles for each in limits),
        unit_hours=unit_hours(shifts) if has_cap_on_hours else None,
        cost=sum(shift.cost for shift in shifts),
        currency=shared.currency,
    )


def of_season(
    pattern: Sequence[Notice], weeks: Sequence[Sequence[Notice]], hours: pd.DataFrame
) -> tuple[Notice, ...]:
    """Join the notices of a season's weeks, with the pattern's remedy and the last handover."""
    apart = ("short_hours", "enough_without_caps", "handover_short")
    missed = list(dict.fromkeys(each for week in weeks for each in week if each.code not in apart))
    if len(missed) > _MISSES_NAMED + 1:
        missed[_MISSES_NAMED:] = [shortfall("more_misses", count=len(missed) - _MISSES_NAMED)]
    missed += of_hours(hours)
    enough = [each for each in pattern if missed and each.code == "enough_without_caps"]
    return (*missed, *enough, *(each for each in weeks[-1] if each.code == "handover_short"))
