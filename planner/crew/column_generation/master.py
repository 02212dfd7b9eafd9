"""The restricted master problem: how many people of each kind work each line.

This is the set-partitioning form of rostering, solved by column generation (Desrosiers and
Lübbecke, "A primer in column generation", 2005). With kinds of worker k, their lawful lines l, and
places p, each the seats of one role on one slot::

    minimize    sum c[k,l] x[k,l]  +  sum open_cost[p] u[p]
    subject to  sum a[p,k,l] x[k,l] + u[p] - d[p] + sum(d[q], q just above p) = seats[p]   each p
                sum(x[k,l], l) = people[k]                                                 each k
                x whole;  x, u, d >= 0

``c`` is a line's pay and prices, and ``a`` counts its people for whom ``p`` is the highest
place on one of its slots. ``u`` counts open seats, and ``d`` the people who move down to the
next lower role's seats.

There are far too many lines to list, so the program starts with a few. The duals of its place rows
give every other line a reduced cost, and lines whose reduced cost is negative are added.
"""

import math
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from planner.crew.column_generation.model import Place, Vacancies
from planner.crew.column_generation.pricing import Column, DualPoint, Pricing
from planner.solver import Program, Solution

# Duals swing wildly while the program has few lines, so lines are also priced at these shares of
# the way from the best duals so far to the program's own (Wentges smoothing).
DUAL_SMOOTHING = (0.0, 0.02, 0.3, 1.0)
_PATIENCE = 10  # rounds without progress, after which a gap of a hundredth of a seat is left
_SPARE_COLUMNS = 100  # kept beyond one for each row, since a larger program solves slowly
_ASCENT_ROUNDS = 25  # enough for a step to grow 700-fold, from pay to an open seat's cost
_GROW, _SHRINK = 1.3, 0.5


class OutOfTime(Exception):
    """The clock stopped the search."""


@dataclass(frozen=True)
class FractionalRoster:
    """The best roster found when people can be split between lines, and the best duals."""

    value: float
    shares: dict[Column, float]
    point: DualPoint

    @property
    def bound(self) -> float:
        return self.point.bound


@dataclass(frozen=True)
class RestrictedMaster:
    """Chooses lines for some ``people``, counted by kind, in the seats that the others leave free.

    Its costs are those of these people's lines and of the free seats.
    """

    pricing: Pricing
    people: Counter[int]
    free: Vacancies
    deadline: float

    def relax(
        self,
        known: Iterable[Column],
        duals: dict[Place, float],
        *,
        rounds: int,
        tolerance: float,
        cutoff: float = math.inf,
    ) -> FractionalRoster:
        """Add lines to ``known`` until the value is within ``tolerance`` of the bound.

        ``duals`` are a first guess. The search also stops after ``rounds``, or once the bound
        reaches ``cutoff``.
        """
        pricing, people, free = self.pricing, self.people, self.free
        places = free.places
        best, found = pricing.solve({p: duals[p] for p in places}, people, free)
        if best.bound >= cutoff:
            return FractionalRoster(math.inf, {}, best)
        columns = [column for column in known if column[0] in people and pricing.fits(column, free)]
        pins_alone = [(kind, pricing.kinds[kind].pinned) for kind in people]  # always feasible
        values = []
        for rounds_left in reversed(range(rounds)):
            columns = list(dict.fromkeys([*columns, *found, *pins_alone]))
            solution = self._solve(columns, relaxed=True, method="interior_point")
            if solution.status != "optimal":
                raise OutOfTime
            shares = dict(zip(columns, solution.values.tolist(), strict=False))
            values.append(solution.objective)
            stalled = len(values) > _PATIENCE and values[-_PATIENCE] - values[-1] <= tolerance
            near_enough = 0.01 * min(pricing.problem.open_costs) if stalled else 0
            if solution.objective - best.bound <= max(tolerance, near_enough) or not rounds_left:
                break
            duals, found = dict(zip(places, solution.duals.tolist(), strict=False)), []
            for step in DUAL_SMOOTHING:
                smoothed = {p: dual + step * (duals[p] - dual) for p, dual in best.duals.items()}
                point, lines = pricing.solve(smoothed, people, free)
                best = max(best, point, key=lambda point: point.bound)
                found += lines
            if solution.objective - best.bound <= tolerance or best.bound >= cutoff:
                break
            unused = [column for column in columns if shares[column] < 1e-6]
            unused.sort(key=lambda column: pricing.reduced_cost(column, point))
            dropped = set(unused[len(duals) + len(people) + _SPARE_COLUMNS :])
            columns = [column for column in columns if column not in dropped]
        return FractionalRoster(solution.objective, shares, best)

    def choose(
        self, columns: Sequence[Column], start: Sequence[Column], nodes: int
    ) -> tuple[list[Column], bool]:
        """Return a whole line for each person out of ``columns``, and whether that is the best."""
        known = Counter(start)
        solution = self._solve(columns, nodes=nodes, start=np.array([known[c] for c in columns]))
        counts = zip(columns, solution.values, strict=False)
        chosen = [column for column, count in counts for _ in range(round(count))]
        return chosen, solution.status == "optimal"

    def _solve(self, columns: Sequence[Column], **how: Any) -> Solution:
        """Solve the program. Its first variables are the columns, and its first rows the places."""
        if time.monotonic() >= self.deadline:
            raise OutOfTime
        pricing, problem, program, costs = self.pricing, self.pricing.problem, Program(), {}
        entrances, places = self.free.entrances(), self.free.places
        seated: dict[Place | None, dict[int, float]] = {place: {} for place in places}
        lines_of: dict[int, dict[int, float]] = {kind: {} for kind in self.people}
        for kind, line in columns:
            count, worker = program.variable(), pricing.kinds[kind]
            costs[count] = problem.line_cost(worker, line)
            lines_of[kind][count] = 1
            for slot in worker.unpinned(line):
                for role in worker.roles:
                    row = seated[entrances[role][slot]]
                    row[count] = row.get(count, 0) + 1
        for slot, role in places:
            left_open = program.variable(integer=False)
            costs[left_open], seated[slot, role][left_open] = problem.open_costs[slot], 1
            if lower := next((p for p in problem.places[role][slot][1:] if p in seated), None):
                moved_down = program.variable(integer=False)
                seated[slot, role][moved_down], seated[lower][moved_down] = -1, 1
        for place in places:
            program.require(seated[place], self.free.free[place], self.free.free[place])
        for kind, terms in lines_of.items():
            program.require(terms, self.people[kind], self.people[kind])
        return program.solve(costs, seconds=self.deadline - time.monotonic(), **how).unless_error()


