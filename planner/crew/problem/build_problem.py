"""Turns one week's seats and staff, and the weeks around it, into the crew problem."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

import pandas as pd

from planner.crew.annealing import Preferences
from planner.crew.column_generation.model import (
    CrewSlot,
    Line,
    Problem,
    Worker,
    broken_rule,
    extended,
)
from planner.crew.inputs.seats import Policy, Seat
from planner.crew.inputs.staff import Staff
from planner.crew.problem.availability import Availability, limits_of, max_minutes, pay_terms
from planner.crew.problem.goals import (
    DEAREST_SHIFT,
    OPEN_HOURS,
    OPEN_SEAT,
    preferences_of,
    slot_prices,
)
from planner.crew.problem.pins import Pin, pins_of, with_pins
from planner.crew.problem.postings import RotaPlace
from planner.crew.problem.slots import slots_of
from planner.domain.run import Progress
from planner.domain.timeline import Week
from planner.settings.crew import name_key

_OVERTIME_FIRST = 3  # hours of the dearest pay for each hour of overtime, when that is the goal


@dataclass(frozen=True)
class Surroundings:
    """All that bears on one week from outside its own seats and staff.

    Attributes
    ----------
    earlier, published, later
        The seats worked before the week, published for it (if any), and published after it.
    upcoming
        Next week's seats, still to be filled, to which people may be pinned.
    changes_from
        Seats that start before this instant have their people already, and stay as they are.
    known_from
        The first day of the earliest week whose roster is known.
    places
        People's places in a rota, by name.
    ahead
        The minutes that people have worked beyond their contract in this reference period.
    """

    earlier: Sequence[Seat] = ()
    published: Sequence[Seat] | None = None
    later: Sequence[Seat] = ()
    upcoming: Sequence[Seat] = ()
    changes_from: pd.Timestamp | None = None
    known_from: dt.date | None = None
    places: Mapping[str, RotaPlace] = field(default_factory=dict)
    ahead: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class WeekProblem:
    """The problem, and what is needed to read its answer. People are in the staff table's order.

    ``slot_of`` numbers the slot of each of the ``seats``, and ``published`` has each person's
    published line, if there is one. Slots before ``first_free_slot`` start before ``changes_from``.
    They have no seats in the problem: what each person has ``begun`` is part of their past there.
    """

    problem: Problem
    seats: Sequence[Seat]
    slot_of: Sequence[int]
    staff: tuple[Availability, ...]
    preferences: tuple[Preferences, ...]
    published: Sequence[Line] | None
    first_free_slot: int
    begun: Sequence[Line]
    changes_from: pd.Timestamp | None

    @property
    def begun_seats(self) -> list[Seat]:
        return [seat for seat in self.seats if self.changes_from and seat.start < self.changes_from]


def build_problem(
    seats: Sequence[Seat], staff: Staff, policy: Policy, week: Week, around: Surroundings
) -> WeekProblem:
    rules, (slots, slot_of) = policy.rules, slots_of(seats, week, policy)
    cutoff = around.changes_from
    first_free = 0 if cutoff is None else sum(s.start < week.minute_of(cutoff) for s in slots)
    begun = {person.key: list[int]() for person in staff.people}
    for n, name in sorted((n, s.person) for s, n in zip(seats, slot_of, strict=True) if s.person):
        begun[name_key(name)].append(n)
    everyone = tuple(
        replace(member, begun=[slots[n] for n in begun[member.person.key]])
        for member in _availabilities(slots, staff, policy, week, around)
    )
    published = _published_lines(around, staff, seats, slot_of)
    is_steady = rules.change_price_hours > 0 and not around.places
    preferences = preferences_of(everyone, is_steady)

    longest = max((slot.end - slot.start for slot in slots), default=1)
    dearest_hour = DEAREST_SHIFT / (longest / 60 * (1 + rules.overtime_premium))
    dearest_rate = max(person.pay_rate or 0 for person in staff.people)
    rates = [
        dearest_hour * ((person.pay_rate or 0) / dearest_rate if dearest_rate else 1)
        for person in staff.people
    ]
    penalty = 0 if rules.goal == "cost" else _OVERTIME_FIRST * dearest_hour / 60
    workers, pins, hour = [], [], fmean(rates)
    progress = Progress("People's rules read", len(everyone))
    for who, member in enumerate(everyone):
        progress.update(who)
        line = None if published is None else published[who]
        held = [n for n in line or () if not member.barred(n)]
        open_to_them = (n for n in range(first_free, len(slots)) if n not in member.closed)
        allowed = frozenset((*held, *open_to_them))
        prices = slot_prices(member, line, preferences[who].requests, hour, is_steady)
        pay = pay_terms(member, rates[who], around.ahead.get(member.person.key, 0))
        own_pins = [_published_first(pin, held) for pin in pins_of(who, member, cutoff)]
        is_free = line is None and not own_pins and not member.has_set_days
        workers.append(
            replace(
                _worker(member, allowed, is_free, is_rerun=line is not None),
                pay=replace(pay, overtime_penalty=penalty),
                prices=tuple(sorted((n, price) for n, price in prices.items() if n in allowed)),
            )
        )
        pins += own_pins
    problem = Problem(
        slots=(
            *(replace(s, seats={}, ambulances=0) for s in slots[:first_free]),
            *slots[first_free:],
        ),
        workers=tuple(workers),
        days=7,
        minutes=week.minute_of(week.end),
        open_costs=tuple(OPEN_SEAT + OPEN_HOURS * (s.end - s.start) / longest for s in slots),
        ranking=tuple(map(name_key, rules.roles)),
    )
    workers = [
        _spared(problem, w) if m.begun else w for w, m in zip(workers, everyone, strict=True)
    ]
    problem = with_pins(replace(problem, workers=tuple(workers)), pins, everyone, staff.source)
    lines = [tuple(line) for line in begun.values()]
    return WeekProblem(
        problem, seats, slot_of, everyone, preferences, published, first_free, lines, cutoff
    )


def first_lines(problem: Problem, *offers: Sequence[Line]) -> tuple[Line, ...]:
    """Return a lawful roster to start from.

    It takes the pins, then each of the ``offers``, then the slots with the largest rewards, and
    then fills the other seats first come, first served.
    """
    lines = tuple(worker.pinned for worker in problem.workers)
    best = [min((price for _, price in worker.prices), default=0) for worker in problem.workers]
    rewarded = [
        tuple(n for n, price in worker.prices if price <= least * 0.7 < 0)
        for worker, least in zip(problem.workers, best, strict=True)
    ]
    for offered in (*offers, rewarded, [range(len(problem.slots))] * len(lines)):
        lines = extended(problem, lines, offered)
    return lines


def _worker(member: Availability, allowed: frozenset[int], is_free: bool, is_rerun: bool) -> Worker:
    """Return a person's rules. Someone who ``is_free`` has no pin, set days or published line."""
    rules = member.rules
    limits = replace(
        limits_of(rules),
        max_weekends=member.max_weekends,
        # A set day must not be rewarded twice, unless shifts may run back to back.
        one_a_day=member.has_set_days and not is_rerun and rules.min_rest_hours > 0,
        min_run=rules.min_shifts_in_a_row if is_free else 1,
        min_days_off=rules.min_days_off_in_a_row if is_free else 1,
    )
    if member.longest_rest_so_far >= limits.weekly_rest_minutes:
        limits = replace(limits, weekly_rest_minutes=0)
    past, last_end = member.past(limits)
    return Worker(
        role=name_key(member.person.role),
        limits=limits,
        allowed=allowed,
        max_minutes=max_minutes(member, is_paced=is_free),
        past=past,
        last_end=last_end,
        future=member.future,
    )


