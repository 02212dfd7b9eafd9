"""Given what each seat is worth, finds the lines that are the best bargain for each person.

The same sums prove a lower bound: no roster costs less than the worth of the free seats plus
everyone's best bargain (a Lagrangian relaxation).
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.crew.model import Limits, Line, Place, Problem, Vacancies
from planner.crew.network import Network

Column = tuple[int, Line]  # a kind of worker, and a line that it may work

_PIN_REWARD = 1e9  # makes a shortest path go through a pinned slot


@dataclass(frozen=True)
class Valuation:
    """The ``worth`` of each free seat, and what follows from it.

    ``prices`` is the cost of each slot to each kind, less its seat's worth, and ``least`` is each
    kind's cheapest line at those prices.
    """

    worth: dict[Place, float]
    prices: dict[int, Floats]
    least: dict[int, float]
    bound: float


class Pricing:
    """The kinds of worker and their lawful lines. ``free`` always has the pinned seats taken."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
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
        self.least_work = [self._least_work(kind) for kind in range(len(self.kinds))]

    def value(
        self, worth: dict[Place, float], people: Counter[int], free: Vacancies
    ) -> tuple[Valuation, list[Column]]:
        """Return the valuation, and good lines: each kind's cheapest, and some for each person.

        The further lines are the cheapest at prices shaken by various amounts, or else they would
        all crowd into the same slots.
        """
        worth = self._consistent(worth)
        prices = self._prices(worth, people, free)
        each = max(2, min(len(worth), 160) / people.total())
        shaken = [kind for kind, count in people.items() for _ in range(round(count * each))]
        kinds = [*people, *shaken]
        table = np.array([self._with_pins(kind, prices[kind]) for kind in kinds]).T
        usual = np.median(np.abs([*worth.values(), 0])) + 0.1
        shake = usual * 10 ** self._random.uniform(-3, -0.5, len(shaken))
        table[:, len(people) :] += shake * self._random.standard_normal((len(table), len(shaken)))
        columns = self._cheapest(kinds, table)
        least = {kind: self._priced((kind, line), prices) for kind, line in columns[: len(people)]}
        bound = sum(value * free.free[place] for place, value in worth.items())
        bound += sum(count * least[kind] for kind, count in people.items())
        return Valuation(worth, prices, least, bound), columns

    def excess(self, column: Column, valuation: Valuation) -> float:
        """Return by how much a line is dearer than its kind's best bargain."""
        return self._priced(column, valuation.prices) - valuation.least[column[0]]

    def near_best(self, valuation: Valuation, margin: float, most: int) -> list[Column] | None:
        """Return every line of any roster within ``margin`` of the bound, unless over ``most``."""
        columns: dict[Column, None] = {}
        for kind, prices in valuation.prices.items():
            worker, network = self.kinds[kind], self._networks[self.kinds[kind].limits]
            for line in network.lines_within(worker, self._with_pins(kind, prices), margin + 1e-4):
                columns[kind, line] = None
                if len(columns) > most:
                    return None
        return list(columns)

    def unpinned(self, column: Column) -> Line:
        kind, line = column
        pinned = self.kinds[kind].pinned
        return tuple(slot for slot in line if slot not in pinned) if pinned else line

    def fits(self, column: Column, free: Vacancies) -> bool:
        """Say whether each slot of a line has room."""
        role = self.kinds[column[0]].role
        anywhere = self.problem.surplus_cost is not None
        return anywhere or all(free.place_for(role, slot) for slot in self.unpinned(column))

    def places(self, free: Vacancies) -> list[Place]:
        """Return the places with room."""
        anywhere = self.problem.surplus_cost is not None
        return [place for place, count in free.free.items() if count or anywhere]

    def entrances(self, free: Vacancies) -> dict[str, list[Place | None]]:
        """Return the highest place with room for each role on each slot."""
        anywhere = self.problem.surplus_cost is not None
        return {
            role: [next((p for p in places if anywhere or free.free[p]), None) for places in slots]
            for role, slots in self.problem.places.items()
        }

    def _consistent(self, worth: dict[Place, float]) -> dict[Place, float]:
        """Return worths that give a valid bound: up to an open seat's cost, and rising by rank."""
        problem = self.problem
        floor = -math.inf if problem.surplus_cost is None else -problem.surplus_cost
        return {
            (slot, role): min(
                max(floor, *(worth.get(lower, floor) for lower in problem.places[role][slot])),
                problem.open_costs[slot],
            )
            for slot, role in worth
        }

    def _prices(
        self, worth: dict[Place, float], people: Counter[int], free: Vacancies
    ) -> dict[int, Floats]:
        by_role = {
            role: np.array([-worth[place] if place else math.inf for place in places])
            for role, places in self.entrances(free).items()
        }
        prices = {kind: self._own_prices[kind] + by_role[self.kinds[kind].role] for kind in people}
        for kind in people:
            if pinned := list(self.kinds[kind].pinned):
                prices[kind][pinned] = self._own_prices[kind, pinned]
        return prices

    def _priced(self, column: Column, prices: dict[int, Floats]) -> float:
        kind, line = column
        pay = self.kinds[kind].pay.of(self.problem.minutes_of(line))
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

    def _least_work(self, kind: int) -> Line:
        """Return a lawful line that is always at hand: the pins, or else the fewest shifts."""
        if not self.kinds[kind].min_minutes:
            return self.kinds[kind].pinned
        prices = np.where(np.isfinite(self._own_prices[kind]), 1.0, math.inf)
        return self._cheapest([kind], self._with_pins(kind, prices)[:, None])[0][1]
