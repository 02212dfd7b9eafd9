"""Puts a rotation's days in order, with free weekends and hours spread evenly.

Hierholzer's algorithm turns a connected circulation into one cycle of days. A seeded descent then
tries transpositions: two stretches of days that start on the same weekday, and end on the same
weekday, change places. That keeps each weekday's shifts, and a walk through the automaton tells
whether it keeps the rules and what it does to comfort.
"""

import random
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.arrays import Ints
from planner.domain.run import check_stop
from planner.rota.automaton import Arc
from planner.rota.rules import RotaRules
from planner.rota.values import Days, RotaDuty

_TRIES_PER_LINE = 600  # most fail within a few days; beyond this the descent seldom gains
_MOST_TRIES = 30_000  # about two seconds
_HOURS_WINDOW = 4  # weeks, about a pay period, over which hours should be even


def euler_circuit(arcs: Sequence[Arc]) -> Days:
    """Return the days of a connected circulation as one cycle from a Monday."""
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[arc.tail].append(arc)
    trail, circuit = [leaving[next(arc.tail for arc in arcs if arc.weekday == 0)].pop()], []
    while trail:
        if onward := leaving[trail[-1].head]:
            trail.append(onward.pop())
        else:
            circuit.append(trail.pop().duty)
    return tuple(reversed(circuit))


class _Walk(NamedTuple):
    """A cycle: each day's duty as a number, the state before it, and its discomfort."""

    duties: list[int]
    states: list[int]
    discomfort: list[int]


class _Walker:
    """Runs cycles of days through an automaton."""

    def __init__(self, automaton: Sequence[Arc]) -> None:
        self.duties: list[RotaDuty | None] = list(dict.fromkeys(arc.duty for arc in automaton))
        numbers = {duty: number for number, duty in enumerate(self.duties)}
        self.steps: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        for arc in automaton:
            self.steps[arc.tail][numbers[arc.duty]] = arc.head, arc.discomfort

    def walk(self, duties: list[int], opening: int, known: _Walk, since: int) -> _Walk | None:
        """Return the closed walk from ``opening``, if any. It is ``known`` before day ``since``."""
        states, discomfort = known.states[:since], known.discomfort[:since]
        state = known.states[since] if since else opening
        for duty in duties[since:]:
            if (step := self.steps[state].get(duty)) is None:
                return None
            states.append(state)
            discomfort.append(step[1])
            state = step[0]
        return _Walk(duties, states, discomfort) if state == opening else None

    def may_join(self, walk: _Walk, before: int, after: int) -> bool:
        """A quick test: could the days up to ``before`` go on with the next two from ``after``?"""
        size = len(walk.duties)
        step = self.steps[walk.states[before % size]].get(walk.duties[after % size])
        return step is not None and walk.duties[(after + 1) % size] in self.steps[step[0]]


def in_even_order(days: Days, automaton: Sequence[Arc], rules: RotaRules) -> Days:
    """Improve a lawful cycle of ``days`` on an ``automaton`` that has discomfort."""
    walker, chance = _Walker(automaton), random.Random(0)
    duties, nothing = [walker.duties.index(duty) for duty in days], _Walk([], [], [])
    mondays = dict.fromkeys(arc.tail for arc in automaton if arc.weekday == 0)
    best = next(walk for state in mondays if (walk := walker.walk(duties, state, nothing, 0)))
    minutes = np.array([duty.minutes if duty else 0 for duty in walker.duties])
    least = _unevenness(minutes[best.duties], sum(best.discomfort), rules)
    for _ in range(min(_TRIES_PER_LINE * (len(days) // 7 - 1), _MOST_TRIES)):
        check_stop()
        a, b, c, d = _stretches(len(days), chance)
        joins = [(a, c), (d, a), (b, d)] if b == c else [(a, c), (d, b), (c, a), (b, d)]
        if not all(walker.may_join(best, *join) for join in joins):
            continue
        old = best.duties
        swapped = old[:a] + old[c:d] + old[b:c] + old[a:b] + old[d:]
        if other := walker.walk(swapped, best.states[0], best, a):
            measure = _unevenness(minutes[swapped], sum(other.discomfort), rules)
            if measure <= least:
                # Turning the cycle by a week lets later tries reach across its end.
                best, least = _Walk(*(part[7:] + part[:7] for part in other)), measure
    return tuple(walker.duties[duty] for duty in best.duties)


def _stretches(size: int, chance: random.Random) -> tuple[int, int, int, int]:
    """Draw days [a, b) and [c, d) that can change places. Half the time they are neighbours."""
    a = chance.randrange(size - 7)
    c = chance.randrange(a + 7, size, 7)
    if size - c >= 7 and chance.random() < 0.5:
        return a, c, c, chance.randrange(c + 7, size + 1, 7)
    b = a + chance.randint(1, min(7, size - c))
    return a, b, c, c + b - a


def _unevenness(minutes: Ints, discomfort: int, rules: RotaRules) -> tuple[float, ...]:
    """Return, most important first, what the descent makes small.

    First come the two rules that the automaton cannot hold. Then the discomfort, together with the
    squared gaps between free weekends, which are least when those are evenly spread. Last come the
    squared hours of every few weeks.
    """
    weekly = minutes.reshape(-1, 7).sum(axis=1)
    by_weekend = np.roll(minutes, 6 - rules.last_weekend_day).reshape(-1, 7)
    columns = [(day + 6 - rules.last_weekend_day) % 7 for day in rules.weekend]
    free = np.flatnonzero(~by_weekend[:, columns].any(axis=1))
    gaps = np.diff(free, append=free[0] + len(weekly)) if len(free) else np.array([len(weekly) + 1])
    weeks, most_hours = rules.reference_period
    return (
        max(rules.free_weekends * len(weekly) - len(free), 0),
        np.maximum(_rolling(weekly, weeks) - 60 * most_hours * weeks, 0).sum(),
        discomfort + (gaps**2).sum(),
        (_rolling(weekly, _HOURS_WINDOW) ** 2).sum(),
    )


def _rolling(weekly: Ints, weeks: int) -> Ints:
    """Return the sum of each ``weeks`` in a row, round the cycle."""
    sums = np.append(0, np.cumsum(np.resize(weekly, len(weekly) + weeks - 1)))
    return sums[weeks:] - sums[:-weeks]
