"""Says which hours, days and weeks fall short, by how much, and why."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.assess.week_model import WeekEvaluation
from planner.domain.timeline import HOUR, spoken
from planner.roster.cover import Cover
from planner.roster.groups import over_calls
from planner.roster.promise import Promise
from planner.solver import total
from planner.wording import counted, percent, time_limit

_RANGES_NAMED = 7  # one for each day; the table has the rest


def causes(cover: Cover, pool: int, shortfall: Ints) -> list[str]:
    """Return what stops each short hour from having one more ambulance; "" for the others."""
    model, staffing = cover.model, cover.staffing[pool]
    menu, choices = model.menus[pool], model.choices[pool]
    room = [(cap, cap.most - total(cap.terms, cover.values)) for cap in model.caps]
    clocks = {choice.option.clock for choice in choices if cover.values[choice.count]}
    clocks |= {shift.slot.clock for shift in menu.base}
    most_clocks = menu.rules.start_times
    counts = {choice.option: choice.count for choice in choices}
    obstacles: dict[int, list[list[str]]] = {}
    for option in menu.all_options if shortfall.any() else ():
        count = counts.get(option, -1)
        blocked = [cap.words for cap, left in room if cap.terms.get(count, 0) > left + 1e-6]
        if most_clocks and len(clocks) >= most_clocks and option.clock not in clocks:
            blocked.append(f"the limit on start times (fleet.start_times = {most_clocks})")
        for period in menu.on_road(option):
            obstacles.setdefault(period, []).append(sorted(set(blocked)))

    def cause(hour: int) -> str:
        periods = np.flatnonzero(staffing.hour == hour)
        ways = obstacles.get(int(periods[staffing.ambulances[periods].argmin()]))
        if not ways and not menu.horizon.repeats and hour < menu.horizon.extra_hours:
            return "only last week's shifts are on the road then; allow a shift to start earlier"
        if not ways:
            return "no [[shift]] is on the road then; add one, or a start time or day, that is"
        if blocked := min(ways, key=len):
            remedy = "allow no more; raise them" if blocked[1:] else "allows no more; raise it"
            return f"{' and '.join(blocked)} {remedy}"
        return "calls left waiting from earlier short hours hold them up; mend those first"

    return [cause(hour) if short else "" for hour, short in enumerate(shortfall)]


def of_hours(hours: pd.DataFrame) -> list[str]:
    """Describe the short hours of a requirements table, a sentence for each cause."""
    told = []
    for cause, short in hours[hours.shortfall > 0].groupby("cause", sort=False):
        runs = groupby(enumerate(short.itertuples()), lambda pair: pair[1].Index - pair[0])
        ranges = []
        for _, run in runs:
            rows = [row for _, row in run]
            most = max(row.shortfall for row in rows)
            amount = f"{'up to ' if most > min(row.shortfall for row in rows) else ''}{most} short"
            ranges.append(f"{spoken(rows[0].start)} to {spoken(rows[-1].start + HOUR)} ({amount})")
        if len(ranges) > _RANGES_NAMED:
            ranges[_RANGES_NAMED:] = [f"and {len(ranges) - _RANGES_NAMED} more in requirements.csv"]
        told.append(
            f"Short in {counted(len(short), 'hour')}, by "
            f"{counted(short.shortfall.sum(), 'ambulance-hour')} in all: {'; '.join(ranges)}. "
            f"Cause: {cause}."
        )
    return told


def of_goals(promise: Promise, evaluation: WeekEvaluation) -> Iterator[str]:
    """Describe the targets that are out of reach, and the week and days that miss theirs."""
    yield from dict.fromkeys(g.out_of_reach for g in promise.model.groups if g.out_of_reach)
    horizon = promise.menu.horizon
    for goal in promise.goals:
        group, terms, days = goal.group, goal.group.terms, []
        whose = ""
        if len(promise.model.groups) > 1:
            whose = f' for {"priority" if group.is_priority else "zone"} "{group.name}"'
        week = f"The week from {horizon.week.first_day:%d %b}" if promise.menu.base else "The week"
        for quota, _ in goal.missed(evaluation):
            calls = group.calls * quota.hours
            reached = over_calls(goal.los(evaluation), calls, 1.0)
            if quota.scope == "day":
                day = horizon.week.day(int(horizon.days[quota.hours][0]))
                days.append(f"{day:%a %d %b} ({percent(reached)})")
            elif goal.is_mean and quota.scope == "week":
                mean = (1 - reached) / (1 - terms.target) * (terms.mean_minutes or 0)
                limit = time_limit(terms.mean_minutes or 0)
                yield f"{week} has a mean of {mean:.1f} min{whose}, over the limit of {limit}."
            elif quota.scope == "week" and reached < terms.target:
                target = percent(terms.target)
                yield f"{week} reaches {percent(reached)}{whose}, under the target of {target}."
            elif quota.scope == "week":
                yield (
                    f"{week} reaches {percent(reached)}{whose}, but a confidence of "
                    f"{100 * (terms.confidence or 0):g}% takes {percent(1 - quota.late_share)}."
                )
        if days:
            floor = percent(terms.daily_target)
            yield f"Under the day's floor of {floor}{whose}: {', '.join(days)}."


def of_handover(promise: Promise, evaluation: WeekEvaluation) -> Iterator[str]:
    """Warn if the week's last shifts leave the next week's first hours short."""
    horizon = promise.menu.horizon
    failing = promise.failing(evaluation)[horizon.week.hours :][: horizon.handover_hours]
    missed = (quota.scope for goal in promise.goals for quota, _ in goal.missed(evaluation))
    if failing.any() or "handover" in missed:
        yield (
            f"The last shifts are too few for the early hours of {horizon.week.end:%a %d %b}, "
            "which the next week's own shifts start too late to mend."
        )
