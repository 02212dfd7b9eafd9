"""The staff table: who there is, and what each person may and would like to work."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import pandas as pd

from planner.crew.inputs.cells import (
    DAYS,
    NIGHTS,
    TimeEntry,
    WorkPattern,
    date_order,
    read_date,
    read_entries,
    read_work_pattern,
)
from planner.crew.inputs.seats import Policy
from planner.domain.notice import Notice, caution
from planner.errors import InputError, suggestion
from planner.settings import Settings
from planner.settings.crew import name_key
from planner.tables import Table, read_table

T = TypeVar("T")

_COLUMNS = {
    "name": ["person", "employee", "employee name", "staff", "staff name", "full name"],
    "role": ["grade", "qualification", "position"],
    "max_hours": ["maximum hours", "max weekly hours", "hours max", "max hours per week"],
    "contracted_hours": ["contract hours", "contracted"],
    "pay_rate": ["rate", "hourly rate", "hourly pay", "wage"],
    "pool": ["home pool"],
    "pools": ["allowed pools", "pools allowed"],
    "shifts": ["allowed shifts", "shifts allowed", "shift types"],
    "leave": ["annual leave", "vacation", "holiday", "holidays"],
    "unavailable": ["not available", "unavailability"],
    "sick": ["sick leave", "sickness"],
    "available": ["availability", "available times", "can work"],
    "request_on": ["requests on", "requested on"],
    "request_off": ["requests off", "requested off"],
    "pinned": ["pinned shifts", "pins", "pin"],
    "pattern": ["rotation", "shift pattern"],
    "pattern_start": ["pattern start date", "rotation start", "line start"],
    "line": ["rota line"],
    "station": ["home station", "base"],
    "partner": ["fixed partner", "crew mate"],
    "not_with": ["never with", "must not ride with"],
}
_TIME_COLUMNS = ("leave", "unavailable", "sick", "request_on", "request_off", "pinned", "available")
_MOST_PEOPLE = 5000  # a week then takes some minutes; a larger service rosters by division
_ALWAYS = ("yes", "y", "true", "always", "any", "all")
_NEVER = ("no", "n", "false", "never", "none")


@dataclass(frozen=True)
class Person:
    """One row of the staff table. Empty ``shifts``, ``pools`` or ``available`` allow them all.

    ``partner`` and ``not_with`` hold names as they are compared, and are mutual. ``line`` is the
    person's line of a rota, as its number and a date in the week that they work it. ``left`` is
    set for someone who worked published shifts and was then taken out of the table.
    """

    name: str
    role: str
    max_hours: float
    contracted_hours: float | None = None
    pay_rate: float | None = None
    pool: str = ""
    pools: tuple[str, ...] = ()
    shifts: tuple[str, ...] = ()
    leave: tuple[TimeEntry, ...] = ()
    unavailable: tuple[TimeEntry, ...] = ()
    sick: tuple[TimeEntry, ...] = ()
    request_on: tuple[TimeEntry, ...] = ()
    request_off: tuple[TimeEntry, ...] = ()
    pinned: tuple[TimeEntry, ...] = ()
    available: tuple[TimeEntry, ...] = ()
    pattern: WorkPattern | None = None
    line: tuple[int, dt.date] | None = None
    station: str = ""
    partner: str = ""
    not_with: frozenset[str] = frozenset()
    left: pd.Timestamp | None = None

    @property
    def away(self) -> tuple[TimeEntry, ...]:
        """The times off other than leave."""
        return *self.unavailable, *self.sick

    @cached_property
    def neutral_leave(self) -> tuple[TimeEntry, ...]:
        """The leave and sickness that average hours leave out. Weekly time off is not such."""
        return tuple(entry for entry in (*self.leave, *self.sick) if entry.first != dt.date.min)

    @cached_property
    def key(self) -> str:
        return name_key(self.name)


@dataclass(frozen=True)
class Staff:
    """Everyone who can be rostered. ``source`` names the table in messages."""

    people: tuple[Person, ...]
    source: str = "staff"
    notices: tuple[Notice, ...] = ()

    def require_known(self, shifts: Iterable[str], pools: Iterable[str], policy: Policy) -> None:
        """Raise an InputError for a shift, or an entry's pool, that is in no roster or setting."""
        known = {
            "shift": sorted({*map(name_key, shifts), *policy.shift_names, DAYS, NIGHTS} - {""}),
            "pool": sorted({*map(name_key, pools), *policy.pools}),
        }
        for person in self.people:
            named = [("shifts", "shift", name) for name in person.shifts]
            if person.pattern:
                named += [("pattern", "shift", n) for day in person.pattern.cycle for n in day]
            for column in _TIME_COLUMNS:
                for entry in getattr(person, column):
                    named += [(column, "shift", entry.shift), (column, "pool", entry.pool)]
            for column, kind, name in named:
                if name and name not in known[kind]:
                    raise InputError(
                        f"{self.source}: {person.name}, column {column}: no {kind} is called "
                        f'"{name}".{suggestion(name, known[kind])} The names are: '
                        f"{', '.join(known[kind])}."
                    )


