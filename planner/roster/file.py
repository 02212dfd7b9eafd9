"""Reads a roster: a plan's ``shifts.csv`` or ``roster.csv``, or a weekly pattern that was typed."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from planner.domain.notice import Notice, caution, note
from planner.domain.timeline import MINUTE, Week
from planner.errors import InputError
from planner.roster.pattern import Entry, Pattern, likely_types, off_road_fits
from planner.settings import WHOLE_FLEET, Settings
from planner.settings.fields import DAY_NAMES, weekdays
from planner.tables import Table, read_table

_COLUMNS = {
    "pool": ["fleet"],
    "unit": ["vehicle", "ambulance", "call sign"],
    "shift": ["shift name", "shift type", "type", "name"],
    "day": ["days", "weekday", "day of week", "date"],
    "start": ["start time", "starts", "from", "begin"],
    "end": ["end time", "ends", "to", "until", "finish"],
    "hours": ["length", "length hours", "duration", "duration hours", "shift length"],
    "minutes": ["length minutes", "duration minutes"],
    "ambulances": ["count", "units", "vehicles", "number", "crews"],
    "off_road": [],
    "station": ["base", "post", "station name"],
}
_COMPUTED = ("cost", "attention_cost")  # what a plan writes, and reading works out again
_CLOCK = re.compile(r"\d{1,2}([:.h]?\d\d)?(:\d\d)?\s*([ap]\.?m\.?)?|0?[.,]\d+", re.IGNORECASE)
_MOST_ALIKE = 10_000
_MOST_WEEKS = 53
# A week with under this share of the fullest week's rows is taken for a mistyped date.
_LEAST_WEEK = 0.25


def read_pattern(path: str | Path, settings: Settings) -> Pattern:
    """Read a roster's file, or the ``roster.csv`` of a plan folder."""
    path = Path(path) / "roster.csv" if Path(path).is_dir() else Path(path)
    table = read_table(path, {**_COLUMNS, **dict.fromkeys(_COMPUTED, ())}, required=["start"])
    if not any(column in table for column in ("end", "hours", "minutes")):
        raise InputError(
            f'{path}: nothing says how long a shift is. Add a column "hours" or "end".'
        )
    days, clocks, dates = _starts(table, settings)
    own_week, weeks = _weeks_of(dates, table, settings)
    lengths = _lengths(table, clocks, settings)
    counts = table.numbers("ambulances") if "ambulances" in table else np.ones(len(table))
    pools, units, names, pauses, stations = map(
        table.text, ("pool", "unit", "shift", "off_road", "station")
    )
    entries = []
    for row, (count, clock, length) in enumerate(zip(counts, clocks, lengths, strict=True)):
        if count % 1 or not 0 <= count <= _MOST_ALIKE:
            raise table.error(row, "ambulances", f"write a whole number from 0 to {_MOST_ALIKE:,}")
        if count > 1 and units[row]:
            raise table.error(row, "ambulances", "a row that names a unit is one ambulance")
        off_road = tuple(pauses[row].split(";")) if "off_road" in table else None
        if not all(off_road_fits(text, clock, length) for text in off_road or ()):
            raise table.error(
                row, "off_road", 'write times within the shift, in order, as "11:30 (30 min)"'
            )
        who, line = (pools[row] or WHOLE_FLEET, units[row], names[row]), table.lines[row]
        entries += [
            Entry(*who, day, clock, length, int(count), off_road, stations[row], weeks[row], line)
            for day in days[row]
        ]
    notices = table.unused_columns()
    if "ambulances" not in table and "unit" not in table:
        notices.append(note("roster_one_ambulance_a_row", path=path))
    pattern = Pattern(path, tuple(entries), own_week)
    notices += [*_double_bookings(pattern), *dict.fromkeys(_general_prices(pattern, settings))]
    if len(table) and "day" not in table and own_week is None:
        notices.insert(0, note("roster_every_day", path=path))
    return replace(pattern, notices=(*table.notices, *notices))


def _double_bookings(pattern: Pattern) -> Iterator[Notice]:
    """Name each unit that has two shifts at once, as both count as ambulances."""
    first_day = pattern.own_week.first_day.weekday() if pattern.own_week else 0

    def start(entry: Entry) -> int:
        return (7 * entry.week + (entry.weekday - first_day) % 7) * 1440 + entry.clock

    named = sorted((e for e in pattern.entries if e.unit), key=lambda e: (e.pool, e.unit, start(e)))
    for (_, unit), own in groupby(named, lambda entry: (entry.pool, entry.unit)):
        clashes = (two for one, two in pairwise(own) if start(two) < start(one) + one.minutes)
        if clash := next(clashes, None):
            day, at = DAY_NAMES[clash.weekday], dt.time(*divmod(clash.clock, 60))
            yield caution("roster_double_booking", path=pattern.path, unit=unit, day=day, at=at)


