"""Checks a roster against the hard rules.

It shares no code with the model that makes rosters: it starts from the rows of the tables, and
works in timestamps where the model counts minutes, so that one mistake cannot pass both.
"""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import Seat, by_person
from planner.crew.inputs.staff import Person, Staff
from planner.crew.inputs.time_entries import TimeEntry
from planner.errors import suggestion
from planner.settings import WHOLE_FLEET
from planner.settings.crew import ANY_ROLE, name_key
from planner.timeline import HOUR, Week

_DAY = dt.timedelta(days=1)
_SLACK = 1e-7  # hours

Found = Iterator[tuple[str, str]]  # a rule, and how it is broken


@dataclass(frozen=True)
class Breach:
    """A broken rule. ``rule`` is the name of the setting or staff column that sets it."""

    person: str
    rule: str
    detail: str

    def __str__(self) -> str:
        return f"{self.person}: {self.detail} ({self.rule})"


def check_crew(
    seats: Sequence[Seat],
    staff: Staff,
    policy: Policy,
    week: Week,
    earlier: Sequence[Seat] = (),
) -> list[Breach]:
    """Return the rules that a week's ``seats`` break, given those worked ``earlier``."""
    checker = _Checker(policy, week)
    worked, before, breaches = by_person(seats), by_person(earlier), []
    for person in staff.people:
        own, past = worked.pop(name_key(person.name), []), before.get(name_key(person.name), [])
        found = [
            *(breach for seat in own for breach in checker.seat(person, seat)),
            *checker.totals(person, own),
            *checker.rest(own, past),
            *checker.runs(own, past),
            *checker.weekends(own, past),
        ]
        breaches += [Breach(person.name, rule, detail) for rule, detail in found]
    for first, *_ in worked.values():
        hint = suggestion(first.person, (person.name for person in staff.people))
        breaches.append(
            Breach(first.person, "name", f"is not in the staff table.{hint}".rstrip("."))
        )
    return breaches + list(_incomplete_crews(seats, policy))


def _incomplete_crews(seats: Sequence[Seat], policy: Policy) -> Iterator[Breach]:
    """Find ambulances whose rows were deleted or given another role."""
    units: dict[tuple[str, str, pd.Timestamp, str], list[Seat]] = {}
    for seat in seats:
        units.setdefault((seat.pool, seat.unit, seat.start, seat.shift), []).append(seat)
    crews = {key: policy.crew_of(*key) for key in {(s.pool, s.shift) for s in seats}}
    for (pool, unit, _, shift), rows in units.items():
        needed = Counter(name_key(role) for role in crews[pool, shift] or ())
        specific = needed - Counter({ANY_ROLE: needed[ANY_ROLE]})
        if unit and (
            len(rows) < needed.total() or specific - Counter(name_key(s.role) for s in rows)
        ):
            detail = f"{rows[0]} needs a row for each of {', '.join(needed.elements())}"
            yield Breach(f"Unit {unit}", "crew", detail)


