"""What makes a line good for each person, for the annealing to weigh."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from planner.crew.annealing import Preferences, Request
from planner.crew.column_generation.model import Slot
from planner.crew.problem.availability import Availability
from planner.crew.problem.hours import usual_minutes

_LONGEST_LEAD = 3  # shifts beyond a fair share that one week tries to make up


def preferences_of(everyone: Sequence[Availability], is_steady: bool) -> tuple[Preferences, ...]:
    slots, has_memory = everyone[0].slots, any(member.earlier for member in everyone)
    offered = [usual_minutes(member) * member.share_present for member in everyone]
    work = sum(sum(slot.seats.values()) * (slot.end - slot.start) for slot in slots)
    load = work / max(sum(offered), 1)
    nights = _leads(everyone, lambda slot: slot.night)
    weekends = _leads(everyone, lambda slot: slot.weekend is not None)
    pools = {slot.pool for slot in slots}
    numbers = {member.person.key: who for who, member in enumerate(everyone)}
    return tuple(
        Preferences(
            requests=_requests(member),
            pool=member.person.pool if member.person.pool in pools else "",
            fair_minutes=offered[who] * load,
            night_lead=nights[who],
            weekend_lead=weekends[who],
            days_before=_days_before(member) if has_memory else "??",
            repeats=is_steady and not member.person.pattern,
            avoids=frozenset(numbers[key] for key in member.person.not_with),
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
            requests.append(Request(text, that_day & member.own if on else that_day, on))
    return tuple(requests)
