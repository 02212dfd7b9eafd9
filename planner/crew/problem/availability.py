"""One person's week: when they may work, for how many hours, and what those hours cost.

`Availability` has the slots that are closed to them and why, and the shifts on either side of the
week. The functions after it give the most that they may work, and what is paid and overtime.
"""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from planner.crew.column_generation.model import (
    LONG_AGO,
    CrewSlot,
    Label,
    Pay,
    WorkLimits,
    wait,
)
from planner.crew.inputs.cells import TimeEntry
from planner.crew.inputs.staff import Person
from planner.crew.problem.postings import RotaPlace
from planner.crew.problem.slots import goes_by, merged, overlap, seats_for, workweek_ends
from planner.domain.timeline import MINUTE, Week
from planner.settings import WHOLE_FLEET
from planner.settings.crew import CrewSettings, name_key

# How far ahead of their average someone with no set days may get, as a share of it: 60 hours
# against 48. Without this the cheapest people would spend a period's hours in its first weeks.
_LEAD = 0.25
_WEEK = 7 * 24 * 60


def limits_of(rules: CrewSettings) -> WorkLimits:
    """Return the rules that hold for everyone."""
    return WorkLimits(
        rest_minutes=math.ceil(rules.min_rest_hours * 60 - 1e-6),
        weekly_rest_minutes=math.ceil(rules.weekly_rest_hours * 60 - 1e-6),
        max_run=rules.max_shifts_in_a_row,
        max_night_run=rules.max_nights_in_a_row,
        max_of_shift=tuple((name_key(name), n) for name, n in rules.max_shifts_of_type.items()),
        forbidden=frozenset((name_key(a), name_key(b)) for a, b in rules.forbidden_successions),
    )


