"""One person's week: the slots closed to them and why, their pay and their past."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from planner.crew.column_generation.model import LONG_AGO, Label, Limits, Pay, Slot, seats_open_to
from planner.crew.column_generation.rules import wait
from planner.crew.inputs.staff import Person
from planner.crew.inputs.time_entries import TimeEntry
from planner.crew.problem.slots import clock_minutes, goes_by
from planner.settings import WHOLE_FLEET
from planner.settings.crew import CrewSettings, name_key
from planner.timeline import Week


@dataclass(frozen=True)
class Availability:
    """``slots`` are all those of the week, and ``earlier`` those that the person worked before."""

    person: Person
    slots: Sequence[Slot]
    earlier: Sequence[Slot]
    week: Week
    rules: CrewSettings

    @cached_property
    def closed(self) -> dict[int, str]:
        """The slots that the person cannot work whatever else they do, each with its rule."""
        person, rules = self.person, self.rules
        roles = seats_open_to(name_key(person.role), [name_key(role) for role in rules.roles])
        pools = person.pools and (*person.pools, person.pool)
        pools = pools or (() if rules.share_pools or not person.pool else (person.pool,))
        leave = {n for entry in person.leave for n in self.touched_by(entry)}
        away = {n for entry in person.unavailable for n in self.touched_by(entry)}
        closed = {}
        for n, slot in enumerate(self.slots):
            broken = {
                "role": not any(role in slot.seats for role in roles),
                "leave": n in leave,
                "unavailable": n in away,
                "pool": pools and slot.pool not in (*pools, WHOLE_FLEET),
                "shifts": person.shifts and not goes_by(slot, person.shifts),
                "pattern": person.pattern and rules.strict_patterns and n not in self.in_pattern,
                "max_weekends_in_a_row": slot.weekend is not None
                and self._too_many_weekends({slot.weekend}),
            }
            if rule := next((rule for rule, is_broken in broken.items() if is_broken), None):
                closed[n] = rule
        return closed

    @cached_property
    def in_pattern(self) -> frozenset[int]:
        if not (pattern := self.person.pattern):
            return frozenset()
        return frozenset(
            n
            for n, slot in enumerate(self.slots)
            if all(
                goes_by(slot, pattern.on(self.week.day(day)))
                for day in range(slot.day, slot.last_day + 1)
            )
        )

    @property
    def max_minutes(self) -> int:
        return math.floor(min(self.person.max_hours, self.rules.max_hours or 168) * 60 + 1e-6)

    @cached_property
    def share_present(self) -> float:
        """The share of the week that is not leave."""
        minutes, away = self.week.minute_of(self.week.end), set[int]()
        for entry in self.person.leave:
            for opens, closes in self._stretches(entry):
                away.update(range(max(opens, 0), min(closes, minutes)))
        return 1 - len(away) / minutes

    def pay(self, per_hour: float) -> Pay:
        """Return the person's pay. Leave takes its share off the contracted hours."""
        contracted = (self.person.contracted_hours or 0) * 60 * self.share_present
        overtime_after = contracted if self.person.contracted_hours else math.inf
        if self.rules.overtime_after_hours is not None:
            overtime_after = self.rules.overtime_after_hours * 60
        return Pay(per_hour / 60, contracted, overtime_after, self.rules.overtime_premium)

    @property
    def limits(self) -> Limits:
        rules = self.rules
        weekends = {slot.weekend for slot in self.slots if slot.weekend is not None}
        allowed = {weekend for weekend in weekends if not self._too_many_weekends({weekend})}
        return Limits(
            rest_minutes=math.ceil(rules.min_rest_hours * 60 - 1e-6),
            weekly_rest_minutes=math.ceil(rules.weekly_rest_hours * 60 - 1e-6),
            max_run=rules.max_shifts_in_a_row,
            max_night_run=rules.max_nights_in_a_row,
            # A week that starts in mid-weekend touches two of them.
            max_weekends=1 if self._too_many_weekends(allowed) else None,
            forbidden=frozenset((name_key(a), name_key(b)) for a, b in rules.forbidden_successions),
        )

    @property
    def past(self) -> tuple[Label, int]:
        """The label on the week's first morning, and when the last shift before it ended."""
        limits, label = self.limits, Label()
        for slot in self.earlier:
            run, nights = (label.run, label.night_run) if slot.day <= label.last_day + 1 else (0, 0)
            nights = nights + 1 if slot.night and limits.max_night_run is not None else 0
            shift = slot.shift if any(slot.shift == a for a, _ in limits.forbidden) else ""
            label = Label(0, slot.last_day, run + 1, nights, shift)
        morning = wait(label, 0, limits)
        assert isinstance(morning, Label)  # only a shortest run could make it fail
        last_end = max((slot.end for slot in self.earlier), default=LONG_AGO)
        return morning, last_end if last_end + limits.rest_minutes > 0 else LONG_AGO

    def touched_by(self, entry: TimeEntry) -> set[int]:
        """Return the slots that an entry names, or that run into its time."""
        if entry.names_shifts:
            return {n for slots in self.named_by(entry).values() for n in slots}
        return {
            n
            for opens, closes in self._stretches(entry)
            for n, slot in enumerate(self.slots)
            if slot.start < closes and opens < slot.end
        }

    def named_by(self, entry: TimeEntry) -> dict[dt.date, list[int]]:
        """Return, for each of an entry's dates in the week, the slots that would fulfil it."""
        week, found = self.week, {}
        for day in entry.dates(week.first_day, week.day(6)):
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
                if week.day(slot.day) == day
                and (entry.opens is None or entry.opens == clock_minutes(slot, week))
                and (not entry.shift or goes_by(slot, [entry.shift]))
                and entry.pool in ("", slot.pool)
            ]
        return found

    def _stretches(self, entry: TimeEntry) -> list[tuple[int, int]]:
        minute_of = self.week.minute_of
        return [(minute_of(opens), minute_of(closes)) for opens, closes in entry.spans(self.week)]

    def _too_many_weekends(self, added: set[int]) -> bool:
        most = self.rules.max_weekends_in_a_row
        if most is None:
            return False
        worked = added | {slot.weekend for slot in self.earlier}
        return any(all(last - n in worked for n in range(most + 1)) for last in added)
