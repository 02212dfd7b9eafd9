"""The rotating workforce problem as an integer circulation on the rules' automaton.

With x_a the number of times that the rotation takes arc a, and L its number of lines::

    minimize    L, or for a given L the sum of discomfort_a x_a
    subject to  flow into each state = flow out of it
                sum of x_a over the arcs of a weekday and duty = the shifts of that duty
                sum of x_a over Monday's arcs = L
                sum of x_a over the arcs that free a weekend >= free_weekends L
                x_a whole and not negative

A circulation is one rotation, an Euler circuit, only if its arcs are connected. When they are not,
each part S gets a subtour cut: if there is flow both inside S and outside it, some must leave S.
The problem is that of Musliu, Gaertner and Slany, "Efficient generation of rotating workforce
schedules" (2002).
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planner.rota.automaton import Arc
from planner.rota.values import DutyCounts
from planner.solver import Program

_SAFETY_SECONDS = 300  # searches end by their nodes long before this
_NODES = 2000  # the relaxation is nearly whole, so a search that needs more is hopeless
_CUT_ROUNDS = 10  # for one number of lines; one or two are usual
_LAST_CUT_ROUNDS = 40  # where giving up means no rota at all
_FURTHER_LINES = 3  # a line or two more nearly always lets separate loops join
_COMFORT_NODES = 1  # the heuristics at the root find most of the comfort, and a descent follows
_COMFORT_GAP = 0.05  # finer than the weights of discomfort are known


class Circulation(NamedTuple):
    """``arcs`` holds each arc as often as it is taken, and is empty if nothing was found.

    ``is_proven`` says that no fewer lines would do, or that no rotation exists.
    """

    arcs: list[Arc]
    is_proven: bool

    @property
    def lines(self) -> int:
        return len(self.arcs) // 7


def find_circulation(
    arcs: Sequence[Arc], demand: DutyCounts, lines: range, free_weekends: float
) -> Circulation:
    """Find a connected circulation with a number of lines in ``lines``.

    It has the least discomfort if the arcs have any, and else the fewest lines.
    """
    if not lines:
        return Circulation([], is_proven=True)
    program, count = _program(arcs, demand, lines, free_weekends)
    discomfort = {number: arc.discomfort for number, arc in enumerate(arcs) if arc.discomfort}
    has_fallback = bool(discomfort) or len(lines) > 1
    rounds: Counter[int] = Counter()
    least = lines[0]
    while True:
        solution = program.solve(
            discomfort or {count: 1},
            seconds=_SAFETY_SECONDS,
            gap=_COMFORT_GAP if discomfort else 0,
            nodes=_COMFORT_NODES if discomfort else _NODES,
            method="lean",
        ).unless_error()
        is_proven = solution.status != "limit" and least == lines[0]
        taken = [
            arcs[n] for n, x in enumerate(solution.values[: len(arcs)]) for _ in range(round(x))
        ]
        if not taken or len(parts := _parts(taken)) == 1:
            return Circulation(taken, is_proven)
        for part in parts:
            _add_subtour_cut(program, arcs, part, most_flow=lines[-1])
        rounds[size := len(taken) // 7] += 1
        if rounds[size] == (_CUT_ROUNDS if has_fallback else _LAST_CUT_ROUNDS):
            if size == lines[-1] or len(rounds) > _FURTHER_LINES:
                return Circulation([], is_proven=False)
            least = size + 1
            program.bound(count, least, lines[-1])


def is_relaxation_feasible(
    arcs: Sequence[Arc], demand: DutyCounts, lines: range, free_weekends: float
) -> bool:
    """Say whether fractions of lines, connected or not, could do. If not, no rotation can."""
    if not lines:
        return False
    program, count = _program(arcs, demand, lines, free_weekends)
    return program.solve({count: 1}, seconds=_SAFETY_SECONDS, relaxed=True).status != "infeasible"


def _program(
    arcs: Sequence[Arc], demand: DutyCounts, lines: range, free_weekends: float
) -> tuple[Program, int]:
    """Return the program, whose first variables are the arcs', and the variable L."""
    program = Program()
    balance: dict[int, dict[int, float]] = defaultdict(dict)
    covering = defaultdict(list)
    for arc in arcs:
        flow = program.variable(0, demand[arc.weekday, arc.duty] if arc.duty else lines[-1])
        balance[arc.tail][flow], balance[arc.head][flow] = -1, 1
        covering[arc.weekday, arc.duty].append(flow)
    count = program.variable(lines[0], lines[-1])
    for terms in balance.values():
        program.require(terms, 0, 0)
    for duty, shifts in demand.items():
        program.require(dict.fromkeys(covering[duty], 1), shifts, shifts)
    mondays = {number: 1 for number, arc in enumerate(arcs) if arc.weekday == 0}
    program.require({**mondays, count: -1}, 0, 0)
    if free_weekends:
        free = {number: 1 for number, arc in enumerate(arcs) if arc.frees_weekend}
        program.require({**free, count: -free_weekends}, low=0)
    return program, count


def _parts(taken: Sequence[Arc]) -> list[set[int]]:
    """Return the states of each connected part."""
    tails, heads = np.array([arc[:2] for arc in taken]).T
    size = max(tails.max(), heads.max()) + 1
    _, part = connected_components(coo_array((np.ones(len(taken)), (tails, heads)), (size, size)))
    return [set(tails[part[tails] == number].tolist()) for number in np.unique(part[tails])]


def _add_subtour_cut(program: Program, arcs: Sequence[Arc], part: set[int], most_flow: int) -> None:
    """Require flow out of ``part`` if lines start both in it and outside it.

    Every cycle passes a Monday, so it is enough to look at where Monday's arcs start.
    """
    mondays = [(number, arc.tail in part) for number, arc in enumerate(arcs) if arc.weekday == 0]
    is_used = {}
    for side in (True, False):
        is_used[side] = program.variable(0, 1)
        flows = {number: 1 for number, is_inside in mondays if is_inside == side}
        program.require({**flows, is_used[side]: -most_flow}, -math.inf, 0)
    leaving = {n: 1 for n, arc in enumerate(arcs) if arc.tail in part and arc.head not in part}
    program.require({**leaving, is_used[True]: -1, is_used[False]: -1}, low=-1)