def read_staff(path: str | Path, settings: Settings) -> Staff:
    """Read a staff table with the columns ``name``, ``role``, ``max_hours`` and optional others."""
    table = read_table(Path(path), columns=_COLUMNS, required=["name", "role", "max_hours"])
    if not 0 < len(table) <= _MOST_PEOPLE:
        raise InputError(f"{path}: {len(table)} people are listed; list 1 to {_MOST_PEOPLE}.")
    policy = Policy.of(settings)
    day_first = policy.rules.day_first
    if day_first is None:
        dated = (*_TIME_COLUMNS, "pattern_start")
        day_first = date_order(cell for column in dated for cell in table.text(column))
    max_hours, contracted = _hours(table, policy)
    rates, rate_notices = _pay_rates(table, policy)
    names = _names(table)
    starts = _each(table, "pattern_start", lambda c: read_date(c, day_first) if c else None)
    columns = zip(
        names,
        _each(table, "role", _filled),
        max_hours,
        contracted,
        rates,
        map(name_key, table.text("pool")),
        map(_words, table.text("pools")),
        map(_words, table.text("shifts")),
        *(_entries(table, column, day_first, policy.zone) for column in _TIME_COLUMNS),
        _patterns(table, starts, policy),
        _lines(table, starts),
        table.text("station"),
        *_company(table, names),
        strict=True,
    )
    unknown = [
        caution("staff_column_unused", file=path, column=header, columns=list(_COLUMNS))
        for header in table.unknown
    ]
    people = tuple(Person(*values) for values in columns)
    return Staff(people, str(path), (*table.notices, *unknown, *rate_notices))


def _each(table: Table, column: str, read: Callable[[str], T]) -> list[T]:
    values = []
    for row, cell in enumerate(table.text(column)):
        try:
            values.append(read(cell))
        except ValueError as error:
            raise table.error(row, column, str(error)) from None
    return values


def _filled(cell: str) -> str:
    if not cell:
        raise ValueError("the cell is empty; fill it in, or delete the row")
    return " ".join(cell.split())


def _words(cell: str) -> tuple[str, ...]:
    words = tuple(name_key(word) for word in re.split(r"[;,|\n]", cell) if word.strip())
    return () if words in (("any",), ("all",)) else words


def _names(table: Table) -> list[str]:
    names, rows = _each(table, "name", _filled), dict[str, int]()
    for row, name in enumerate(names):
        if (first := rows.setdefault(name_key(name), row)) != row:
            problem = (
                f"line {table.lines[first]} has this name too; add something to tell them apart"
            )
            raise table.error(row, "name", problem)
    return names


def _amounts(table: Table, column: str, most: float, remedy: str) -> list[float | None]:
    if column not in table:
        return [None] * len(table)
    values = table.numbers(column, blank=math.nan).tolist()
    for row, value in enumerate(values):
        if value < 0 or value > most:
            raise table.error(row, column, remedy)
    return [None if math.isnan(value) else value for value in values]


def _hours(table: Table, policy: Policy) -> tuple[list[float], list[float | None]]:
    remedy = "write the hours in one week, from 0 to 168"
    contracted, most = _amounts(table, "contracted_hours", 168, remedy), []
    for row, given in enumerate(_amounts(table, "max_hours", 168, remedy)):
        hours = policy.rules.max_hours if given is None else given
        if hours is None:
            raise table.error(row, "max_hours", f"{remedy}, or set max_hours under [crew]")
        if (contracted[row] or 0) > hours:
            problem = f"this is more than max_hours ({hours:g}); change one of them"
            raise table.error(row, "contracted_hours", problem)
        most.append(hours)
    return most, contracted


