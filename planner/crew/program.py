"""The PuLP program: how many people of each kind work each line.

There are far too many lines to list, so the program starts with a few. Its prices for the seats
show which lines would improve it, and those are added (column generation).
"""

import math
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.crew.model import Place, Vacancies
from planner.crew.pricing import Column, Pricing, Valuation
from planner.solver import Program, Solution

# The program's prices swing wildly while it has few lines, so lines are also sought at prices
# that are only this share of the way from the best valuation so far.
_STEPS = (0.0, 0.02, 0.3, 1.0)
_PATIENCE = 10  # rounds without progress, after which a small gap is left as it is


class OutOfTime(Exception):
    """The clock stopped the search."""


@dataclass(frozen=True)
class Relaxation:
    """The best roster found when people can be split between lines, and the best valuation."""

    value: float
    shares: dict[Column, float]
    valuation: Valuation

    @property
    def bound(self) -> float:
        return self.valuation.bound


@dataclass(frozen=True)
class LineProgram:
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
        worth: dict[Place, float],
        *,
        rounds: int,
        tolerance: float,
        hopeless: float = math.inf,
    ) -> Relaxation:
        """Add lines to ``known`` until the value is within ``tolerance`` of the bound.

        ``worth`` is a guess at each seat's. The search also stops after ``rounds``, or once the
        bound reaches ``hopeless``.
        """
        pricing, people, free = self.pricing, self.people, self.free
        places = pricing.places(free)
        best, found = pricing.value({p: worth[p] for p in places}, people, free)
        if best.bound >= hopeless:
            return Relaxation(math.inf, {}, best)
        columns = [column for column in known if column[0] in people and pricing.fits(column, free)]
        values = []
        for rounds_left in reversed(range(rounds)):
            idle = [(kind, pricing.least_work[kind]) for kind in people]
            columns = list(dict.fromkeys([*columns, *found, *idle]))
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
            for step in _STEPS:
                between = {p: value + step * (duals[p] - value) for p, value in best.worth.items()}
                valuation, lines = pricing.value(between, people, free)
                best = max(best, valuation, key=lambda valuation: valuation.bound)
                found += lines
            if solution.objective - best.bound <= tolerance or best.bound >= hopeless:
                break
            unused = [column for column in columns if shares[column] < 1e-6]
            unused.sort(key=lambda column: pricing.excess(column, valuation))
            dropped = set(unused[len(duals) + len(people) + 100 :])
            columns = [column for column in columns if column not in dropped]
        return Relaxation(solution.objective, shares, best)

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
        entrances, places = pricing.entrances(self.free), pricing.places(self.free)
        seated: dict[Place | None, dict[int, float]] = {place: {} for place in places}
        lines_of: dict[int, dict[int, float]] = {kind: {} for kind in self.people}
        for kind, line in columns:
            count, worker = program.variable(), pricing.kinds[kind]
            costs[count] = problem.line_cost(worker, line)
            lines_of[kind][count] = 1
            for slot in pricing.unpinned((kind, line)):
                seated[entrances[worker.role][slot]][count] = 1
        for slot, role in places:
            left_open = program.variable(integer=False)
            costs[left_open], seated[slot, role][left_open] = problem.open_costs[slot], 1
            lower = next((p for p in problem.places[role][slot][1:] if p in seated), None)
            if lower or problem.surplus_cost is not None:
                passed_down = program.variable(integer=False)
                seated[slot, role][passed_down] = -1
                if lower:
                    seated[lower][passed_down] = 1
                else:
                    costs[passed_down] = problem.surplus_cost or 0
        for place in places:
            program.require(seated[place], self.free.free[place], self.free.free[place])
        for kind, terms in lines_of.items():
            program.require(terms, self.people[kind], self.people[kind])
        return program.solve(costs, seconds=self.deadline - time.monotonic(), **how).unless_error()
