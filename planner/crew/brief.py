"""Turns the week's seats, staff, settings and memory into the crew problem and people's wishes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from planner.crew.comfort import Request, Wishes
from planner.crew.memory import Memory
from planner.crew.model import Line, Problem, Slot, Worker
from planner.crew.pins import Pin, pins_of, with_pins
from planner.crew.rules import extended
from planner.crew.seats import Seat, by_person
from planner.crew.slots import SlotKey, slot_key, slots_of
from planner.crew.staff import Staff
from planner.crew.terms import Terms
from planner.settings import Settings
from planner.settings.crew import name_key
from planner.timeline import Week

# Each goal outweighs the next, in a money in which the dearest shift costs DEAREST_SHIFT.
DEAREST_SHIFT = 100
_OPEN_SEAT = 50_000
KEPT_SHIFT = 1000  # a published assignment, or else a day of a pattern
_OPEN_HOURS = 300  # for the longest shift: of two seats, the shorter is left open

_LONGEST_LEAD = 3  # shifts beyond a fair share that one week tries to make up


@dataclass(frozen=True)
class Brief:
    """The problem, and what is needed to read its answer. People are in the staff table's order.

    ``start`` is the lawful part of the published roster, with other seats filled first come, first
    served. Slots before ``first_free_slot`` are over or under way.
    """

    problem: Problem
    numbers: dict[SlotKey, int]
    terms: tuple[Terms, ...]
    wishes: tuple[Wishes, ...]
    start: tuple[Line, ...]
    first_free_slot: int


def write_brief(
    seats: Sequence[Seat],
    staff: Staff,
    settings: Settings,
    week: Week,
    memory: Memory,
    changes_from: pd.Timestamp | None,
) -> Brief:
    keyed = slots_of(seats, week, settings)
    slots, numbers = tuple(keyed.values()), {key: n for n, key in enumerate(keyed)}
    earlier_slots, earlier = slots_of(memory.earlier, week, settings), by_person(memory.earlier)
    everyone = tuple(
        Terms(
            person,
            slots,
            [earlier_slots[slot_key(seat)] for seat in earlier.get(name_key(person.name), [])],
            week,
            settings.crew,
        )
        for person in staff.people
    )
    published = _published_lines(memory, staff, numbers)
    first_free = 0 if changes_from is None else sum(key[0] < changes_from for key in keyed)
    longest = max((slot.end - slot.start for slot in slots), default=1)
    dearest_rate = max(person.pay_rate or 0 for person in staff.people)
    money = DEAREST_SHIFT / (longest / 60 * (1 + settings.crew.overtime_premium))
    workers, pins = [], []
    for who, (terms, line) in enumerate(zip(everyone, published, strict=True)):
        done = [n for n in line if n < first_free and n not in terms.closed]
        allowed = frozenset(
            (*done, *(n for n in range(first_free, len(slots)) if n not in terms.closed))
        )
        rate = (terms.person.pay_rate or 0) / dearest_rate if dearest_rate else 1
        kept = None if memory.published is None else line
        workers.append(_worker(terms, allowed, rate * money, kept))
        pins += [Pin(who, f"the published shift of {week.day(slots[n].day)}", (n,)) for n in done]
        pins += [_published_first(pin, line) for pin in pins_of(who, terms)]
    problem = Problem(
        slots=slots,
        workers=tuple(workers),
        days=7,
        minutes=week.minute_of(week.end),
        open_costs=tuple(_OPEN_SEAT + _OPEN_HOURS * (s.end - s.start) / longest for s in slots),
        ranking=tuple(map(name_key, settings.crew.roles)),
    )
    problem = with_pins(problem, pins, everyone, staff.source)
    start = extended(problem, [worker.pinned for worker in problem.workers], published)
    start = extended(problem, start, [range(len(slots))] * len(workers))
    wishes = _wishes(everyone, problem, has_memory=bool(memory.earlier))
    return Brief(problem, numbers, everyone, wishes, start, first_free)


def _worker(terms: Terms, allowed: frozenset[int], rate: float, published: Line | None) -> Worker:
    """Return a worker who is rewarded for their published line, or else for their pattern."""
    in_pattern = sorted(terms.in_pattern) if terms.rules.strict_patterns else []
    kept = in_pattern if published is None else published
    # A pattern's day must not be rewarded twice, unless shifts may run back to back.
    one_a_day = published is None and bool(in_pattern) and terms.rules.min_rest_hours > 0
    past, last_end = terms.past
    return Worker(
        role=name_key(terms.person.role),
        limits=replace(terms.limits, one_a_day=one_a_day),
        allowed=allowed,
        max_minutes=terms.max_minutes,
        pay=terms.pay(rate),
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


def _wishes(everyone: Sequence[Terms], problem: Problem, has_memory: bool) -> tuple[Wishes, ...]:
    offered = [terms.max_minutes * terms.share_present for terms in everyone]
    load = problem.seat_minutes / max(sum(offered), 1)
    nights = _leads(everyone, lambda slot: slot.night)
    weekends = _leads(everyone, lambda slot: slot.weekend is not None)
    pools = {slot.pool for slot in problem.slots}
    return tuple(
        Wishes(
            requests=_requests(terms),
            pool=terms.person.pool if terms.person.pool in pools else "",
            fair_minutes=offered[who] * load,
            night_lead=nights[who],
            weekend_lead=weekends[who],
            days_before=_days_before(terms) if has_memory else "??",
        )
        for who, terms in enumerate(everyone)
    )


def _days_before(terms: Terms) -> str:
    worked = {day for slot in terms.earlier[-4:] for day in (slot.day, slot.last_day)}
    return "".join("W" if day in worked else "-" for day in (-2, -1))


def _leads(everyone: Sequence[Terms], is_burden: Callable[[Slot], bool]) -> list[float]:
    """Return the burdens that each person has worked beyond their share of past shifts.

    The share is that of the people who work both kinds of shift. A newcomer starts level.
    """
    flexible = [
        len({is_burden(s) for n, s in enumerate(terms.slots) if n not in terms.closed}) == 2
        for terms in everyone
    ]
    past = [
        slot
        for terms, both in zip(everyone, flexible, strict=True)
        if both
        for slot in terms.earlier
    ]
    share = sum(map(is_burden, past)) / max(len(past), 1)
    leads = [sum(is_burden(slot) - share for slot in terms.earlier) for terms in everyone]
    return [max(-_LONGEST_LEAD, min(lead, _LONGEST_LEAD)) for lead in leads]


def _requests(terms: Terms) -> tuple[Request, ...]:
    """Return a request for each day of the week that an entry, or a loose pattern, covers."""
    person, week, requests = terms.person, terms.week, []
    for entry in person.request_on:
        for day, slots in terms.named_by(entry).items():
            requests.append(Request(f'on "{entry.text}" ({day:%a})', frozenset(slots), True))
    for entry in person.request_off:
        for day in entry.dates(week.first_day, week.day(7)):
            if touched := terms.touched_by(replace(entry, first=day, last=day)):
                requests.append(
                    Request(f'off "{entry.text}" ({day:%a})', frozenset(touched), False)
                )
    if person.pattern and not terms.rules.strict_patterns:
        for number in range(7):
            on = bool(person.pattern.on(week.day(number)))
            that_day = frozenset(
                n for n, s in enumerate(terms.slots) if s.day <= number <= s.last_day
            )
            text = f'pattern "{person.pattern.text}" ({week.day(number):%a})'
            requests.append(Request(text, that_day & terms.in_pattern if on else that_day, on))
    return tuple(requests)
