"""Turns the week's seats, staff, settings and memory into the crew problem and preferences."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from planner.crew.annealing import Preferences, Request
from planner.crew.column_generation.model import Line, Problem, Slot, Worker
from planner.crew.column_generation.rules import extended
from planner.crew.inputs.memory import Memory
from planner.crew.inputs.policy import Policy
from planner.crew.inputs.seats import Seat, by_person
from planner.crew.inputs.staff import Staff
from planner.crew.problem.availability import Availability
from planner.crew.problem.pins import Pin, pins_of, with_pins
from planner.crew.problem.slots import SlotKey, slot_key, slots_of
from planner.settings.crew import name_key
from planner.timeline import Week

# Each goal outweighs the next, in a money in which the dearest shift costs DEAREST_SHIFT.
DEAREST_SHIFT = 100
_OPEN_SEAT = 50_000
KEPT_SHIFT = 1000  # a published assignment, or else a day of a pattern
_OPEN_HOURS = 300  # for the longest shift: of two seats, the shorter is left open

_LONGEST_LEAD = 3  # shifts beyond a fair share that one week tries to make up


@dataclass(frozen=True)
class WeekProblem:
    """The problem, and what is needed to read its answer. People are in the staff table's order.

    ``start`` is the lawful part of the published roster, with other seats filled first come, first
    served. Slots before ``first_free_slot`` are over or under way.
    """

    problem: Problem
    numbers: dict[SlotKey, int]
    staff: tuple[Availability, ...]
    preferences: tuple[Preferences, ...]
    start: tuple[Line, ...]
    first_free_slot: int


def build_problem(
    seats: Sequence[Seat],
    staff: Staff,
    policy: Policy,
    week: Week,
    memory: Memory,
    changes_from: pd.Timestamp | None,
) -> WeekProblem:
    keyed = slots_of(seats, week, policy)
    slots, numbers = tuple(keyed.values()), {key: n for n, key in enumerate(keyed)}
    earlier_slots, earlier = slots_of(memory.earlier, week, policy), by_person(memory.earlier)
    everyone = tuple(
        Availability(
            person,
            slots,
            [earlier_slots[slot_key(seat)] for seat in earlier.get(name_key(person.name), [])],
            week,
            policy.rules,
        )
        for person in staff.people
    )
    published = _published_lines(memory, staff, numbers)
    first_free = 0 if changes_from is None else sum(key[0] < changes_from for key in keyed)
    longest = max((slot.end - slot.start for slot in slots), default=1)
    dearest_rate = max(person.pay_rate or 0 for person in staff.people)
    money = DEAREST_SHIFT / (longest / 60 * (1 + policy.rules.overtime_premium))
    workers, pins = [], []
    for who, (member, line) in enumerate(zip(everyone, published, strict=True)):
        done = [n for n in line if n < first_free and n not in member.closed]
        allowed = frozenset(
            (*done, *(n for n in range(first_free, len(slots)) if n not in member.closed))
        )
        rate = (member.person.pay_rate or 0) / dearest_rate if dearest_rate else 1
        kept = None if memory.published is None else line
        workers.append(_worker(member, allowed, rate * money, kept))
        pins += [Pin(who, f"the published shift of {week.day(slots[n].day)}", (n,)) for n in done]
        pins += [_published_first(pin, line) for pin in pins_of(who, member)]
    problem = Problem(
        slots=slots,
        workers=tuple(workers),
        days=7,
        minutes=week.minute_of(week.end),
        open_costs=tuple(_OPEN_SEAT + _OPEN_HOURS * (s.end - s.start) / longest for s in slots),
        ranking=tuple(map(name_key, policy.rules.roles)),
    )
    problem = with_pins(problem, pins, everyone, staff.source)
    start = extended(problem, [worker.pinned for worker in problem.workers], published)
    start = extended(problem, start, [range(len(slots))] * len(workers))
    preferences = _preferences(everyone, problem, has_memory=bool(memory.earlier))
    return WeekProblem(problem, numbers, everyone, preferences, start, first_free)


def _worker(
    member: Availability, allowed: frozenset[int], rate: float, published: Line | None
) -> Worker:
    """Return a worker who is rewarded for their published line, or else for their pattern."""
    in_pattern = sorted(member.in_pattern) if member.rules.strict_patterns else []
    kept = in_pattern if published is None else published
    # A pattern's day must not be rewarded twice, unless shifts may run back to back.
    one_a_day = published is None and bool(in_pattern) and member.rules.min_rest_hours > 0
    past, last_end = member.past
    return Worker(
        role=name_key(member.person.role),
        limits=replace(member.limits, one_a_day=one_a_day),
        allowed=allowed,
        max_minutes=member.max_minutes,
        pay=member.pay(rate),
        prices=tuple((n, -KEPT_SHIFT) for n in kept if n in allowed),
        past=past,
        last_end=last_end,
    )


def _published_lines(memory: Memory, staff: Staff, numbers: dict[SlotKey, int]) -> list[Line]:
    """Match the published seats to slots. An edited table may have lost the shifts' names."""
    by_time, held = {key[:3]: n for key, n in numbers.items()}, by_person(memory.published or ())
    lines = []
    for person in staff.people:
        keys = map(slot_key, held.get(name_key(person.name), []))
        lines.append(
            tuple(sorted({numbers.get(k, by_time[k[:3]]) for k in keys if k[:3] in by_time}))
        )
    return lines


