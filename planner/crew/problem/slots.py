"""Seats on the week's timeline, as the model sees them."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any, TypeVar

import pandas as pd

from planner.crew.column_generation.model import CrewSlot, seats_open_to
from planner.crew.inputs.cells import DAYS, NIGHTS
from planner.crew.inputs.seats import Policy, Seat
from planner.crew.inputs.staff import Person
from planner.domain.timeline import MINUTE, Week, wall_clock
from planner.settings.crew import CrewSettings, name_key

Moment = TypeVar("Moment", int, pd.Timestamp)

_NIGHT_WORK = pd.Timedelta(hours=3)  # what makes a night worker in Directive 2003/88/EC


def slots_of(
    seats: Sequence[Seat], week: Week, policy: Policy
) -> tuple[tuple[CrewSlot, ...], list[int]]:
    """Group seats into slots, in order of start; also return the number of each seat's slot.

    The seats may lie outside the week. Each part of a seat that changes hands is a slot of its own.
    """
    rows_of: dict[tuple[Any, ...], list[int]] = {}
    for row, seat in enumerate(seats):
        where = name_key(seat.pool), name_key(seat.shift), name_key(seat.station), seat.unit
        rows_of.setdefault((seat.start, seat.end, *where), []).append(row)
    alike: dict[tuple[Any, ...], list[list[int]]] = {}
    for (*shift, _), rows in rows_of.items():
        crew = tuple(sorted(name_key(seats[row].role) for row in rows))
        alike.setdefault((*shift, crew), []).append(rows)
    slots, numbers = list[CrewSlot](), [0] * len(seats)
    boundaries = workweek_ends(week, policy.rules)
    for (start, end, pool, shift, station, crew), ambulances in sorted(alike.items()):
        for row in chain(*ambulances):
            numbers[row] = len(slots)
        day = (start.date() - week.first_day).days
        opens, closes = week.minute_of(start), week.minute_of(end)
        later = [overlap(opens, closes, *span) for span in pairwise((*boundaries, closes))]
        slots.append(
            CrewSlot(
                shift=shift,
                start=opens,
                end=closes,
                day=day,
                last_day=max(day, (end.date() - week.first_day).days - 1),
                seats=dict(Counter(crew * len(ambulances))),
                night=is_night(start, end, policy.pool(pool).night, week.zone),
                weekend=_weekend(start.date(), policy.pool(pool).weekend),
                pool=pool,
                station=station,
                ambulances=len(ambulances),
                clock=start.hour * 60 + start.minute,
                later=tuple(later) if any(later) else (),
            )
        )
    return tuple(slots), numbers


def workweek_ends(week: Week, rules: CrewSettings, numbers: Iterable[int] = (0, 1)) -> list[int]:
    """Return the minutes at which workweeks end; number 0 is the first after the week's start.

    There are none unless overtime goes by the workweek, or by a longer work period in its place.
    """
    if rules.overtime_after_hours is None:
        return []
    length, first = rules.work_period_days * 24 * 60, 0
    if rules.work_period_start:
        first = (rules.work_period_start - dt.datetime.combine(week.first_day, dt.time())) // MINUTE
    elif rules.workweek_start is not None:
        first = rules.workweek_start - week.first_day.weekday() * 24 * 60
    return [week.minute_of(week.at(0, (first % length or length) + n * length)) for n in numbers]


def overlap(start: int, end: int, opens: int, closes: int) -> int:
    return max(0, min(end, closes) - max(start, opens))


def merged(spans: Iterable[tuple[Moment, Moment]]) -> tuple[tuple[Moment, Moment], ...]:
    """Return the same stretches of time in order, with those that touch made one."""
    stretches: list[tuple[Moment, Moment]] = []
    for start, end in sorted(spans):
        if stretches and start <= stretches[-1][1]:
            stretches[-1] = stretches[-1][0], max(end, stretches[-1][1])
        else:
            stretches.append((start, end))
    return tuple(stretches)


def seats_for(person: Person, rules: CrewSettings) -> tuple[str, ...]:
    """Return the roles of the seats that a person may take, highest first."""
    return seats_open_to(name_key(person.role), [name_key(role) for role in rules.roles])


def goes_by(slot: CrewSlot, names: Iterable[str]) -> bool:
    """Say whether one of ``names`` is the slot's shift, or covers it as "days" or "nights" do."""
    return any(name in (slot.shift, NIGHTS if slot.night else DAYS) for name in names)


@lru_cache(maxsize=16384)
def is_night(
    start: pd.Timestamp, end: pd.Timestamp, night: tuple[int, int], zone: str | None
) -> bool:
    """Say whether three hours of a shift, or half of a shorter one, fall in the night."""
    opens, length = night[0], (night[1] - night[0]) % (24 * 60)
    at_night = 0 * MINUTE
    for days in range(-1, (end.date() - start.date()).days + 1):
        falls = wall_clock(start.date(), days * 24 * 60 + opens, zone)
        lifts = wall_clock(start.date(), days * 24 * 60 + opens + length, zone)
        at_night += max(min(end, lifts) - max(start, falls), 0 * MINUTE)
    return bool(at_night >= min(_NIGHT_WORK, (end - start) / 2))


def _weekend(day: dt.date, weekend: tuple[int, ...]) -> int | None:
    """Number the weekend that ``day`` is part of; the next weekend has the next number."""
    if day.weekday() not in weekend:
        return None
    first = next((n for n in weekend if (n - 1) % 7 not in weekend), 0)
    return (day.toordinal() - 1 - first) // 7