def _pay_rates(table: Table, policy: Policy) -> tuple[list[float | None], list[Notice]]:
    """Return everyone's rate or no one's: a person with none would be chosen as if free."""
    given = _amounts(table, "pay_rate", 1e9, "write the pay for one hour")
    rates = [policy.rules.pay_rate if rate is None else rate for rate in given]
    known = [(name_key(r), pay) for r, pay in zip(table.text("role"), rates, strict=True) if pay]
    if not known or None not in rates:
        return rates, []
    blank = [row for row, rate in enumerate(rates) if rate is None]
    roles, names = table.text("role"), table.text("name")
    for row in blank:
        alike = [pay for role, pay in known if role == name_key(roles[row])]
        alike = alike or [pay for _, pay in known]
        rates[row] = round(sum(alike) / len(alike), 2)
    return rates, [
        caution("pay_rate_averaged", file=table.path, people=len(blank), first=names[blank[0]])
    ]


def _entries(
    table: Table, column: str, day_first: bool | None, zone: str | None
) -> list[tuple[TimeEntry, ...]]:
    def read(cell: str) -> tuple[TimeEntry, ...]:
        if column == "available" and name_key(cell) in (*_ALWAYS, *_NEVER):
            return (TimeEntry(cell, weekdays=()),) if name_key(cell) in _NEVER else ()
        entries = read_entries(cell, day_first, zone)
        for entry in entries:
            if column == "leave" and entry.names_shifts:
                raise ValueError(
                    f'"{entry.text}" is not a stretch of time; write dates alone, or a start and '
                    'an end such as "2027-01-05 14:00 to 2027-01-08"'
                )
            if column == "unavailable" and entry.opens is not None and entry.closes is None:
                raise ValueError(f'"{entry.text}" has no end; write it as "tue 14:00-24:00"')
            is_long = (entry.closes or 0) - (entry.opens or 0) > 48 * 60
            if column in ("pinned", "request_on") and is_long:
                raise ValueError(f'"{entry.text}" is longer than a shift; list each shift apart')
        return entries

    return _each(table, column, read)


def _patterns(
    table: Table, starts: list[dt.date | None], policy: Policy
) -> list[WorkPattern | None]:
    dates = iter(starts)

    def read(cell: str) -> WorkPattern | None:
        if (start := next(dates)) and cell:
            return read_work_pattern(cell, start, policy)
        if cell:
            raise ValueError("give the date of the pattern's first day in pattern_start")
        return None

    return _each(table, "pattern", read)


def _lines(table: Table, starts: list[dt.date | None]) -> list[tuple[int, dt.date] | None]:
    remedy, lines = "write the number of a line of the rota", list[tuple[int, dt.date] | None]()
    patterns = table.text("pattern")
    for row, number in enumerate(_amounts(table, "line", math.inf, remedy)):
        start = starts[row]
        if number is None:
            lines.append(None)
        elif number % 1 or not number:
            raise table.error(row, "line", remedy)
        elif patterns[row]:
            raise table.error(row, "line", "a person has a line or a pattern; empty one of them")
        elif start is None:
            raise table.error(row, "line", "give a date of the week on that line in pattern_start")
        else:
            lines.append((int(number), start))
    return lines


def _company(table: Table, names: list[str]) -> tuple[list[str], list[frozenset[str]]]:
    """Return each person's fixed partner, and those they must not ride with. One row may say it."""
    keys = [name_key(name) for name in names]
    partners, avoided = dict.fromkeys(keys, ""), {key: set[str]() for key in keys}

    def named(row: int, column: str, texts: Iterable[str]) -> list[str]:
        others = [name_key(text) for text in texts if text.strip()]
        for other in others:
            if other not in partners or other == keys[row]:
                hint = suggestion(other, names[:row] + names[row + 1 :])
                raise table.error(
                    row, column, f'nobody else is called "{other}".{hint}'.rstrip(".")
                )
        return others

    for row, cell in enumerate(table.text("not_with")):
        for other in named(row, "not_with", re.split(r"[;|\n]", cell)):
            avoided[keys[row]].add(other)
            avoided[other].add(keys[row])
    for row, cell in enumerate(table.text("partner")):
        for other in named(row, "partner", [cell]):
            own = keys[row]
            if partners[own] not in ("", other) or partners[other] not in ("", own):
                raise table.error(row, "partner", "one of the two has another partner; keep one")
            if other in avoided[own]:
                raise table.error(row, "partner", "not_with keeps these two apart; keep one")
            partners[own], partners[other] = other, own
    return list(partners.values()), [frozenset(others) for others in avoided.values()]