@dataclass(frozen=True)
class Availability:
    """``slots`` are all those of the week.

    ``earlier`` are those that the person worked before it, and ``later`` those that they are bound
    to after it. ``begun`` are those of the week that they have already worked or started. ``place``
    is their place in a rota. The rosters are known from the minute ``known_from``.
    """

    person: Person
    slots: Sequence[CrewSlot]
    week: Week
    rules: CrewSettings
    earlier: Sequence[CrewSlot] = ()
    later: Sequence[CrewSlot] = ()
    place: RotaPlace | None = None
    begun: Sequence[CrewSlot] = ()
    known_from: int = 0

    @cached_property
    def worked(self) -> tuple[CrewSlot, ...]:
        """The slots that can no longer change, in order."""
        return *self.earlier, *self.begun

    @cached_property
    def closed(self) -> dict[int, str]:
        """The slots that the person is not given whatever else they do, each with its rule."""
        person, rules = self.person, self.rules
        roles = set(seats_for(person, rules))
        pools = person.pools and (*person.pools, person.pool)
        pools = pools or (() if rules.share_pools or not person.pool else (person.pool,))
        leave, away = (
            {n for entry in entries for n in self.touched_by(entry)}
            for entries in (person.leave, person.away)
        )
        offered, latest_end = self._offered(), self._latest_end()
        weekends = {w for w in self._weekends if self._too_many_weekends({w})}
        is_kept_to_pattern = person.pattern and rules.strict_patterns and not rules.overtime_cover
        closed = {}
        for n, slot in enumerate(self.slots):
            if person.left:
                closed[n] = "name"
            elif roles.isdisjoint(slot.seats):
                closed[n] = "role"
            elif n in leave or n in away:
                closed[n] = "leave" if n in leave else "unavailable"
            elif person.available and n not in offered:
                closed[n] = "available"
            elif pools and slot.pool not in (*pools, WHOLE_FLEET):
                closed[n] = "pool"
            elif person.shifts and not goes_by(slot, person.shifts):
                closed[n] = "shifts"
            elif slot.weekend in weekends:
                closed[n] = "max_weekends_in_a_row"
            elif slot.end > latest_end:
                closed[n] = "next_week"
            elif is_kept_to_pattern and n not in self.own:
                closed[n] = "pattern"
        return closed

    def barred(self, slot: int) -> str | None:
        """Return the rule that closes a slot even to a pin or a swap, which override a pattern."""
        rule = self.closed.get(slot)
        return None if rule == "pattern" else rule

    @cached_property
    def own(self) -> frozenset[int]:
        """The slots that fit the person's pattern or rota line."""
        if not (self.place or self.person.pattern):
            return frozenset()
        return frozenset(n for n, slot in enumerate(self.slots) if self.is_own(slot))

    def is_own(self, slot: CrewSlot, days_on: int = 0) -> bool:
        """Say whether a slot, or its like so many days on, fits the person's pattern or line."""
        if self.place:
            return self.place.fits(slot, self.week.day(slot.day + days_on))
        pattern, days = self.person.pattern, range(slot.day + days_on, slot.last_day + days_on + 1)
        return bool(pattern and all(goes_by(slot, pattern.on(self.week.day(n))) for n in days))

    def is_relief(self, day: int) -> bool:
        """Say whether the person's rota line on a day is one that takes whatever needs cover."""
        return bool(self.place and self.place.line_on(self.week.day(day)).is_relief)

    @property
    def has_set_days(self) -> bool:
        return bool(self.place or (self.person.pattern and self.rules.strict_patterns))

    @cached_property
    def share_present(self) -> float:
        """The share of the week that is not leave."""
        return self.shares_outside(self.person.leave, [0, self.week.minute_of(self.week.end)])[0]

    def shares_outside(self, entries: Sequence[TimeEntry], edges: Sequence[int]) -> list[float]:
        """Return the share of the time between each two minutes that no entry covers."""
        first, last = (minute // (24 * 60) for minute in (edges[0], edges[-1]))
        days = Week(self.week.day(first - 1), self.week.zone, last - first + 2)
        away = self._stretches(entries, days)
        return [
            1 - sum(overlap(*stretch, opens, closes) for stretch in away) / (closes - opens)
            for opens, closes in pairwise(edges)
        ]

    @property
    def max_weekends(self) -> int | None:
        """A week that starts in mid-weekend touches two, of which only one may be left."""
        allowed = {weekend for weekend in self._weekends if not self._too_many_weekends({weekend})}
        return 1 if self._too_many_weekends(allowed) else None

    def past(self, limits: WorkLimits) -> tuple[Label, int]:
        """Return the label after the work so far, and when the last of it ended."""
        label = Label()
        for slot in self.worked:
            run, nights = (label.run, label.night_run) if slot.day <= label.last_day + 1 else (0, 0)
            nights = nights + 1 if slot.night and limits.max_night_run is not None else 0
            shift = slot.shift if any(slot.shift == a for a, _ in limits.forbidden) else ""
            label = Label(0, slot.last_day, run + 1, nights, shift)
        morning = wait(label, 0, limits)
        assert isinstance(morning, Label)  # a run that ended before day 0 is never too short
        counted = (slot.shift for slot in self.begun if slot.shift in dict(limits.max_of_shift))
        morning = morning._replace(counted_shifts=tuple(sorted(counted)))
        last_end = max((slot.end for slot in self.worked), default=LONG_AGO)
        return morning, last_end if last_end + limits.rest_minutes > 0 else LONG_AGO

    @property
    def longest_rest_so_far(self) -> int:
        """The most minutes off in the week before a shift that has begun."""
        longest, free_since = 0, max((0, *(slot.end for slot in self.earlier)))
        for slot in self.begun:
            longest, free_since = max(longest, slot.start - free_since), max(free_since, slot.end)
        return longest

    @property
    def future(self) -> tuple[CrewSlot, ...]:
        """The run of shifts after the week that one within it could join."""
        run, last_day = [], max((slot.last_day for slot in self.slots), default=0)
        for slot in self.later:
            if slot.day > last_day + 1:
                break
            run.append(slot)
            last_day = max(last_day, slot.last_day)
        return tuple(run)

    def touched_by(self, entry: TimeEntry) -> set[int]:
        """Return the slots that an entry names, or that run into its time."""
        if entry.names_shifts:
            return {n for slots in self.named_by(entry).values() for n in slots}
        return {
            n
            for opens, closes in self._stretches([entry])
            for n, slot in enumerate(self.slots)
            if slot.start < closes and opens < slot.end
        }

    def named_by(self, entry: TimeEntry, first_day: int = 0) -> dict[dt.date, list[int]]:
        """Return the slots that would fulfil an entry, for each of its dates in seven days."""
        week, found = self.week, {}
        for day in entry.dates(week.day(first_day), week.day(first_day + 6)):
            opens, closes = map(week.minute_of, entry.span(day, week.zone))
            if entry.closes is not None:
                found[day] = [
                    n
                    for n, slot in enumerate(self.slots)
                    if opens <= slot.start < slot.end <= closes
                ]
                continue
            found[day] = [
                n
                for n, slot in enumerate(self.slots)
                if slot.day == (day - week.first_day).days
                and entry.opens in (None, slot.clock)
                and (not entry.shift or goes_by(slot, [entry.shift]))
                and entry.pool in ("", slot.pool)
            ]
        return found

    def _offered(self) -> set[int]:
        """Return the slots that ``available`` names, or that lie wholly within its times."""
        entries = self.person.available
        named = {n for entry in entries if entry.names_shifts for n in self.touched_by(entry)}
        return named | {
            n
            for opens, closes in self._stretches(e for e in entries if not e.names_shifts)
            for n, slot in enumerate(self.slots)
            if opens <= slot.start and slot.end <= closes
        }

    def _stretches(
        self, entries: Iterable[TimeEntry], days: Week | None = None
    ) -> Sequence[tuple[int, int]]:
        """Return the entries' times in minutes, with those that touch made one."""
        spans = (span for entry in entries for span in entry.spans(days or self.week))
        return merged(
            (self.week.minute_of(start), self.week.minute_of(end)) for start, end in spans
        )

    def _latest_end(self) -> float:
        """Return the minute by which work must end, to leave the next week its rests."""
        if not self.later:
            return math.inf
        limits, first = limits_of(self.rules), self.later[0].start
        opens, closes = (self.week.minute_of(self.week.at(day, 0)) for day in (7, 14))
        shifts = [slot for slot in self.later if slot.start < closes]
        rests = [b.start - a.end for a, b in pairwise(shifts)]
        rests += [closes - slot.end for slot in shifts[-1:]]
        if shifts and max(rests) < limits.weekly_rest_minutes <= first - opens:
            return first - max(limits.rest_minutes, limits.weekly_rest_minutes)
        return first - limits.rest_minutes

    @cached_property
    def _weekends(self) -> set[int]:
        if self.rules.max_weekends_in_a_row is None:
            return set()
        return {slot.weekend for slot in self.slots if slot.weekend is not None}

    def _too_many_weekends(self, added: set[int]) -> bool:
        most = self.rules.max_weekends_in_a_row
        if most is None:
            return False
        worked = added | {slot.weekend for slot in (*self.worked, *self.later)}
        firsts = {weekend - n for weekend in added for n in range(most + 1)}
        return any(all(first + n in worked for n in range(most + 1)) for first in firsts)


def usual_minutes(member: Availability) -> int:
    """Return the most for a week or, with a reference period, for its average week."""
    return math.floor(min(member.person.max_hours, member.rules.max_hours or 168) * 60 + 1e-6)


def max_minutes(member: Availability, is_paced: bool) -> int:
    """Return the most minutes still to work that keep every reference period within its average.

    Leave and sickness are neutral in the average (Directive 2003/88/EC, article 16(b)): a period
    allows the usual hours for the share of it that is neither.
    """
    usual, weeks, week = usual_minutes(member), member.rules.reference_weeks, member.week
    most: float = usual
    if weeks > 1:
        numbers = range(1 - weeks, weeks)
        edges = [week.minute_of(week.at(7 * n, 0)) for n in (*numbers, weeks)]
        shares = member.shares_outside(member.person.neutral_leave, edges)
        spare = {n: usual * share for n, share in zip(numbers, shares, strict=True)}
        for slot in (*member.earlier, *member.later):
            if slot.day // 7 in spare:
                spare[slot.day // 7] -= slot.end - slot.start
        most = min(sum(spare[last - n] for n in range(weeks)) for last in range(weeks))
        most = min(most, member.rules.max_hours_in_one_week * 60)
        if is_paced:
            known = (n for n in range(1 - weeks, 0) if edges[n + weeks - 1] >= member.known_from)
            most = min(most, usual * (1 + _LEAD) + min(sum(spare[n] for n in known), 0))
    return max(0, math.floor(most + 1e-6) - _minutes(member.begun))


def pay_terms(member: Availability, per_hour: float, ahead: float = 0) -> Pay:
    """Return the pay for the rest of a week, for someone so many minutes ``ahead`` of contract.

    With ``overtime_after_hours``, each minute counts in the fixed workweek in which it falls
    (29 CFR 778.103 to 778.105), after those that earlier shifts have put there. That holds for
    overtime and for contracted hours alike.
    """
    rules, end = member.rules, member.week.minute_of(member.week.end)
    spans = list(pairwise(workweek_ends(member.week, rules, range(-1, 3))))
    room = overtime_room(member, member.worked)
    due, later = _due(member, 0, end) - _minutes(member.begun), list[float]()
    if spans and member.person.contracted_hours and not lacks_last_week(member):
        # A long work period's contracted hours fall due week by week, or they would go at once.
        due, *later = (
            _due(member, max(opens, member.known_from), min(closes, max(opens + _WEEK, end)))
            - _minutes(member.worked, opens, closes)
            for opens, closes in spans
        )
    due = max(due - ahead, 0)
    return Pay(
        per_hour / 60,
        due,
        due if member.person.contracted_hours else math.inf,
        rules.overtime_premium,
        workweeks=room,
        paid_later=tuple(max(minutes, 0) for minutes in later),
    )


def overtime_room(member: Availability, worked: Sequence[CrewSlot]) -> tuple[float, ...]:
    """Return the minutes left before overtime in each workweek that the week's shifts can reach."""
    return tuple(
        max(0, (member.rules.overtime_after_hours or 0) * 60 - _minutes(worked, *span))
        for span in pairwise(workweek_ends(member.week, member.rules, range(-1, 3)))
    )


def lacks_last_week(member: Availability) -> bool:
    """Say whether the week must stand in for an unknown one before it, to make up a workweek."""
    return member.known_from >= 0 and member.rules.work_period_days == 7


def settled_minutes(member: Availability, line: Sequence[CrewSlot], stand_in: int) -> float:
    """Return the minutes beyond the contract, or short of it, that are settled in a week.

    They are those of the week itself or, if overtime goes by workweeks, of the one that ends in
    it. A longer work period that began before the known rosters cannot be settled. If the week
    `lacks_last_week`, the person is taken to have worked ``stand_in`` minutes before it.
    """
    week, left = member.week, member.person.left
    opens, closes, worked = 0, week.minute_of(week.end), _minutes(line)
    if ends := workweek_ends(week, member.rules, (-1, 0)):
        if ends[1] > closes or (ends[0] < member.known_from and not lacks_last_week(member)):
            return 0
        opens, closes = ends
        worked = _minutes((*member.earlier, *line), *ends) + stand_in * lacks_last_week(member)
    due = _due(member, opens, closes)
    if left:  # a contract runs to the end of the day of leaving, and its end makes no overtime
        gone = week.minute_of(week.at(((left - MINUTE).date() - week.first_day).days + 1, 0))
        due = max(_due(member, opens, min(closes, gone)), min(worked, due))
    return worked - due


def _due(member: Availability, opens: int, closes: int) -> float:
    """Return the contracted minutes between two minutes. Leave takes its share off them."""
    if not member.person.contracted_hours or closes <= opens:
        return 0
    first, last = (member.week.instant(minute).tz_localize(None) for minute in (opens, closes))
    (present,) = member.shares_outside(member.person.leave, (opens, closes))
    return float(member.person.contracted_hours * 60 * present * ((last - first) / MINUTE / _WEEK))


def _minutes(slots: Sequence[CrewSlot], opens: int = LONG_AGO, closes: int = -LONG_AGO) -> int:
    return sum(overlap(slot.start, slot.end, opens, closes) for slot in slots)
