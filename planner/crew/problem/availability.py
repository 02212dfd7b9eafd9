"""One person's week: the slots closed to them and why, and the shifts on either side of it."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from planner.crew.column_generation.model import LONG_AGO, Label, Limits, Slot, seats_open_to
from planner.crew.column_generation.rules import wait
from planner.crew.inputs.staff import Person
from planner.crew.inputs.time_entries import TimeEntry
from planner.crew.problem.rota_lines import RotaPlace
from planner.crew.problem.slots import goes_by, overlap
from planner.domain.timeline import Week
from planner.settings import WHOLE_FLEET
from planner.settings.crew import CrewSettings, name_key


def limits_of(rules: CrewSettings) -> Limits:
    """Return the rules that hold for everyone."""
    return Limits(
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
    slots: Sequence[Slot]
    week: Week
    rules: CrewSettings
    earlier: Sequence[Slot] = ()
    later: Sequence[Slot] = ()
    place: RotaPlace | None = None
    begun: Sequence[Slot] = ()
    known_from: int = 0

    @cached_property
    def worked(self) -> tuple[Slot, ...]:
        """The slots that can no longer change, in order."""
        return *self.earlier, *self.begun

    @cached_property
    def closed(self) -> dict[int, str]:
        """The slots that the person is not given whatever else they do, each with its rule."""
        person, rules = self.person, self.rules
        roles = set(seats_open_to(name_key(person.role), [name_key(role) for role in rules.roles]))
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

    def is_own(self, slot: Slot, days_on: int = 0) -> bool:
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

    def past(self, limits: Limits) -> tuple[Label, int]:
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
    def future(self) -> tuple[Slot, ...]:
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
    ) -> list[tuple[int, int]]:
        """Return the entries' times in minutes, with those that touch made one."""
        joined: list[tuple[int, int]] = []
        for span in sorted(span for entry in entries for span in entry.spans(days or self.week)):
            opens, closes = map(self.week.minute_of, span)
            if joined and opens <= joined[-1][1]:
                opens, closes = joined[-1][0], max(closes, joined.pop()[1])
            joined.append((opens, closes))
        return joined

    def _latest_end(self) -> float:
        """Return the minute by which work must end, to leave the next week its rests."""
        if not self.later:
            return math.inf
        limits, first = limits_of(self.rules), self.later[0].start
        opens, closes = (self.week.minute_of(self.week.at(day, 0)) for day in (7, 14))
        shifts = [slot for slot in self.later if slot.start < closes]
        rests = [b.start - a.end for a, b in pairwise(shifts)] + [
            closes - s.end for s in shifts[-1:]
        ]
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
