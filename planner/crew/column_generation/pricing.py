"""The pricing problem: each kind of worker's line of least reduced cost.

Given a dual y[p] for each place, a line costs its pay and prices less the duals of its seats.
Relaxing the master's place rows gives the Lagrangian bound, which no roster can beat::

    L(y) = sum(seats[p] y[p], p) + sum(people[k] min(c[k,l] - sum(a[p,k,l] y[p], p), l), k)

It holds for any y that is at most an open seat's cost, and no lower for a higher role's seat.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.crew.column_generation.model import Limits, Line, Place, Problem, Vacancies
from planner.crew.column_generation.network import Network
from planner.domain.run import Progress

Column = tuple[int, Line]  # a kind of worker, and a line that it may work

_PIN_REWARD = 1e9  # makes a shortest path go through a pinned slot
_MOST_SHAKEN = 160  # lines a round, or two a person; more slow the master more than they help


@dataclass(frozen=True)
class DualPoint:
    """The ``duals`` of the places with room, and the Lagrangian ``bound`` that they give.

    ``prices`` is the cost of each slot to each kind, less its seat's dual, and ``least`` is each
    kind's cheapest line at those prices.
    """

    duals: dict[Place, float]
    prices: dict[int, Floats]
    least: dict[int, float]
    bound: float


class Pricing:
    """The kinds of worker and their lawful lines. ``free`` always has the pinned seats taken."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self.problem, self._progress, self._rounds = problem, progress, 0
        self.kinds = list(dict.fromkeys(problem.workers))
        numbers = {worker: kind for kind, worker in enumerate(self.kinds)}
        self.kind_of = [numbers[worker] for worker in problem.workers]
        self._random = np.random.default_rng(0)
        self._networks: dict[Limits, Network] = {
            limits: Network(problem, [kind for kind in self.kinds if kind.limits == limits])
            for limits in dict.fromkeys(kind.limits for kind in self.kinds)
        }
        self.exact = all(network.exact for network in self._networks.values())
        self._own_prices = np.full((len(self.kinds), len(problem.slots)), math.inf)
        for prices, worker in zip(self._own_prices, self.kinds, strict=True):
            prices[list(worker.allowed)] = [worker.price_of.get(n, 0) for n in worker.allowed]

    def solve(
        self, duals: dict[Place, float], people: Counter[int], free: Vacancies
    ) -> tuple[DualPoint, list[Column]]:
        """Return the dual point, and good lines: each kind's cheapest, and some for each person.

        The further lines are the cheapest at prices shaken by various amounts, or else they would
        all crowd into the same slots.
        """
        self._rounds += 1
        self._progress.update(f"finding lines of work for {people.total():,}, round {self._rounds}")
        duals = self._consistent(duals)
        prices = self._prices(duals, people, free)
        each = max(2, min(len(duals), _MOST_SHAKEN) / people.total())
        shaken = [kind for kind, count in people.items() for _ in range(round(count * each))]
        kinds = [*people, *shaken]
        table = np.array([self._with_pins(kind, prices[kind]) for kind in kinds]).T
        usual = np.median(np.abs([*filter(None, duals.values()), 0])) + 0.1
        # From a thousandth of a usual dual, which only breaks ties, to a third of it.
        shake = usual * 10 ** self._random.uniform(-3, -0.5, len(shaken))
        table[:, len(people) :] += shake * self._random.standard_normal((len(table), len(shaken)))
        columns = self._cheapest(kinds, table)
        least = {kind: self._priced((kind, line), prices) for kind, line in columns[: len(people)]}
        bound = sum(value * free.free[place] for place, value in duals.items())
        bound += sum(count * least[kind] for kind, count in people.items())
        return DualPoint(duals, prices, least, bound), columns

    def reduced_cost(self, column: Column, point: DualPoint) -> float:
        """Return by how much a line is dearer than its kind's cheapest, at the point's duals."""
        return self._priced(column, point.prices) - point.least[column[0]]

    def near_best(self, point: DualPoint, margin: float, most: int) -> list[Column] | None:
        """Return every line of any roster within ``margin`` of the bound, unless over ``most``."""
        columns: dict[Column, None] = {}
        for kind, prices in point.prices.items():
            worker, network = self.kinds[kind], self._networks[self.kinds[kind].limits]
            for line in network.lines_within(worker, self._with_pins(kind, prices), margin + 1e-4):
                columns[kind, line] = None
                if len(columns) > most:
                    return None
        return list(columns)

    def fits(self, column: Column, free: Vacancies) -> bool:
        """Say whether each slot of a line has room."""
        worker = self.kinds[column[0]]
        return all(free.has_room(worker, slot) for slot in worker.unpinned(column[1]))

    def _consistent(self, duals: dict[Place, float]) -> dict[Place, float]:
        """Return duals that give a valid bound: up to an open seat's cost, and rising by rank."""
        problem = self.problem
        return {
            (slot, role): min(
                max(duals.get(lower, -math.inf) for lower in problem.places[role][slot]),
                problem.open_costs[slot],
            )
            for slot, role in duals
        }

    def _prices(
        self, duals: dict[Place, float], people: Counter[int], free: Vacancies
    ) -> dict[int, Floats]:
        by_role = {
            role: np.array([-duals[place] if place else math.inf for place in places])
            for role, places in free.entrances().items()
        }
        by_roles = {}
        for roles, worker in {self.kinds[kind].roles: self.kinds[kind] for kind in people}.items():
            by_roles[roles] = np.sum([by_role[role] for role in roles], axis=0)
            if worker.partners:
                full = [n for n in range(len(self.problem.slots)) if not free.has_room(worker, n)]
                by_roles[roles][full] = math.inf
        prices = {k: self._own_prices[k] + by_roles[self.kinds[k].roles] for k in people}
        for kind in people:
            if pinned := list(self.kinds[kind].pinned):
                prices[kind][pinned] = self._own_prices[kind, pinned]
        return prices

    def _priced(self, column: Column, prices: dict[int, Floats]) -> float:
        kind, line = column
        pay = self.problem.pay_of(self.kinds[kind], line)
        return float(pay + sum(map(prices[kind].item, line)))

    def _with_pins(self, kind: int, prices: Floats) -> Floats:
        if self.kinds[kind].pinned:
            prices = prices.copy()
            prices[list(self.kinds[kind].pinned)] -= _PIN_REWARD
        return prices

    def _cheapest(self, kinds: Sequence[int], prices: Floats) -> list[Column]:
        lines: dict[int, Line] = {}
        for limits, network in self._networks.items():
            mine = [n for n, kind in enumerate(kinds) if self.kinds[kind].limits == limits]
            workers = [self.kinds[kinds[n]] for n in mine]
            found = network.cheapest(workers, prices[:, mine])
            for n, worker, line in zip(mine, workers, found, strict=True):
                lines[n] = line if set(line) >= set(worker.pinned) else worker.pinned
        return [(kind, lines[n]) for n, kind in enumerate(kinds)]
