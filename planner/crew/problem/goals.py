"""The goals other than pay: prices for the search, and preferences for the annealing.

A price is a cost or a reward for working a slot. Prices are in a money in which the dearest shift
costs `DEAREST_SHIFT`, and each is set so that it outweighs those below it. Preferences say what
makes a line good for a person, and choose only among rosters that cost the same.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from planner.crew.annealing import Preferences, Wish
from planner.crew.column_generation.model import CrewSlot, Line
from planner.crew.problem.availability import Availability, usual_minutes
from planner.settings.crew import name_key

OPEN_SEAT = 50_000  # up to fifty published shifts are changed to fill one
KEPT_SHIFT = 1000  # a published shift, or else a day of a pattern or rota line
OPEN_HOURS = 300  # for the longest shift: of two seats, the shorter is left open
TOGETHER = 300  # a shift with a fixed partner
DAY_OFF_WORKED = 250  # so that relief staff, however dear, come before people on their days off
DEAREST_SHIFT = 100

_NEAR_MINUTES = 120  # a start that moves by no more than this is half a change
_WEEK_BEFORE_LAST = 0.4  # of a change: enough to bring someone back to their line after leave
_REQUEST = 2.5  # changes: a request is worth the two of a swap
_LONGEST_LEAD = 3  # shifts beyond a fair share that one week tries to make up


def slot_prices(
    member: Availability,
    published: Line | None,
    requests: Sequence[Wish],
    hour: float,
    is_steady: bool,
) -> dict[int, float]:
    """Return a person's price for each slot that has one. ``hour`` is an hour's average pay."""
    prices: dict[int, float] = defaultdict(float)
    if home := name_key(member.person.station):
        for n, slot in enumerate(member.slots):
            prices[n] -= member.rules.away_price_hours * hour * (slot.station == home)
    if member.has_set_days:
        next_start = _next_own_start(member)
        for n, slot in enumerate(member.slots):
            if n in member.own:
                prices[n] -= KEPT_SHIFT * (published is None)
                continue
            prices[n] += DAY_OFF_WORKED * (not member.is_relief(slot.day))
            prices[n] += KEPT_SHIFT * (slot.end + member.rules.min_rest_hours * 60 > next_start)
    elif is_steady and published is None:
        for n, share in _steadiness(member, requests).items():
            prices[n] -= share * member.rules.change_price_hours * hour
    for n in published or ():
        prices[n] = -KEPT_SHIFT  # whatever else is against it, so that a swap stays
    return {n: price for n, price in prices.items() if price}


def repeats(slot: CrewSlot, earlier: CrewSlot, weeks: int = 1) -> bool:
    """Say whether a slot is the same shift as one so many weeks earlier."""
    is_alike = (slot.clock, slot.shift, slot.pool) == (earlier.clock, earlier.shift, earlier.pool)
    return is_alike and slot.day - 7 * weeks == earlier.day


def _steadiness(member: Availability, requests: Sequence[Wish]) -> dict[int, float]:
    """Return the share of a change that working each slot spares the person."""
    by_day: dict[int, list[CrewSlot]] = {}
    for slot in member.earlier:
        by_day.setdefault(slot.day, []).append(slot)
    shares: dict[int, float] = defaultdict(float)
    for n, slot in enumerate(member.slots):
        for last in by_day.get(slot.day - 7, ()):
            if repeats(slot, last):
                shares[n] = 1 if slot.station == last.station else 0.75
            elif slot.pool == last.pool and abs(slot.clock - last.clock) <= _NEAR_MINUTES:
                shares[n] = max(shares[n], 0.5)
        if any(repeats(slot, before, weeks=2) for before in by_day.get(slot.day - 14, ())):
            shares[n] = max(shares[n], _WEEK_BEFORE_LAST)
    if any(day >= -7 for day in by_day):
        usual = tuple(n for n, share in shares.items() if share == 1)
        for request in (request for request in requests if not request.is_granted(usual)):
            for n in request.slots:
                shares[n] += _REQUEST if request.wanted else -_REQUEST
    return shares


def _next_own_start(member: Availability) -> float:
    """Return when the person's own shifts begin next week, if that is like this one."""
    starts = [slot.start for slot in member.slots if slot.day < 2 and member.is_own(slot, 7)]
    return min(starts, default=float("inf")) + member.week.minute_of(member.week.end)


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


def _leads(everyone: Sequence[Availability], is_burden: Callable[[CrewSlot], bool]) -> list[float]:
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


def _requests(member: Availability) -> tuple[Wish, ...]:
    """Return a request for each day of the week that an entry, or a loose pattern, covers."""
    person, week, requests = member.person, member.week, []
    for entry in person.request_on:
        for day, slots in member.named_by(entry).items():
            requests.append(Wish("on", entry.text, day, frozenset(slots), True))
    for entry in person.request_off:
        for day in entry.dates(week.first_day, week.day(7)):
            if touched := member.touched_by(replace(entry, first=day, last=day)):
                requests.append(Wish("off", entry.text, day, frozenset(touched), False))
    if person.pattern and not member.rules.strict_patterns:
        for number in range(7):
            on = bool(person.pattern.on(week.day(number)))
            that_day = frozenset(
                n for n, s in enumerate(member.slots) if s.day <= number <= s.last_day
            )
            wished = that_day & member.own if on else that_day
            requests.append(Wish("pattern", person.pattern.text, week.day(number), wished, on))
    return tuple(requests)