def subgradient_ascent(
    pricing: Pricing, people: Counter[int], free: Vacancies
) -> tuple[dict[Place, float], list[Column]]:
    """Find first duals, from which the master needs few rounds, by ascent on the Lagrangian bound.

    The bound's subgradient at a place is its seats less the people who would take them. Only its
    sign is used: a dual moves by its own step, which grows while the sign stays and halves when it
    turns (as in Rprop; Riedmiller and Braun, 1993). First each role's hourly dual moves as a whole,
    and then each slot's on its own.

    Return the duals that gave the best bound, and the lines last asked for at each stage.
    """
    problem, met = pricing.problem, list[Column]()
    rate = median(worker.pay.per_minute for worker in problem.workers)
    usual = {place: rate * problem.lengths[place[0]] for place in free.places}
    best, _ = pricing.solve(usual, people, free)
    for by_slot in (False, True):
        duals = dict(best.duals)
        group_of = {place: place if by_slot else (0, place[1]) for place in duals}
        steps = dict.fromkeys(group_of.values(), 0.1 * rate + 0.0005)  # for a minute of work
        for rounds_left in reversed(range(_ASCENT_ROUNDS)):
            point, columns = pricing.solve(duals, people, free)
            best = max(best, point, key=lambda point: point.bound)
            met += columns if rounds_left < 2 else []
            chosen = columns if by_slot else columns[: len(people)]
            lacking = dict.fromkeys(steps, 0.0)
            for place, seats in _subgradient(pricing, point.duals, chosen, people, free).items():
                lacking[group_of[place]] += seats * problem.lengths[place[0]]
            for group, minutes in lacking.items():
                steps[group] *= _GROW if steps[group] * minutes > 0 else -_SHRINK if minutes else 1
            for place, value in point.duals.items():
                step = steps[group_of[place]] if lacking[group_of[place]] else 0
                duals[place] = value + step * problem.lengths[place[0]]
    return best.duals, met


def _subgradient(
    pricing: Pricing,
    duals: dict[Place, float],
    chosen: Sequence[Column],
    people: Counter[int],
    free: Vacancies,
) -> dict[Place, float]:
    """Return each place's seats less its takers, when each kind shares out its chosen lines."""
    entrances, places = free.entrances(), pricing.problem.places
    lack: dict[Place, float] = {place: free.free[place] for place in duals}
    lines_of_kind = Counter(kind for kind, _ in chosen)
    for kind, line in chosen:
        for slot in pricing.kinds[kind].unpinned(line):
            for role in pricing.kinds[kind].roles:
                if place := entrances[role][slot]:
                    lack[place] -= people[kind] / lines_of_kind[kind]
    for slot, role in sorted(duals, key=lambda place: -len(places[place[1]][place[0]])):
        lower = next((place for place in places[role][slot][1:] if place in duals), None)
        if lower and duals[lower] >= duals[slot, role]:  # those too many would as soon sit there
            lack[lower] += min(lack[slot, role], 0)
    return lack