class _Checker:
    def __init__(self, policy: Policy, week: Week) -> None:
        self.policy, self.rules, self.week = policy, policy.rules, week
        self._nights: dict[tuple[str, pd.Timestamp, pd.Timestamp], bool] = {}

    def seat(self, person: Person, seat: Seat) -> Found:
        ranking = [name_key(role) for role in self.rules.roles]
        has, needs = name_key(person.role), name_key(seat.role)
        higher = has in ranking and needs in ranking and ranking.index(has) < ranking.index(needs)
        if needs not in (has, ANY_ROLE) and not higher:
            yield "role", f"is {person.role}, but {seat} needs {seat.role}"
        for rule, entries in (("leave", person.leave), ("unavailable", person.unavailable)):
            for entry in entries:
                if self._clashes(entry, seat):
                    yield rule, f'{seat} runs into "{entry.text}"'
        if person.shifts and not self._is_one_of(seat, person.shifts):
            yield "shifts", f"{seat} is not among their shifts, {', '.join(person.shifts)}"
        confined = person.pools or (person.pool and not self.rules.share_pools)
        if confined and name_key(seat.pool) not in (person.pool, *person.pools, WHOLE_FLEET):
            yield "pool", f"{seat} is in the pool {seat.pool}, where they may not work"
        if person.pattern and self.rules.strict_patterns:
            days = pd.date_range(seat.start.date(), _last_day(seat)).date
            if not all(self._is_one_of(seat, person.pattern.on(day)) for day in days):
                yield "pattern", f"{seat} is not in their pattern, {person.pattern.text}"

    def totals(self, person: Person, own: Sequence[Seat]) -> Found:
        hours, most = sum(seat.hours for seat in own), person.max_hours
        most = min(most, self.rules.max_hours or most)
        if hours > most + _SLACK:
            yield "max_hours", f"works {hours:g} hours, and the most is {most:g}"
        for entry in person.pinned:
            for day in entry.dates(self.week.first_day, self.week.day(6)):
                if not any(self._fulfils(entry, day, seat) for seat in own):
                    yield "pinned", f'is pinned to "{entry.text}" on {day}, but does not work it'

    def rest(self, own: Sequence[Seat], past: Sequence[Seat]) -> Found:
        last = max(past, key=lambda seat: seat.end, default=None)
        free_since = max(self.week.start, last.end) if last else self.week.start
        longest = 0.0
        for seat in own:
            if last and (hours := (seat.start - last.end) / HOUR) < 0:
                yield "overlap", f"{seat} starts before {last} ends"
            elif last and hours < self.rules.min_rest_hours - _SLACK:
                least = self.rules.min_rest_hours
                yield (
                    "min_rest_hours",
                    f"rests {hours:g} hours before {seat}; the least is {least:g}",
                )
            longest = max(longest, (seat.start - free_since) / HOUR)
            free_since = max(free_since, seat.end)
            last = seat if last is None or seat.end > last.end else last
        longest = max(longest, (self.week.end - free_since) / HOUR)
        if longest < (least := self.rules.weekly_rest_hours) - _SLACK:
            yield "weekly_rest_hours", f"has {longest:g} hours off at most; the least is {least:g}"

    def runs(self, own: Sequence[Seat], past: Sequence[Seat]) -> Found:
        forbidden = [(name_key(a), name_key(b)) for a, b in self.rules.forbidden_successions]
        most, most_nights = self.rules.max_shifts_in_a_row, self.rules.max_nights_in_a_row
        run: list[Seat] = []
        for seat in (*past, *own):
            run = [*run, seat] if run and seat.start.date() <= _last_day(run[-1]) + _DAY else [seat]
            if seat.start < self.week.start:
                continue
            if len(run) > most:
                yield (
                    "max_shifts_in_a_row",
                    f"{seat} is shift {len(run)} in a row; the most is {most}",
                )
            if most_nights is not None:
                nights = [*map(self._is_night, reversed(run)), False].index(False)
                if nights > most_nights:
                    detail = f"{seat} is night {nights} in a row; the most is {most_nights}"
                    yield "max_nights_in_a_row", detail
            for before, after in pairwise(run[-2:]):
                if (name_key(before.shift), name_key(after.shift)) in forbidden:
                    yield "forbidden_successions", f"{after} follows {before}"

    def weekends(self, own: Sequence[Seat], past: Sequence[Seat]) -> Found:
        if (most := self.rules.max_weekends_in_a_row) is None:
            return
        worked = {self._weekend_of(seat) for seat in (*past, *own)}
        for weekend in sorted(filter(None, {self._weekend_of(seat) for seat in own})):
            count = 1
            while weekend - 7 * count * _DAY in worked:
                count += 1
            if count > most:
                detail = f"the weekend of {weekend} is number {count} in a row; the most is {most}"
                yield "max_weekends_in_a_row", detail

    def _clashes(self, entry: TimeEntry, seat: Seat) -> bool:
        if entry.names_shifts:
            day = seat.start.date()
            return bool(entry.dates(day, day)) and self._fulfils(entry, day, seat)
        return any(seat.start < end and start < seat.end for start, end in entry.spans(self.week))

    def _fulfils(self, entry: TimeEntry, day: dt.date, seat: Seat) -> bool:
        if entry.closes is not None:
            start, end = entry.span(day, self.week.zone)
            return bool(start <= seat.start and seat.end <= end)
        return (
            seat.start.date() == day
            and entry.opens in (None, seat.start.hour * 60 + seat.start.minute)
            and (not entry.shift or self._is_one_of(seat, [entry.shift]))
            and entry.pool in ("", name_key(seat.pool))
        )

    def _is_one_of(self, seat: Seat, names: Sequence[str]) -> bool:
        return (
            name_key(seat.shift) in names or ("nights" if self._is_night(seat) else "days") in names
        )

    def _is_night(self, seat: Seat) -> bool:
        """Count the shift's minutes that the clock puts in the night."""
        if (key := (seat.pool, seat.start, seat.end)) not in self._nights:
            falls, lifts = self.policy.pool(seat.pool).night
            minutes = pd.date_range(seat.start, seat.end, freq="min", inclusive="left")
            since_dusk = (minutes.hour * 60 + minutes.minute - falls) % 1440
            dark = (since_dusk < (lifts - falls) % 1440).sum()
            self._nights[key] = bool(dark >= min(180, len(minutes) / 2))
        return self._nights[key]

    def _weekend_of(self, seat: Seat) -> dt.date | None:
        """Return the first day of the weekend in which a shift starts."""
        days, day = self.policy.pool(seat.pool).weekend, seat.start.date()
        if day.weekday() not in days:
            return None
        first = min((n for n in days if (n + 6) % 7 not in days), default=0)
        return day - (day.weekday() - first) % 7 * _DAY


def _last_day(seat: Seat) -> dt.date:
    """Return the day on which a shift starts, or the last day that it lasts right through."""
    return max(seat.start.date(), seat.end.date() - _DAY)