def _spared(problem: Problem, worker: Worker) -> Worker:
    """Give no more work to someone whose shifts so far leave no lawful way to end the week."""
    if not broken_rule(problem, worker, ()):
        return worker
    limits = replace(worker.limits, weekly_rest_minutes=0)
    return replace(worker, limits=limits, max_minutes=0, future=())


def _availabilities(
    slots: Sequence[CrewSlot], staff: Staff, policy: Policy, week: Week, around: Surroundings
) -> tuple[Availability, ...]:
    earlier, later = (worked_slots(seats, week, policy) for seats in (around.earlier, around.later))
    upcoming = slots_of(around.upcoming, week, policy)[0]
    known_from = week.minute_of(Week(around.known_from or week.first_day, week.zone).start)
    everyone = []
    for person in staff.people:
        ahead = Availability(person, upcoming, week, policy.rules)
        pinned = {  # of several shifts that would do, the latest asks least of this week
            upcoming[numbers[-1]]
            for entry in person.pinned
            for numbers in ahead.named_by(entry, first_day=7).values()
            if numbers
        }
        everyone.append(
            replace(
                ahead,
                slots=slots,
                earlier=earlier.get(person.key, ()),
                later=later.get(person.key) or sorted(pinned, key=lambda s: (s.start, s.end)),
                place=around.places.get(person.key),
                known_from=known_from,
            )
        )
    return tuple(everyone)


def worked_slots(seats: Sequence[Seat], week: Week, policy: Policy) -> dict[str, list[CrewSlot]]:
    """Return each person's slots in order, under their name as it is compared."""
    slots, slot_of = slots_of(seats, week, policy)
    worked: dict[str, list[CrewSlot]] = {}
    for number, row in sorted(zip(slot_of, range(len(seats)), strict=True)):
        worked.setdefault(name_key(seats[row].person), []).append(slots[number])
    return worked


def _published_lines(
    around: Surroundings, staff: Staff, seats: Sequence[Seat], slot_of: Sequence[int]
) -> list[Line] | None:
    """Match the published seats still to come to slots. An edited table may have lost columns."""
    if around.published is None:
        return None

    def keys(seat: Seat) -> list[tuple[object, ...]]:
        time = seat.start, seat.end, name_key(seat.pool)
        shift = (*time, name_key(seat.shift))
        return [(*shift, "unit", seat.unit), (*shift, name_key(seat.station)), shift, time]

    numbers = {key: n for seat, n in zip(seats, slot_of, strict=True) for key in keys(seat)}
    lines = {person.key: set[int]() for person in staff.people}
    for seat in around.published:
        if around.changes_from and seat.start < around.changes_from:
            continue
        found = [numbers[key] for key in keys(seat) if key in numbers]
        lines.get(name_key(seat.person), set()).update(found[:1])
    return [tuple(sorted(line)) for line in lines.values()]


def _published_first(pin: Pin, line: Sequence[int]) -> Pin:
    return replace(pin, slots=tuple(sorted(pin.slots, key=lambda slot: slot not in line)))
