"""The pricing problem: each kind of worker's line of least reduced cost.

Given a dual y[p] for each place, a line costs its pay and prices less the duals of its seats.
Relaxing the master's place rows gives the Lagrangian bound, which no roster can beat::

    L(y) = sum(seats[p] y[p], p) + sum(people[k] min(c[k,l] - sum(a[p,k,l] y[p], p), l), k)

It holds for any y that is at most an open seat's cost, and no lower for a higher role's seat.

Each least line is a resource-constrained shortest path, found by dynamic programming.

Every lawful line is a path (Irnich and Desaulniers, "Shortest path problems with resource
constraints", 2005). The network has a layer for each start time, and in it a node for each label
that a person free at that time can have. From a node one waits for the next start time, or works a
slot and jumps to the first start time after the rest that follows it, which may be the weekly
rest. Pay depends only on the last label, so, backwards from the week's end::

    to_go[node] = min(price[slot] + to_go[target] for each move),    to_go[end] = pay
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Floats
from planner.crew.column_generation.model import (
    Label,
    Line,
    Place,
    Problem,
    Vacancies,
    Worker,
    broken_later,
    wait,
    work,
)
from planner.domain.run import Progress, check_stop

Column = tuple[int, Line]  # a kind of worker, and a line that it may work

_PIN_REWARD = 1e9  # makes a shortest path go through a pinned slot
_MOST_SHAKEN = 160  # lines a round, or two a person; more slow the master more than they help
_NOWHERE = 0  # the node that a step against the rules leads to
_NO_SLOT = -1  # what is worked by waiting
_MOST_TOTALS = 200  # of distinct working times; past this, shift lengths are rounded up
_MOST_CELLS = 8_000_000  # nodes times people in one pass, which bounds the memory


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

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._progress, self._rounds = Progress("Rounds of finding lines of work"), 0
        self.kinds = list(dict.fromkeys(problem.workers))
        numbers = {worker: kind for kind, worker in enumerate(self.kinds)}
        self.kind_of = [numbers[worker] for worker in problem.workers]
        self._random = np.random.default_rng(0)
        networks = {
            limits: Network(problem, [kind for kind in self.kinds if kind.limits == limits])
            for limits in dict.fromkeys(kind.limits for kind in self.kinds)
        }
        self._network_of = [networks[kind.limits] for kind in self.kinds]
        self.exact = all(network.exact for network in networks.values())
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
        self._progress.update(self._rounds)
        duals = self._consistent(duals)
        prices = self._prices(duals, people, free)
        each = max(2, min(len(duals), _MOST_SHAKEN) / people.total())
        shaken = [kind for kind, count in people.items() for _ in range(round(count * each))]
        kinds = [*people, *shaken]
        table = np.array([self._with_pins(kind, prices[kind]) for kind in kinds]).T
        usual = median(map(abs, [*filter(None, duals.values()), 0])) + 0.1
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
            worker, network = self.kinds[kind], self._network_of[kind]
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
        for network in dict.fromkeys(self._network_of[kind] for kind in kinds):
            mine = [n for n, kind in enumerate(kinds) if self._network_of[kind] is network]
            workers = [self.kinds[kinds[n]] for n in mine]
            found = network.cheapest(workers, prices[:, mine])
            for n, worker, line in zip(mine, workers, found, strict=True):
                lines[n] = line if set(line) >= set(worker.pinned) else worker.pinned
        return [(kind, lines[n]) for n, kind in enumerate(kinds)]


@dataclass(frozen=True)
class _Layer:
    """Nodes ``first`` to ``last - 1``. Move ``m`` works ``duties[m]``; the last duty is waiting."""

    first: int
    last: int
    duties: NDArray[np.intp]
    targets: NDArray[np.intp]  # by move and node


class Network:
    """The lawful lines of workers who have the same limits.

    Slots that differ only in their pool or station are one *duty* here. ``exact`` is false if
    the shifts have so many lengths that these were rounded up, which leaves out some lawful lines.
    """

    def __init__(self, problem: Problem, workers: Sequence[Worker]) -> None:
        self._problem, self._limits = problem, workers[0].limits
        self._max_minutes = max(worker.max_minutes for worker in workers)
        self._has_future = any(worker.future for worker in workers)
        self._grain = _grain(problem.lengths, self._max_minutes)
        self.exact = self._grain == 1
        alike: dict[object, list[int]] = {}
        for n in sorted(frozenset().union(*(worker.allowed for worker in workers))):
            slot = problem.slots[n]
            key = slot.start, slot.end, slot.shift, slot.night, slot.weekend
            alike.setdefault(key, []).append(n)
        self._duties = list(alike.values())
        firsts = [problem.slots[slots[0]] for slots in self._duties]
        day_of = {slot.start: slot.day for slot in firsts}
        self._times, self._days = list(day_of), [*day_of.values(), problem.days]
        self._nodes: list[dict[tuple[Label, bool], int]] = [{} for _ in self._days]
        self._size = 1
        entries = {worker: self._entries(worker) for worker in workers}
        moves = [
            self._moves(layer, [n for n, slot in enumerate(firsts) if slot.start == time])
            for layer, time in enumerate(self._times)
        ]
        renumbered = self._merge(moves)
        self._starts = {worker: renumbered[nodes] for worker, nodes in entries.items()}
        self._ends = {worker: self._end_costs(worker) for worker in workers}

    def cheapest(self, workers: Sequence[Worker], prices: Floats) -> list[Line]:
        """Return each worker's line of least pay plus ``prices``, given by slot and worker."""
        step = max(1, _MOST_CELLS // self._size)
        return [
            line
            for n in range(0, len(workers), step)
            for line in self._cheapest(workers[n : n + step], prices[:, n : n + step])
        ]

    def lines_within(self, worker: Worker, prices: Floats, margin: float) -> Iterator[Line]:
        """Yield every line that costs at most ``margin`` over the cheapest; some come twice."""
        duty_prices, _ = self._duty_prices(prices[:, None])
        to_go = self._costs_to_go([worker], duty_prices)[:, 0]
        firsts = [layer.first for layer in self._layers]
        limit = to_go[self._starts[worker]].min() + margin
        paths: list[tuple[int, float, Line]] = [(n, 0, ()) for n in set(self._starts[worker])]
        while paths:
            node, spent, line = paths.pop()
            if not spent + to_go[node] <= limit < math.inf:
                continue
            if node <= len(self._last_labels):
                yield line
                continue
            layer = self._layers[bisect_left(firsts, node + 1) - 1]
            onward = layer.targets[:, node - layer.first].tolist()
            paths.append((onward[0], spent, line))
            for duty, target in zip(layer.duties[1:], onward[1:], strict=True):
                paths += [(target, spent + prices.item(n), (*line, n)) for n in self._duties[duty]]

    def _cheapest(self, workers: Sequence[Worker], prices: Floats) -> list[Line]:
        duty_prices, duty_slots = self._duty_prices(prices)
        to_go = self._costs_to_go(workers, duty_prices)
        everyone = np.arange(len(workers))
        starts = np.array([self._starts[worker] for worker in workers]).T
        nodes = starts[to_go[starts, everyone].argmin(axis=0), everyone]
        nodes[np.isinf(to_go[nodes, everyone])] = _NOWHERE
        lines: list[list[int]] = [[] for _ in workers]
        for layer in reversed(self._layers):
            (here,) = (nodes >= layer.first).nonzero()
            if not len(here):
                continue
            targets = layer.targets[:, nodes[here] - layer.first]
            moves = (to_go[targets, here] + duty_prices[layer.duties[:, None], here]).argmin(axis=0)
            nodes[here] = targets[moves, np.arange(len(here))]
            slots = duty_slots[layer.duties[moves], here]
            for who, slot in zip(here.tolist(), slots.tolist(), strict=True):
                if slot != _NO_SLOT:
                    lines[who].append(slot)
        return [tuple(line) for line in lines]

    def _duty_prices(self, prices: Floats) -> tuple[Floats, NDArray[np.intp]]:
        """Return the price of each duty's cheapest slot, and that slot. The last row is waiting."""
        slots = np.full((len(self._duties) + 1, prices.shape[1]), _NO_SLOT, dtype=np.intp)
        for duty, alike in enumerate(self._duties):
            slots[duty] = np.take(alike, prices[alike].argmin(axis=0)) if alike[1:] else alike[0]
        cheapest = np.zeros(slots.shape)
        cheapest[:-1] = prices[slots[:-1], np.arange(prices.shape[1])]
        return cheapest, slots

    def _costs_to_go(self, workers: Sequence[Worker], duty_prices: Floats) -> Floats:
        to_go = np.empty((self._size, len(workers)))
        to_go[: len(self._last_labels) + 1] = np.array([self._ends[worker] for worker in workers]).T
        for layer in self._layers:
            onward = to_go[layer.targets]
            onward += duty_prices[layer.duties, None, :]
            onward.min(axis=0, out=to_go[layer.first : layer.last])
        return to_go

    def _end_costs(self, worker: Worker) -> Floats:
        pay = [
            worker.pay_of(label.minutes, label.later)
            if label.minutes <= worker.max_minutes and not broken_later(label, worker)
            else math.inf
            for label in self._last_labels
        ]
        return np.array([math.inf, *pay])

    def _node(self, label: Label | str, rested: bool, layer: int) -> int:
        """Return the node, made if new, of someone who is next free at a layer."""
        if not isinstance(label, str):
            label = wait(label, self._days[layer], self._limits)
        if isinstance(label, str) or label.minutes > self._max_minutes:
            return _NOWHERE
        node = self._nodes[layer].setdefault((label, rested), self._size)
        self._size += node == self._size
        return node

    def _free_after(self, end: int) -> tuple[int, int | None]:
        """Return the first layer after a rest from ``end``, and after a weekly rest if one fits."""
        rest_ends = end + self._limits.rest_minutes
        weekly_ends = max(end, 0) + self._limits.weekly_rest_minutes
        fits = self._limits.weekly_rest_minutes and weekly_ends <= self._problem.minutes
        later = bisect_left(self._times, max(rest_ends, weekly_ends)) if fits else None
        return bisect_left(self._times, rest_ends), later

    def _entries(self, worker: Worker) -> list[int]:
        soon, later = self._free_after(worker.last_end)
        return [
            self._node(worker.past, not self._limits.weekly_rest_minutes, soon),
            _NOWHERE if later is None else self._node(worker.past, True, later),
        ]

    def _moves(self, layer: int, duties: list[int]) -> tuple[list[int], list[list[int]]]:
        """Return the duty of each move from a layer, and where the move leads from each node."""
        check_stop()
        states, node = list(self._nodes[layer]), self._node
        worked = [len(self._duties)]
        targets = [[node(label, rested, layer + 1) for label, rested in states]]
        for duty in duties:
            slot = self._problem.slots[self._duties[duty][0]]
            slot = replace(slot, later=tuple(_rounded_up(m, self._grain) for m in slot.later))
            minutes = _rounded_up(slot.end - slot.start, self._grain)
            after = [(work(label, slot, minutes, self._limits), rested) for label, rested in states]
            soon, later = self._free_after(slot.end)
            worked.append(duty)
            targets.append([node(label, rested, soon) for label, rested in after])
            if later is not None:
                worked.append(duty)
                targets.append([_NOWHERE if done else node(t, True, later) for t, done in after])
        return worked, targets

    def _merge(self, moves: list[tuple[list[int], list[list[int]]]]) -> NDArray[np.intp]:
        """Merge nodes with the same future, last layer first; return each node's new number."""
        new = np.full(self._size, _NOWHERE, dtype=np.intp)
        ends: dict[Label, int] = {}
        for (label, rested), node in self._nodes[-1].items():
            if rested:  # pay and the week after are all that can still tell two labels apart
                kept = label._replace(weekends=(), counted_shifts=())
                last = kept if self._has_future else Label(label.minutes, later=label.later)
                new[node] = 1 + ends.setdefault(last, len(ends))
        self._last_labels = list(ends)
        self._size = 1 + len(self._last_labels)
        self._layers: list[_Layer] = []
        for nodes, (duties, old_targets) in zip(self._nodes[-2::-1], moves[::-1], strict=True):
            if not nodes:
                continue
            old, targets = np.array(list(nodes.values())), new[np.array(old_targets)]
            can_work = targets[1:].any(axis=0)
            new[old] = targets[0]
            if can_work.any():
                targets, same = np.unique(targets[:, can_work], axis=1, return_inverse=True)
                first, self._size = self._size, self._size + targets.shape[1]
                new[old[can_work]] = first + same.ravel()
                self._layers.append(_Layer(first, self._size, np.array(duties), targets))
        self._nodes.clear()
        return new


def _rounded_up(minutes: int, grain: int) -> int:
    return -(-minutes // grain) * grain


def _grain(lengths: Sequence[int], max_minutes: int) -> int:
    """Return the finest step in minutes at which the lengths add up to few enough totals."""
    for grain in (1, 15, 30):
        steps = {_rounded_up(length, grain) for length in lengths}
        totals, newest = {0}, {0}
        while newest and len(totals) <= _MOST_TOTALS:
            newest = {a + b for a in newest for b in steps if a + b <= max_minutes} - totals
            totals |= newest
        if len(totals) <= _MOST_TOTALS:
            return grain
    return 1 if all(length % 60 == 0 for length in lengths) else 60