def _published_first(pin: Pin, line: Line) -> Pin:
    return replace(pin, slots=tuple(sorted(pin.slots, key=lambda slot: slot not in line)))


def _preferences(
    everyone: Sequence[Availability], problem: Problem, has_memory: bool
) -> tuple[Preferences, ...]:
    offered = [member.max_minutes * member.share_present for member in everyone]
    load = problem.seat_minutes / max(sum(offered), 1)
    nights = _leads(everyone, lambda slot: slot.night)
    weekends = _leads(everyone, lambda slot: slot.weekend is not None)
    pools = {slot.pool for slot in problem.slots}
    return tuple(
        Preferences(
            requests=_requests(member),
            pool=member.person.pool if member.person.pool in pools else "",
            fair_minutes=offered[who] * load,
            night_lead=nights[who],
            weekend_lead=weekends[who],
            days_before=_days_before(member) if has_memory else "??",
        )
        for who, member in enumerate(everyone)
    )


def _days_before(member: Availability) -> str:
    worked = {day for slot in member.earlier[-4:] for day in (slot.day, slot.last_day)}
    return "".join("W" if day in worked else "-" for day in (-2, -1))


def _leads(everyone: Sequence[Availability], is_burden: Callable[[Slot], bool]) -> list[float]:
    """Return the burdens that each person has worked beyond their share of past shifts.

    The share is that of the people who work both kinds of shift. A newcomer starts level.
    """
    flexible = [
        len({is_burden(s) for n, s in enumerate(member.slots) if n not in member.closed}) == 2
        for member in everyone
    ]
    past = [
        slot
        for member, both in zip(everyone, flexible, strict=True)
        if both
        for slot in member.earlier
    ]
    share = sum(map(is_burden, past)) / max(len(past), 1)
    leads = [sum(is_burden(slot) - share for slot in member.earlier) for member in everyone]
    return [max(-_LONGEST_LEAD, min(lead, _LONGEST_LEAD)) for lead in leads]


def _requests(member: Availability) -> tuple[Request, ...]:
    """Return a request for each day of the week that an entry, or a loose pattern, covers."""
    person, week, requests = member.person, member.week, []
    for entry in person.request_on:
        for day, slots in member.named_by(entry).items():
            requests.append(Request(f'on "{entry.text}" ({day:%a})', frozenset(slots), True))
    for entry in person.request_off:
        for day in entry.dates(week.first_day, week.day(7)):
            if touched := member.touched_by(replace(entry, first=day, last=day)):
                requests.append(
                    Request(f'off "{entry.text}" ({day:%a})', frozenset(touched), False)
                )
    if person.pattern and not member.rules.strict_patterns:
        for number in range(7):
            on = bool(person.pattern.on(week.day(number)))
            that_day = frozenset(
                n for n, s in enumerate(member.slots) if s.day <= number <= s.last_day
            )
            text = f'pattern "{person.pattern.text}" ({week.day(number):%a})'
            requests.append(Request(text, that_day & member.in_pattern if on else that_day, on))
    return tuple(requests)
