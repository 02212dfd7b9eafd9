"""Reads a table of the ambulances needed in each hour."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from planner.arrays import Ints
from planner.domain.timeline import HOUR, Week, iso
from planner.errors import InputError
from planner.queueing.erlang import MOST_AMBULANCES
from planner.settings import WHOLE_FLEET, Settings
from planner.tables import read_table
from planner.wording import counted

_COLUMNS = {
    "pool": ["fleet"],
    "start": ["hour", "time", "datetime", "timestamp"],
    "ambulances": ["required", "needed", "units", "vehicles", "count"],
}
_MOST_DAYS = 35


@dataclass(frozen=True)
class Requirements:
    """Each pool's ambulances in every hour of some whole days."""

    week: Week
    ambulances: dict[str, Ints]
    notes: tuple[str, ...]


def read_requirements(path: str | Path, settings: Settings) -> Requirements:
    """Read ``start, ambulances``, with no hour missing between the first and the last."""
    table = read_table(path, _COLUMNS, required=["start", "ambulances"])
    if not len(table):
        raise InputError(f"{path} has no rows. Give a row of start and ambulances for each hour.")
    starts = table.times("start", settings.timezone, day_first=settings.log.day_first)
    needed, first = table.numbers("ambulances"), starts.min().date()
    week = Week(first, settings.timezone, (starts.max().date() - first).days + 1)
    if week.days > _MOST_DAYS:
        problem = f"that is over {_MOST_DAYS} days after the first row's {first}; split the table"
        raise table.error(starts.argmax(), "start", problem)
    hours = np.asarray((starts - week.start) / HOUR)
    for row in np.flatnonzero(hours % 1)[:1]:
        raise table.error(row, "start", "each row is one hour and starts on the hour; correct it")
    for row in np.flatnonzero((needed % 1 != 0) | (needed < 0) | (needed > MOST_AMBULANCES))[:1]:
        raise table.error(row, "ambulances", f"write a whole number from 0 to {MOST_AMBULANCES:,}")
    zone_hint = "" if settings.timezone else " If the clocks change then, set timezone."
    rows: dict[str, Ints] = {}
    for row, (pool, hour) in enumerate(zip(table.text("pool"), hours.astype(int), strict=True)):
        own = rows.setdefault(pool or WHOLE_FLEET, np.full(week.hours, -1))
        if own[hour] >= 0:
            problem = f"line {table.lines[own[hour]]} has the same hour; keep one.{zone_hint}"
            raise table.error(row, "start", problem)
        own[hour] = row
    low, high = int(hours.min()), int(hours.max()) + 1
    for pool, own in rows.items():
        for hour in low + np.flatnonzero(own[low:high] < 0)[:1]:
            of_pool = f' of pool "{pool}"' if len(rows) > 1 else ""
            raise InputError(
                f"{path}: the hour {iso(week.instant(60 * hour))}{of_pool} is missing. Add a row "
                f"for it, with 0 if it needs no ambulance.{zone_hint}"
            )
    notes = list(table.notes)
    if unlisted := week.hours - (high - low):
        notes.append(
            f"{path} does not run from midnight to midnight; the other "
            f"{counted(unlisted, 'hour')} of its days are taken to need no ambulance."
        )
    ambulances = {
        pool: np.where(own < 0, 0, needed[own]).astype(np.int64) for pool, own in rows.items()
    }
    return Requirements(week, ambulances, tuple(notes))
