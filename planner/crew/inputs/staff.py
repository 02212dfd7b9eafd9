"""The staff table: who there is, and what each person may and would like to work."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from planner.crew.inputs.patterns import DAYS, NIGHTS, WorkPattern, read_pattern
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.time_entries import TimeEntry, date_order, read_date, read_entries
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
    "unavailable": ["not available", "unavailability", "sick"],
    "request_on": ["requests on", "requested on"],
    "request_off": ["requests off", "requested off"],
    "pinned": ["pinned shifts", "pins", "pin"],
    "pattern": ["rotation", "shift pattern"],
    "pattern_start": ["pattern start date", "rotation start"],
}
_TIME_COLUMNS = ("leave", "unavailable", "request_on", "request_off", "pinned")
_MOST_PEOPLE = 5000


@dataclass(frozen=True)
class Person:
    """One row of the staff table. Empty ``shifts`` or ``pools`` allow them all."""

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
    request_on: tuple[TimeEntry, ...] = ()
    request_off: tuple[TimeEntry, ...] = ()
    pinned: tuple[TimeEntry, ...] = ()
    pattern: WorkPattern | None = None


@dataclass(frozen=True)
class Staff:
    """Everyone who can be rostered. ``source`` names the table in messages."""

    people: tuple[Person, ...]
    source: str = "staff"
    warnings: tuple[str, ...] = ()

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
    rates, rate_warnings = _pay_rates(table, policy)
    columns = zip(
        _names(table),
        _each(table, "role", _filled),
        max_hours,
        contracted,
        rates,
        map(name_key, table.text("pool")),
        map(_words, table.text("pools")),
        map(_words, table.text("shifts")),
        *(_entries(table, column, day_first, policy.zone) for column in _TIME_COLUMNS),
        _patterns(table, day_first, policy),
        strict=True,
    )
    unknown = [
        f'{path}: the column "{header}" is not used.{suggestion(header, _COLUMNS)}'
        for header in table.unknown
    ]
    people = tuple(Person(*values) for values in columns)
    return Staff(people, str(path), (*table.notes, *unknown, *rate_warnings))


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


def _pay_rates(table: Table, policy: Policy) -> tuple[list[float | None], list[str]]:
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
        f"{table.path}: pay_rate is empty for {len(blank)} staff, such as {names[blank[0]]}, "
        "so the average of their role is used. Fill it in, or set pay_rate under [crew]."
    ]


def _entries(
    table: Table, column: str, day_first: bool | None, zone: str | None
) -> list[tuple[TimeEntry, ...]]:
    def read(cell: str) -> tuple[TimeEntry, ...]:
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


def _patterns(table: Table, day_first: bool | None, policy: Policy) -> list[WorkPattern | None]:
    starts = iter(_each(table, "pattern_start", lambda c: read_date(c, day_first) if c else None))

    def read(cell: str) -> WorkPattern | None:
        if (start := next(starts)) and cell:
            return read_pattern(cell, start, policy)
        if cell:
            raise ValueError("give the date of the pattern's first day in pattern_start")
        return None

    return _each(table, "pattern", read)
