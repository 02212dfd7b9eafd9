"""The manager's limits as rows of the integer program."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from planner.domain.shifts import UnitShift
from planner.roster.choices import Choice, added
from planner.roster.limits import Limits, in_week
from planner.roster.menu import Menu
from planner.solver import Terms

Pool = tuple[Menu, Sequence[Choice]]


@dataclass(frozen=True)
class Cap:
    """An upper limit, with the ``words`` that blame a shortfall on it.

    ``most`` is what the settled shifts leave of it, and is negative if they alone break it.
    """

    words: str
    terms: Terms
    most: float


def counts_by_type(
    menu: Menu, choices: Sequence[Choice]
) -> Iterator[tuple[Terms, int, Cap | None]]:
    """Yield, for each shift type in each week and on each day, its count, fewest and cap."""
    week = menu.horizon.week
    for kind in menu.rules.kinds:
        own = [choice for choice in choices if choice.option.kind is kind]
        standing = [s.start.date() for s in menu.given.base if s.shift == kind.label]
        groups = [("week", group) for group in _by_week(own)]
        groups += [("day", list(group)) for _, group in groupby(own, lambda c: c.option.day)]
        for unit, group in groups:
            terms = added((choice.count, 1) for choice in group)
            if unit == "day":
                taken = standing.count(week.day(group[0].option.day))
            else:
                taken = sum(shift.shift == kind.label for shift in menu.base)
            fewest, most = getattr(kind, f"min_per_{unit}"), getattr(kind, f"max_per_{unit}")
            words = (
                f'the limit on a type of shift (max_per_{unit} = {most} of shift "{kind.label}")'
            )
            yield terms, fewest - taken, None if most is None else Cap(words, terms, most - taken)


def weekly_caps(pools: Sequence[Pool], limits: Limits) -> Iterator[Cap]:
    """Yield the caps on money and hours in each week, for these pools together."""
    choices = [choice for _, own in pools for choice in own]
    for cap in limits.weekly_caps():
        left = cap.most - sum(
            cap.used(shift.cost, shift.hours, menu.rules.seats(shift))
            for menu, _ in pools
            for shift in menu.base
        )
        weeks = [[(c.count, c.option) for c in week] for week in _by_week(choices)]
        for others in zip(*(menu.other_weeks for menu, _ in pools), strict=True):
            weeks.append(
                [
                    (choice.count, other[choice.option.slot])
                    for other, (_, own) in zip(others, pools, strict=True)
                    for choice in own
                    if choice.option.is_this_week and choice.option.slot in other
                ]
            )
        rows = [added((n, cap.used(o.cost, o.hours, o.kind.crew)) for n, o in w) for w in weeks]
        yield from (Cap(cap.words, row, left) for n, row in enumerate(rows) if row not in rows[:n])


def on_duty(pools: Sequence[Pool]) -> Iterator[tuple[Terms, int]]:
    """Yield the shifts on duty at each moment that could be the busiest: chosen, and settled."""
    horizon, choices = pools[0][0].horizon, [choice for _, own in pools for choice in own]
    settled = [shift.span for menu, _ in pools for shift in menu.given.settled]
    spans = {choice.option.span for choice in choices}
    edges = horizon.edges([*settled, *spans])
    periods = {span: horizon.periods(span, edges) for span in spans}
    counts = defaultdict(list)
    for choice in choices:
        for period in periods[choice.option.span]:
            counts[period].append((choice.count, 1))
    # The number on duty rises only when a shift starts.
    starts = [0, *(start for span in {*settled, *spans} for start, _ in horizon.pieces(span))]
    taken = horizon.count(settled, edges)
    for period in np.unique(np.searchsorted(edges, starts)):
        yield added(counts[period]), int(taken[period])


def broken(limits: Limits, rosters: Sequence[tuple[Menu, Sequence[UnitShift]]]) -> list[str]:
    """Name the caps that these pools' shifts break together. Settled ones are to be included."""
    horizon = rosters[0][0].horizon
    everything = [shift for _, shifts in rosters for shift in shifts]
    words = [cap for cap, most in limits.caps_on_duty() if horizon.peak_vehicles(everything) > most]
    for cap in limits.weekly_caps():
        used = sum(
            cap.used(shift.cost, shift.hours, menu.rules.seats(shift))
            for menu, shifts in rosters
            for shift in in_week(shifts, horizon)
        )
        if used > cap.most + 0.005:  # half a cent, for the rounding of prices
            words.append(cap.words)
    return words


def _by_week(choices: Sequence[Choice]) -> list[list[Choice]]:
    """Group the choices that are being planned by week; only a long table has several."""
    weeks = defaultdict(list)
    for choice in choices:
        if choice.option.is_this_week:
            weeks[choice.option.day // 7].append(choice)
    return list(weeks.values())