def _general_prices(pattern: Pattern, settings: Settings) -> Iterator[Notice]:
    """Say which rows get the general price for want of a type, where types have their own."""
    for pool in pattern.pools:
        own, file = settings.for_pool(pool), pattern.path.name
        rows = (entry for entry in pattern.of_pool(pool).entries if entry.ambulances)
        hours = sorted({row.minutes / 60 for row in rows if not likely_types(row, own)})
        if hours and any(kind.cost or kind.per_unit_hour for kind in own.shift):
            yield caution(
                "roster_general_price", file=file, hours=hours, price=own.cost.per_unit_hour
            )


def _starts(
    table: Table, settings: Settings
) -> tuple[list[tuple[int, ...]], list[int], pd.DatetimeIndex | None]:
    """Return each row's weekdays and clock time, and its date if the file has dates."""
    if not len(table):
        return [], [], None
    if not _has_clocks(table, "start"):
        starts = _clock_times(table, "start", settings)
        clocks = (starts.hour * 60 + starts.minute).tolist()
        return [(day,) for day in starts.day_of_week], clocks, starts
    clocks = table.clocks("start").tolist()
    if "day" not in table:
        return [tuple(range(7))] * len(table), clocks, None
    if all(re.search(r"\d\d", text) for text in table.text("day")):
        dates = _clock_times(table, "day", settings)
        return [(day,) for day in dates.day_of_week], clocks, dates
    days = []
    for row, text in enumerate(table.text("day")):
        try:
            days.append(weekdays(text))
        except ValueError as error:
            raise table.error(row, "day", str(error)) from None
    return days, clocks, None


def _lengths(table: Table, clocks: list[int], settings: Settings) -> list[int]:
    """Return each row's length in minutes by the clock."""
    column = next(name for name in ("end", "hours", "minutes") if name in table)
    if not len(table):
        return []
    if column == "end" and _has_clocks(table, "end"):
        minutes = (table.clocks("end") - clocks - 1) % 1440 + 1
    elif column == "end":
        if _has_clocks(table, "start"):
            raise table.error(0, "end", "write a clock time, as in the start column")
        ends, starts = (_clock_times(table, name, settings) for name in ("end", "start"))
        minutes = np.asarray((ends - starts) / MINUTE)
    elif column == "hours" and all(":" in text for text in table.text(column)):
        minutes = table.clocks(column)
    else:
        minutes = table.numbers(column) * (60 if column == "hours" else 1)
    for row in np.flatnonzero((minutes < 15) | (minutes > 49 * 60))[:1]:
        raise table.error(row, column, "a shift lasts from a quarter of an hour to 48 hours")
    return np.round(minutes).astype(int).tolist()


def _has_clocks(table: Table, column: str) -> bool:
    texts = table.text(column)
    return sum(bool(_CLOCK.fullmatch(text)) for text in texts) * 2 >= len(texts)


def _clock_times(table: Table, column: str, settings: Settings) -> pd.DatetimeIndex:
    times = table.times(column, settings.timezone, day_first=settings.log.day_first)
    return times.tz_localize(None).round("min")


def _weeks_of(
    dates: pd.DatetimeIndex | None, table: Table, settings: Settings
) -> tuple[Week | None, list[int]]:
    """Return the whole weeks that hold the dates, from a Monday if possible, and each row's."""
    if dates is None:
        return None, [0] * len(table)
    first, last = dates.min().date(), dates.max().date()
    count, monday = (last - first).days // 7 + 1, first - dt.timedelta(days=first.weekday())
    weeks = Week(
        monday if (last - monday).days < 7 * count else first, settings.timezone, 7 * count
    )
    numbers = np.asarray((dates - pd.Timestamp(weeks.first_day)).days // 7)
    rows = np.bincount(numbers)
    if count > _MOST_WEEKS or rows.min() < _LEAST_WEEK * rows.max():
        raise InputError(
            f"{table.path}: its shifts start from {first} (line {table.lines[dates.argmin()]}) to "
            f"{last} (line {table.lines[dates.argmax()]}), but do not fill the weeks between. A "
            f"roster holds one week, or up to {_MOST_WEEKS} whole weeks in a row; correct the "
            "dates, or split the file."
        )
    return weeks, numbers.tolist()
