"""The goals other than pay, as costs and rewards for working a slot.

They are in a money in which the dearest shift costs `DEAREST_SHIFT`, and each is set so that it
outweighs those below it.
"""

from collections import defaultdict
from collections.abc import Sequence

from planner.crew.annealing import Request
from planner.crew.column_generation.model import Line, Slot
from planner.crew.problem.availability import Availability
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


def slot_prices(
    member: Availability,
    published: Line | None,
    requests: Sequence[Request],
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


def repeats(slot: Slot, earlier: Slot, weeks: int = 1) -> bool:
    """Say whether a slot is the same shift as one so many weeks earlier."""
    return (slot.day - 7 * weeks, slot.clock, slot.shift, slot.pool) == (
        earlier.day,
        earlier.clock,
        earlier.shift,
        earlier.pool,
    )


def _steadiness(member: Availability, requests: Sequence[Request]) -> dict[int, float]:
    """Return the share of a change that working each slot spares the person."""
    by_day: dict[int, list[Slot]] = {}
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
