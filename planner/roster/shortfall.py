"""Says which hours fall short, by how much, and why."""

from itertools import groupby

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.roster.cover import Cover
from planner.solver import total
from planner.timeline import HOUR, spoken
from planner.wording import counted

_RANGES_NAMED = 7


def causes(cover: Cover, pool: int, shortfall: Ints) -> list[str]:
    """Return what stops each short hour from having one more ambulance; "" for the others."""
    model, staffing = cover.model, cover.staffing[pool]
    menu, choices = model.menus[pool], model.choices[pool]
    room = [(cap, cap.most - total(cap.terms, cover.values)) for cap in model.caps]
    clocks = {choice.option.clock for choice in choices if cover.values[choice.count]}
    most_clocks = menu.start_times
    counts = {choice.option: choice.count for choice in choices}
    obstacles: dict[int, list[list[str]]] = {}
    for option in menu.all_options if shortfall.any() else ():
        count = counts.get(option, -1)
        blocked = [cap.setting for cap, left in room if cap.terms.get(count, 0) > left + 1e-6]
        if most_clocks and len(clocks) >= most_clocks and option.clock not in clocks:
            blocked.append(f"fleet.start_times = {most_clocks}")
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
            return f"{' and '.join(blocked)} allows no more; raise it"
        return "calls left waiting from earlier short hours hold them up; mend those first"

    return [cause(hour) if short else "" for hour, short in enumerate(shortfall)]


def sentences(hours: pd.DataFrame) -> list[str]:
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
