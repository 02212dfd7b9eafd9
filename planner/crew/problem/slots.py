"""Seats on the week's timeline, as the model sees them."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import pandas as pd

from planner.crew.column_generation.model import Slot
from planner.crew.inputs.patterns import DAYS, NIGHTS
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import Seat
from planner.settings.crew import name_key
from planner.timeline import MINUTE, Week, wall_clock

SlotKey = tuple[pd.Timestamp, pd.Timestamp, str, str]

_NIGHT_WORK = pd.Timedelta(hours=3)


def slot_key(seat: Seat) -> SlotKey:
    return seat.start, seat.end, name_key(seat.pool), name_key(seat.shift)


def slots_of(seats: Iterable[Seat], week: Week, policy: Policy) -> dict[SlotKey, Slot]:
    """Group seats into slots, in order of start. They may lie before the week."""
    roles: dict[SlotKey, Counter[str]] = {}
    for seat in seats:
        roles.setdefault(slot_key(seat), Counter())[name_key(seat.role)] += 1
    slots = {}
    for start, end, pool, shift in sorted(roles):
        day = (start.date() - week.first_day).days
        slots[start, end, pool, shift] = Slot(
            shift=shift,
            start=week.minute_of(start),
            end=week.minute_of(end),
            day=day,
            last_day=max(day, (end.date() - week.first_day).days - 1),
            seats=dict(roles[start, end, pool, shift]),
            night=is_night(start, end, policy.pool(pool).night, week.zone),
            weekend=_weekend(start.date(), policy.pool(pool).weekend),
            pool=pool,
        )
    return slots


def goes_by(slot: Slot, names: Iterable[str]) -> bool:
    """Say whether one of ``names`` is the slot's shift, or covers it as "days" or "nights" do."""
    return any(name in (slot.shift, NIGHTS if slot.night else DAYS) for name in names)


def clock_minutes(slot: Slot, week: Week) -> int:
    """Return the slot's start as minutes past midnight on the clock."""
    start = week.instant(slot.start)
    return int(start.hour * 60 + start.minute)


@lru_cache(maxsize=4096)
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
