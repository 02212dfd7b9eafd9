"""Checks that a forecast file holds every hour of its weeks, once for each pool."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from planner.arrays import Ints
from planner.domain.timeline import HOUR, LOOKAHEAD_HOURS, Week, iso
from planner.errors import InputError
from planner.settings import Settings
from planner.tables import Table

MOST_WEEKS = 26  # half a year: further ahead, the trend in calls is a guess
_OFFSET = re.compile(r":\d\d(?:\.\d+)?\s*([+-]\d\d):?(\d\d)?$")


def place_rows(
    table: Table, pools: Mapping[str, Ints], settings: Settings
) -> tuple[Week, dict[str, Ints]]:
    """Return the week, and each pool's rows in the order of its hours."""
    if settings.timezone is None:
        _check_one_offset(table)
    starts = table.times("start", settings.timezone, day_first=settings.log.day_first)
    weeks = min(max(round(max(map(len, pools.values())) / 168), 1), MOST_WEEKS)
    week = _fullest_span(starts, settings.timezone, 7 * weeks)
    hours = np.asarray((starts - week.start) / HOUR)
    for row in np.flatnonzero((hours < 0) | (hours >= week.hours))[:1]:
        raise table.error(
            row,
            "start",
            f"it lies outside the {week.days} days from {iso(week.start)}. A forecast holds 1 to "
            f"{MOST_WEEKS} whole weeks, from midnight to midnight; correct or remove the row",
        )
    for row in np.flatnonzero(hours % 1)[:1]:
        raise table.error(row, "start", "each row is one hour and starts on the hour; correct it")
    return week, {
        pool: _in_order(table, pool, rows, hours[rows].astype(int), week)
        for pool, rows in pools.items()
    }


def with_lookahead(week: Week) -> Ints:
    """Return the week's hours, then for each lookahead hour the same clock hour a week before."""
    clock = week.hour_starts(LOOKAHEAD_HOURS).tz_localize(None)
    repeats = clock[: week.hours].searchsorted(clock[week.hours :] - pd.Timedelta(days=7))
    return np.concatenate([np.arange(week.hours), repeats])


def _check_one_offset(table: Table) -> None:
    found = [(row, _OFFSET.search(text)) for row, text in enumerate(table.text("start"))]
    offsets = [(row, f"{match[1]}:{match[2] or '00'}") for row, match in found if match]
    for row, offset in offsets:
        if offset != offsets[0][1]:
            raise table.error(
                row,
                "start",
                f"the offset changes from {offsets[0][1]} to {offset}, but no time zone is set. "
                'Set timezone at the top of the settings, such as timezone = "Europe/Brussels"',
            )


def _fullest_span(starts: pd.DatetimeIndex, zone: str | None, length: int) -> Week:
    """Return the run of days that hold the most rows, so that a mistyped date is the odd one."""
    days = np.sort(starts.tz_localize(None).to_numpy().astype("datetime64[D]"))
    held = np.searchsorted(days, days + np.timedelta64(length, "D")) - np.arange(len(days))
    return Week(days[held.argmax()].item(), zone, length)


def _in_order(table: Table, pool: str, rows: Ints, hours: Ints, week: Week) -> Ints:
    starts = week.hour_starts()
    for second in np.flatnonzero(starts.tz_localize(None).duplicated()):
        twins = np.flatnonzero((hours == second - 1) | (hours == second))
        unmarked = not any(_OFFSET.search(table.text("start")[row]) for row in rows[twins])
        if len(twins) == 2 and unmarked:  # the hour that the clocks repeat goes by row order
            hours[twins] = second - 1, second
    placed = np.full(week.hours, -1)
    for row, hour in zip(rows, hours, strict=True):
        if placed[hour] >= 0:
            line = table.lines[placed[hour]]
            raise table.error(row, "start", f"line {line} has the same hour; keep one of them")
        placed[hour] = row
    missing = np.flatnonzero(placed < 0)
    if len(missing):
        first = missing[0]
        side, neighbour = ("after", first - 1) if first else ("before", hours.min())
        of_pool = f' of pool "{pool}"' if "pool" in table else ""
        others = f", and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise InputError(
            f"{table.path}: the hour {iso(starts[first])}{of_pool} is missing {side} line "
            f"{table.lines[placed[neighbour]]}{others}. A forecast holds every hour of "
            "whole weeks, from midnight to midnight; add a row for each, with 0 calls if none "
            "are expected."
        )
    return placed
