"""Checks a roster against the hard rules.

It shares no code with the model that makes rosters: it starts from the rows of the tables, and
works in timestamps where the model counts minutes, so that one mistake cannot pass both.
"""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, groupby, pairwise

import pandas as pd

from planner.crew.inputs.cells import TimeEntry
from planner.crew.inputs.seats import Policy, Seat, by_person
from planner.crew.inputs.staff import Person, Staff
from planner.domain.notice import Notice, note, shortfall
from planner.domain.shifts import Span
from planner.domain.timeline import HOUR, Week
from planner.settings import WHOLE_FLEET
from planner.settings.crew import ANY_ROLE, name_key

_DAY = dt.timedelta(days=1)
_SLACK = 1e-7  # hours

Found = Iterator[tuple[str, Notice]]  # a rule, and how it is broken


@dataclass(frozen=True)
class Breach:
    """A rule that a person, or a unit, breaks.

    ``rule`` is the name of the setting or staff column that sets it, and ``how`` has the figures.
    """

    person: str
    rule: str
    how: Notice


@dataclass(frozen=True)
class CrewCheck:
    """What a check of some weeks' seats found, and whether it knew the shifts on either side.

    ``departures`` leave a pattern or the shortest runs, which a swap may do.
    """

    breaches: tuple[Breach, ...]
    departures: tuple[Breach, ...]
    notices: tuple[Notice, ...]
    seats: tuple[Seat, ...]
    week: Week
    knows_before: bool
    knows_after: bool


def check_crew(
    seats: Sequence[Seat],
    staff: Staff,
    policy: Policy,
    week: Week,
    earlier: Sequence[Seat] = (),
    later: Sequence[Seat] = (),
) -> list[Breach]:
    """Return the rules that the ``seats`` of whole weeks break, beside those before and after."""
    checker, breaches = _Checker(policy, week), []
    worked, before, after = by_person(seats), by_person(earlier), by_person(later)
    for person in staff.people:
        own = worked.pop(person.key, [])
        past, future = before.get(person.key, []), after.get(person.key, [])
        found = [
            *(breach for seat in own for breach in checker.seat(person, seat)),
            *checker.pins(person, own),
            *checker.totals(person, own, [*past, *future]),
            *checker.rest(own, past, future),
            *checker.weekly_rest(own, past, future),
            *checker.runs(own, past, future),
            *checker.weekends(own, [*past, *future]),
        ]
        breaches += [Breach(person.name, rule, how) for rule, how in found]
    names = [person.name for person in staff.people]
    for first, *_ in worked.values():
        how = shortfall("breach_stranger", person=first.person, people=names)
        breaches.append(Breach(first.person, "name", how))
    return [*breaches, *_unfit_crews(seats, staff, policy)]


def departures(seats: Sequence[Seat], staff: Staff, policy: Policy, week: Week) -> list[Breach]:
    """Return where a roster leaves patterns and the shortest runs, as a swap or a pin may."""
    checker, worked = _Checker(policy, week), by_person(seats)
    return [
        Breach(person.name, rule, how)
        for person in staff.people
        for rule, how in checker.customs(person, worked.get(person.key, []))
    ]


def _unfit_crews(seats: Sequence[Seat], staff: Staff, policy: Policy) -> Iterator[Breach]:
    """Find ambulances whose rows were deleted or given another role, or hold the wrong people."""
    avoided = {person.key: person.not_with for person in staff.people}
    units: dict[tuple[str, str, str], list[Seat]] = {}
    for seat in seats:
        if seat.unit:
            units.setdefault((seat.pool, seat.unit, seat.shift), []).append(seat)
    for (pool, unit, shift), rows in units.items():
        needed = Counter(name_key(role) for role in policy.crew_of(pool, shift) or ())
        specific = needed - Counter({ANY_ROLE: needed[ANY_ROLE]})
        for crew in _crews_in_turn(rows):
            if len(crew) < needed.total() or specific - Counter(name_key(s.role) for s in crew):
                how = shortfall(
                    "breach_crew_incomplete", seat=crew[0].mention, roles=needed.elements()
                )
                yield Breach(f"Unit {unit}", "crew", how)
            for one, other in combinations(crew, 2):
                if name_key(other.person) in avoided.get(name_key(one.person), ()):
                    how = shortfall("breach_not_with", other=other.person, seat=other.mention)
                    yield Breach(one.person, "not_with", how)


