"""Puts a circulation's days in order, with free weekends and hours spread evenly.

Hierholzer's algorithm gives one Euler circuit. Any other can be reached by transpositions: where
two stretches run between the same two states, they may change places (Ukkonen 1992). Every circuit
keeps the automaton's rules, so a seeded descent over transpositions only has to mind evenness.
"""

import random
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from planner.arrays import Ints
from planner.rota.automaton import Arc
from planner.rota.rules import Rules
from planner.rota.values import Days

_TRIES_PER_LINE = 150  # beyond this the descent seldom gains
_MOST_TRIES = 12_000  # about a second
_HOURS_WINDOW = 4  # weeks, about a pay period, over which hours should be even


def in_even_order(arcs: Sequence[Arc], rules: Rules) -> Days:
    """Return the days of a connected circulation as one cycle from a Monday."""
    circuit = _euler_circuit(arcs)
    states = np.array([arc.tail for arc in circuit])
    minutes = np.array([arc.duty.minutes if arc.duty else 0 for arc in circuit])
    at_weekend = np.array([bool(arc.duty) and arc.weekday in rules.weekend for arc in circuit])

    def unevenness(order: Ints) -> tuple[float, ...]:
        return _unevenness(minutes[order], at_weekend[order], rules)

    chance, order = random.Random(0), np.arange(len(circuit))
    least = unevenness(order)
    for _ in range(min(_TRIES_PER_LINE * len(circuit) // 7, _MOST_TRIES)):
        other = _transposed(order, states[order], chance)
        if other is not None and (measure := unevenness(other)) <= least:
            order, least = other, measure
    return tuple(circuit[at].duty for at in order)


def _euler_circuit(arcs: Sequence[Arc]) -> list[Arc]:
    leaving = defaultdict(list)
    for arc in arcs:
        leaving[arc.tail].append(arc)
    trail, circuit = [leaving[next(arc.tail for arc in arcs if arc.weekday == 0)].pop()], []
    while trail:
        if onward := leaving[trail[-1].head]:
            trail.append(onward.pop())
        else:
            circuit.append(trail.pop())
    return circuit[::-1]


def _transposed(order: Ints, states: Ints, chance: random.Random) -> Ints | None:
    """Swap days [a, b) with [c, d), where a and c share a state and so do b and d."""
    states = np.append(states, states[0])
    a = chance.randrange(len(order))
    if not len(twins := np.flatnonzero(states[a + 1 : -1] == states[a]) + a + 1):
        return None
    c = twins[chance.randrange(len(twins))]
    b = chance.randint(a + 1, c)
    if not len(twins := np.flatnonzero(states[c + 1 :] == states[b]) + c + 1):
        return None
    d = twins[chance.randrange(len(twins))]
    return np.concatenate([order[:a], order[c:d], order[b:c], order[a:b], order[d:]])


def _unevenness(minutes: Ints, at_weekend: np.ndarray, rules: Rules) -> tuple[float, ...]:
    """Return, most important first, what the descent makes small.

    That is the minutes over the reference period's limit, the squared gaps between free weekends,
    and the squared hours of every few weeks.
    """
    weekly = minutes.reshape(-1, 7).sum(axis=1)
    weeks, most_hours = rules.reference_period
    over = np.maximum(_rolling(weekly, weeks) - 60 * most_hours * weeks, 0).sum()
    weekends = np.roll(at_weekend, 6 - rules.last_weekend_day).reshape(-1, 7).any(axis=1)
    free = np.flatnonzero(~weekends)
    gaps = np.diff(free, append=free[:1] + len(weekly))
    return over, (gaps**2).sum(), (_rolling(weekly, _HOURS_WINDOW) ** 2).sum()


def _rolling(weekly: Ints, weeks: int) -> Ints:
    """Return the sum of each ``weeks`` in a row, round the cycle."""
    sums = np.append(0, np.cumsum(np.resize(weekly, len(weekly) + weeks - 1)))
    return sums[weeks:] - sums[:-weeks]