def _crews_in_turn(rows: Sequence[Seat]) -> Iterator[list[Seat]]:
    """Yield the rows that are on an ambulance after each moment at which one starts or ends."""
    waiting, crew = sorted(rows, key=lambda seat: seat.start, reverse=True), []
    for moment in sorted({time for seat in rows for time in (seat.start, seat.end)}):
        while waiting and waiting[-1].start <= moment:
            crew.append(waiting.pop())
        if crew := [seat for seat in crew if seat.end > moment]:
            yield list(crew)


class _Checker:
    """Each method takes one person's seats in order: their ``own``, and those around them."""

    def __init__(self, policy: Policy, week: Week) -> None:
        self.policy, self.rules, self.week = policy, policy.rules, week

    def seat(self, person: Person, seat: Seat) -> Found:
        where = seat.mention
        if person.left and seat.start >= person.left:
            yield "name", shortfall("breach_after_leaving", seat=where)
        ranking = [name_key(role) for role in self.rules.roles]
        has, needs = name_key(person.role), name_key(seat.role)
        higher = has in ranking and needs in ranking and ranking.index(has) < ranking.index(needs)
        if needs not in (has, ANY_ROLE) and not higher:
            yield "role", shortfall("breach_role", seat=where, has=person.role, needs=seat.role)
        for rule, entries in (("leave", person.leave), ("unavailable", person.away)):
            for entry in entries:
                if self._clashes(entry, seat):
                    yield rule, shortfall("breach_time_off", seat=where, entry=entry.text)
        if person.available and not self._is_offered(person.available, seat):
            times = [entry.text for entry in person.available]
            yield "available", shortfall("breach_not_available", seat=where, entries=times)
        if person.shifts and not self._is_one_of(seat, person.shifts):
            yield "shifts", shortfall("breach_shift_type", seat=where, shifts=person.shifts)
        confined = person.pools or (person.pool and not self.rules.share_pools)
        if confined and name_key(seat.pool) not in (person.pool, *person.pools, WHOLE_FLEET):
            yield "pool", shortfall("breach_pool", seat=where, pool=seat.pool)

    def pins(self, person: Person, own: Sequence[Seat]) -> Found:
        for entry in person.pinned:
            for day in entry.dates(self.week.first_day, self.week.day(self.week.days - 1)):
                if not any(self._fulfils(entry, day, seat) for seat in own):
                    yield "pinned", shortfall("breach_pin", entry=entry.text, day=day)

    def totals(self, person: Person, own: Sequence[Seat], others: Sequence[Seat]) -> Found:
        rules, hours, types = self.rules, defaultdict[int, float](float), Counter[tuple[int, str]]()
        usual, period = min(person.max_hours, rules.max_hours or 168), rules.reference_weeks
        for seat in (*own, *(others if period > 1 else ())):
            hours[self._week_of(seat)] += seat.hours
            types[self._week_of(seat), name_key(seat.shift)] += 1
        rule, most = ("max_hours", usual)
        if period > 1:
            rule, most = "max_hours_in_one_week", rules.max_hours_in_one_week
        weeks = sorted({self._week_of(seat) for seat in own})
        for number in weeks:
            when = self.week.day(7 * number) if self.week.days > 7 else None
            if hours[number] > most + _SLACK:
                yield rule, shortfall("breach_hours", hours=hours[number], week=when, most=most)
            for name, times in rules.max_shifts_of_type.items():
                if (count := types[number, name_key(name)]) > times:
                    how = shortfall(
                        "breach_shifts_of_type", shift=name, times=count, week=when, most=times
                    )
                    yield "max_shifts_of_type", how
        if period == 1 or not weeks:
            return
        # Leave and sickness are neutral in the average (Directive 2003/88/EC, article 16(b)).
        present = {
            n: self._present(person, n) for n in range(weeks[0] - period, weeks[-1] + period)
        }
        totals = {
            first: [sum(each[first + n] for n in range(period)) for each in (hours, present)]
            for first in sorted({number - n for number in weeks for n in range(period)})
        }
        worst = max(totals, key=lambda first: totals[first][0] - usual * totals[first][1])
        worked, counted = totals[worst]
        if worked > usual * counted + _SLACK * period and counted:
            how = shortfall(
                "breach_average_hours",
                hours=worked / counted,
                weeks=period,
                first_day=self.week.day(7 * worst),
                has_leave=counted < period,
                most=usual,
            )
            yield "max_hours", how

    def rest(self, own: Sequence[Seat], past: Sequence[Seat], future: Sequence[Seat]) -> Found:
        last, least = max(past, key=lambda seat: seat.end, default=None), self.rules.min_rest_hours
        for seat in (*own, *future[:1]) if own else ():
            if last and (hours := (seat.start - last.end) / HOUR) < 0:
                yield "overlap", shortfall("breach_overlap", seat=seat.mention, before=last.mention)
            elif last and hours < least - _SLACK:
                how = shortfall("breach_rest", seat=seat.mention, hours=hours, least=least)
                yield "min_rest_hours", how
            last = seat if last is None or seat.end > last.end else last

    def weekly_rest(
        self, own: Sequence[Seat], past: Sequence[Seat], future: Sequence[Seat]
    ) -> Found:
        least, count = self.rules.weekly_rest_hours, self.week.days // 7
        for number in range(count + bool(future)):
            week = Week(self.week.day(7 * number), self.week.zone)
            longest = _longest_rest([*past[-3:], *own, *future], week)
            is_ours = number < count or _longest_rest(future, week) >= least - _SLACK
            if longest < least - _SLACK and is_ours:
                when = week.first_day if count > 1 or number > 0 else None
                how = shortfall("breach_weekly_rest", hours=longest, week=when, least=least)
                yield "weekly_rest_hours", how

    def runs(self, own: Sequence[Seat], past: Sequence[Seat], future: Sequence[Seat]) -> Found:
        forbidden = [(name_key(a), name_key(b)) for a, b in self.rules.forbidden_successions]
        most, most_nights = self.rules.max_shifts_in_a_row, self.rules.max_nights_in_a_row
        start, end, run = self.week.start, self.week.end, list[Seat]()
        for seat in (*past, *own, *future):
            run = [*run, seat] if run and seat.start.date() <= _last_day(run[-1]) + _DAY else [seat]
            if not any(start <= other.start < end for other in run):
                continue
            if len(run) > most:
                how = shortfall("breach_run", seat=seat.mention, length=len(run), most=most)
                yield "max_shifts_in_a_row", how
            if most_nights is not None:
                nights = [*map(self._is_night, reversed(run)), False].index(False)
                if nights > most_nights:
                    how = shortfall(
                        "breach_night_run", seat=seat.mention, length=nights, most=most_nights
                    )
                    yield "max_nights_in_a_row", how
            for before, after in pairwise(run[-2:]):
                if (name_key(before.shift), name_key(after.shift)) in forbidden:
                    how = shortfall("breach_succession", seat=after.mention, before=before.mention)
                    yield "forbidden_successions", how

    def weekends(self, own: Sequence[Seat], others: Sequence[Seat]) -> Found:
        if (most := self.rules.max_weekends_in_a_row) is None:
            return
        worked = {self._weekend_of(seat) for seat in (*others, *own)}
        for weekend in sorted(filter(None, {self._weekend_of(seat) for seat in own})):
            count = 1
            for step in (-7 * _DAY, 7 * _DAY):
                other = weekend + step
                while other in worked:
                    count, other = count + 1, other + step
            if count > most:
                how = shortfall("breach_weekends", weekend=weekend, length=count, most=most)
                yield "max_weekends_in_a_row", how

    def customs(self, person: Person, own: Sequence[Seat]) -> Found:
        rules, worked = self.rules, set[dt.date]()
        for seat in own:
            days = pd.date_range(seat.start.date(), _last_day(seat)).date
            worked.update(days)
            pattern = person.pattern if rules.strict_patterns else None
            if pattern and not all(self._is_one_of(seat, pattern.on(day)) for day in days):
                how = note("departure_from_pattern", seat=seat.mention, pattern=pattern.text)
                yield "pattern", how
        dates = (self.week.day(n) for n in range(self.week.days))
        stretches = [(on, list(run)) for on, run in groupby(dates, key=worked.__contains__)]
        for on, run in stretches[1:-1]:
            rule = "min_shifts_in_a_row" if on else "min_days_off_in_a_row"
            if len(run) < getattr(rules, rule):
                how = note("departure_short_run", length=len(run), is_work=on, first_day=run[0])
                yield rule, how

    def _present(self, person: Person, number: int) -> float:
        """Return the share of a week that is neither leave nor sickness."""
        week = self.week.shifted(number)
        spans = sorted(span for entry in person.neutral_leave for span in entry.spans(week))
        away, reached = 0.0, week.start
        for start, end in spans:
            if (until := min(end, week.end)) > (since := max(start, reached)):
                away, reached = away + (until - since) / HOUR, until
        return float(1 - away / ((week.end - week.start) / HOUR))

    def _week_of(self, seat: Seat) -> int:
        return int((seat.start.date() - self.week.first_day).days // 7)

    def _spans(self, entry: TimeEntry, seat: Seat) -> list[Span]:
        return entry.spans(Week(seat.start.date(), self.week.zone, days=1))

    def _is_offered(self, entries: Sequence[TimeEntry], seat: Seat) -> bool:
        covered = seat.start
        stretches = (entry for entry in entries if not entry.names_shifts)
        for start, end in sorted(span for entry in stretches for span in self._spans(entry, seat)):
            covered = max(covered, end) if start <= covered else covered
        named = any(entry.names_shifts and self._clashes(entry, seat) for entry in entries)
        return named or covered >= seat.end

    def _clashes(self, entry: TimeEntry, seat: Seat) -> bool:
        if entry.names_shifts:
            day = seat.start.date()
            return bool(entry.dates(day, day)) and self._fulfils(entry, day, seat)
        return any(seat.start < end and start < seat.end for start, end in self._spans(entry, seat))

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
        return _is_dark(seat.start, seat.end, self.policy.pool(seat.pool).night, self.week.zone)

    def _weekend_of(self, seat: Seat) -> dt.date | None:
        """Return the first day of the weekend in which a shift starts."""
        days, day = self.policy.pool(seat.pool).weekend, seat.start.date()
        if day.weekday() not in days:
            return None
        first = min((n for n in days if (n + 6) % 7 not in days), default=0)
        return day - (day.weekday() - first) % 7 * _DAY


@lru_cache(maxsize=16384)
def _is_dark(
    start: pd.Timestamp, end: pd.Timestamp, night: tuple[int, int], zone: str | None
) -> bool:
    """Count a shift's minutes that the clock puts in the night.

    ``zone`` tells the cache one instant in two zones apart, which otherwise compare as equal.
    """
    falls, lifts = night
    minutes = pd.date_range(start, end, freq="min", inclusive="left")
    since_dusk = (minutes.hour * 60 + minutes.minute - falls) % 1440
    return bool((since_dusk < (lifts - falls) % 1440).sum() >= min(180, len(minutes) / 2))


def _longest_rest(seats: Sequence[Seat], week: Week) -> float:
    """Return the most hours off in one stretch within a week."""
    free_since, end, longest = week.start, week.end, 0.0
    for seat in seats:
        if seat.start >= end:
            break
        if seat.end > free_since:
            longest, free_since = max(longest, (seat.start - free_since) / HOUR), seat.end
    return float(max(longest, (end - free_since) / HOUR))


def _last_day(seat: Seat) -> dt.date:
    """Return the day on which a shift starts, or the last day that it lasts right through."""
    return max(seat.start.date(), seat.end.date() - _DAY)
