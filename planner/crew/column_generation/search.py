"""From the master's fractional answer to a roster: diving, then large neighbourhood search.

A dive fixes the lines with the largest shares and relaxes the rest again, until everyone has one
(Sadykov and others, "Primal heuristics for branch and price", 2019). Groups of people are then
taken off the roster and dived afresh while a gap remains. Where few lines have a reduced cost
below the gap, the integer program over them all proves the roster best.
"""

import math
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from planner.crew.column_generation.master import (
    FractionalRoster,
    OutOfTime,
    RestrictedMaster,
    subgradient_ascent,
)
from planner.crew.column_generation.model import Line, Problem, Vacancies
from planner.crew.column_generation.pricing import Column, Pricing
from planner.domain.run import Progress

_EQUAL = 1e-3  # costs nearer than this are the same
_WHOLE = 0.999  # a share of a person that counts as all of them
_ROUNDED = 0.2  # the part of the split people who are settled in one step
_MOST_RECOMBINED = 30  # people, beyond whom an integer program finds too little for its time
_MOST_AT_ONCE = 1000  # people; the master's time grows faster than their number
_GROUP = 400  # people at a time beyond that: few enough to be quick, and a fair sample of all
_MOST_LISTED = 500  # lines in that integer program, which then takes about a second
_GROUP_SIZES = 20, 40  # people: enough for long chains of trades, and few enough to dive quickly
# Rounds of column generation. Each later solve starts from good duals and lines, and needs fewer.
_ROOT_ROUNDS, _GROUP_ROUNDS, _DIVE_ROUNDS = 60, 15, 6


@dataclass(frozen=True)
class Outcome:
    """Each worker's line, and a cost that no roster can beat."""

    lines: tuple[Line, ...]
    cost: float
    bound: float
    timed_out: bool

    @property
    def optimal(self) -> bool:
        return self.cost - self.bound <= _EQUAL


def search(
    problem: Problem,
    *,
    deadline: float,
    tolerance: float = 0,
    effort: float = 1,
    start: Sequence[Line] | None = None,
) -> Outcome:
    """Find a cheap lawful roster.

    Parameters
    ----------
    deadline
        A safety stop, on the clock of `time.monotonic`. Until then the result depends only on the
        other arguments.
    tolerance
        Stop once the cost is proven to be within this of the least.
    effort
        Scales the number of attempts to improve the first roster.
    start
        A lawful roster to improve on.
    """
    if start and len(problem.workers) > _MOST_AT_ONCE:
        return _search_in_groups(problem, start, deadline, tolerance, effort)
    state = _Search(problem, deadline, max(tolerance, _EQUAL))
    if start:
        state.offer(list(start))
    timed_out = False
    try:
        state.run(effort)
    except OutOfTime:
        timed_out = True
    bound = min(state.bound, state.cost) if state.pricing.exact else -math.inf
    return Outcome(tuple(state.lines), state.cost, bound, timed_out)


def _search_in_groups(
    problem: Problem,
    start: Sequence[Line],
    deadline: float,
    tolerance: float,
    effort: float,
) -> Outcome:
    """Improve a very large roster one random group of people at a time. That proves no bound."""
    lines, timed_out, everyone = list(start), False, range(len(start))
    shuffled, count = random.Random(0).sample(everyone, len(lines)), math.ceil(len(lines) / _GROUP)
    progress = Progress("Groups of people crewed", count)
    for number in range(count):
        progress.update(number)
        group = sorted(shuffled[number::count])
        outcome = search(
            problem.around_others(group, lines),
            deadline=deadline,
            tolerance=tolerance / count,
            effort=effort,
            start=[lines[who] for who in group],
        )
        timed_out |= outcome.timed_out
        for who, line in zip(group, outcome.lines, strict=True):
            lines[who] = line
    return Outcome(tuple(lines), problem.cost(lines), -math.inf, timed_out)


class _Search:
    def __init__(self, problem: Problem, deadline: float, tolerance: float) -> None:
        self.problem, self.deadline, self.tolerance = problem, deadline, tolerance
        self.pricing = Pricing(problem)
        self.everyone = list(range(len(problem.workers)))
        self.lines = [worker.pinned for worker in problem.workers]
        self.cost, self.bound = problem.cost(self.lines), -math.inf
        self.met: dict[Column, None] = {}  # every line that a relaxation has had
        self.random = random.Random(0)

    @property
    def done(self) -> bool:
        return self.cost - self.bound <= self.tolerance

    def offer(self, lines: list[Line]) -> None:
        """Keep a roster if it is no dearer than the best."""
        if (cost := self.problem.cost(lines)) <= self.cost + 1e-9:
            self.lines, self.cost = lines, cost

    def run(self, effort: float) -> None:
        if not self.everyone or not self.problem.slots:
            self.bound = self.cost
            return
        master, settled = self._master_for(self.everyone, self.lines)
        duals, met = subgradient_ascent(self.pricing, master.people, master.free)
        known = [*self._columns(), *met]
        root = master.relax(known, duals, rounds=_ROOT_ROUNDS, tolerance=self.tolerance / 10)
        self.bound = settled + root.bound
        if not self.done:
            self._dive(self.everyone, root)
        attempts, failures = math.ceil(effort * (20 + len(self.everyone) / 10)), 0
        progress = Progress("Attempts to improve the crews", attempts)
        for attempt in range(attempts):
            if attempt % 4 == 1 and not self.done:
                self._recombine(root, effort)
            # Every attempt is worth making while a seat might be filled, but not for pay alone.
            seat_at_stake = self.cost - self.bound > 0.97 * min(self.problem.open_costs)
            # A roster as cheap as the best fractional one that was found seldom gets cheaper.
            patience = (
                effort if self.cost - settled - root.value <= self.tolerance else attempts / 6
            )
            if self.done or (failures >= patience and not seat_at_stake):
                return
            progress.update(attempt)
            before = self.cost
            self._reoptimize(self._neighbourhood(root), root)
            failures = 0 if self.cost < before - _EQUAL else failures + 1

    def _columns(self) -> list[Column]:
        return list(zip(self.pricing.kind_of, self.lines, strict=True))

    def _master_for(
        self, chosen: list[int], lines: Sequence[Line]
    ) -> tuple[RestrictedMaster, float]:
        """Take some people off a roster; return the program for them, and the cost of the rest."""
        workers, lines = self.problem.workers, list(lines)
        settled = sum(map(self.problem.line_cost, workers, lines))
        for who in chosen:
            settled -= self.problem.line_cost(workers[who], lines[who])
            lines[who] = workers[who].pinned
        people = Counter(self.pricing.kind_of[who] for who in chosen)
        free = Vacancies(self.problem, lines)
        return RestrictedMaster(self.pricing, people, free, self.deadline), settled

    def _reoptimize(self, chosen: list[int], root: FractionalRoster) -> None:
        """Roster some people afresh around the others."""
        master, settled = self._master_for(chosen, self.lines)
        cutoff = self.cost - settled - self.tolerance / 20
        relaxed = master.relax(
            [*self._columns(), *root.shares],
            root.point.duals,
            rounds=_GROUP_ROUNDS,
            tolerance=self.tolerance / 20,
            cutoff=cutoff,
        )
        if relaxed.value < cutoff:
            self._dive(chosen, relaxed)

    def _dive(self, chosen: list[int], relaxed: FractionalRoster) -> None:
        """Settle the lines with the largest shares, relax the rest again, and so on."""
        lines, waiting = list(self.lines), list(chosen)
        master, settled = self._master_for(waiting, lines)
        progress = Progress("People given their shifts", len(chosen))
        while settled + relaxed.bound < self.cost + _EQUAL:
            progress.update(len(chosen) - len(waiting))
            self.met |= dict.fromkeys(relaxed.shares)
            for kind, line in self._round(relaxed, master):
                who = next(who for who in waiting if self.pricing.kind_of[who] == kind)
                waiting.remove(who)
                lines[who] = line
            if not waiting:
                self.offer(lines)
                return
            master, settled = self._master_for(waiting, lines)
            relaxed = master.relax(
                relaxed.shares,
                relaxed.point.duals,
                rounds=_DIVE_ROUNDS,
                tolerance=self.tolerance / 10,
                cutoff=self.cost - settled + _EQUAL,
            )

    def _round(self, relaxed: FractionalRoster, master: RestrictedMaster) -> list[Column]:
        """Return the lines that are whole and the largest of the others, as far as they fit.

        People with no work are settled last, since they can mend what rounding breaks.
        """
        parts = [
            (min(share - n, 1), column)
            for column, share in relaxed.shares.items()
            for n in range(math.ceil(share - 1e-6))
        ]
        parts.sort(
            key=lambda part: -2 if part[0] > _WHOLE else -part[0] * self.random.uniform(1, 1.5)
        )
        split = master.people.total() - sum(share > _WHOLE for share, _ in parts)
        to_round, taken = max(1, round(split * _ROUNDED)), []
        if split:
            parts = [(share, (kind, line)) for share, (kind, line) in parts if line] or parts
        people, free = master.people.copy(), master.free.copy()
        for share, (kind, line) in parts:
            if share <= _WHOLE and not to_round:
                break
            if people[kind] and self.pricing.fits((kind, line), free):
                to_round -= share <= _WHOLE
                people[kind] -= 1
                free.take(self.pricing.kinds[kind], self.pricing.kinds[kind].unpinned(line))
                taken.append((kind, line))
        return taken

    def _neighbourhood(self, root: FractionalRoster) -> list[int]:
        """Return some people whose lines have high reduced costs, and some at random."""
        reduced_cost = [self.pricing.reduced_cost(column, root.point) for column in self._columns()]
        size = min(
            self.random.randint(*_GROUP_SIZES),
            math.ceil(len(self.everyone) * self.random.uniform(0.4, 0.9)),
        )
        dear = [who for who in self.everyone if reduced_cost[who] > _EQUAL]
        dear.sort(key=lambda who: -reduced_cost[who] * self.random.random())
        chosen = dear[: size // 3]
        others = [who for who in self.everyone if who not in chosen]
        return chosen + self.random.sample(others, size - len(chosen))

    def _recombine(self, root: FractionalRoster, effort: float) -> None:
        """Solve the integer program over the lines that could be part of a cheaper roster.

        If they are few enough to list, that can prove the roster best. If not, the lines of least
        reduced cost among those met so far are tried.
        """
        master, settled = self._master_for(self.everyone, self.lines)
        margin = self.cost - settled - root.bound
        most = round(_MOST_LISTED * min(max(effort, 1), 4))
        every_line = self.pricing.near_best(root.point, margin, most)
        if every_line is None and len(self.everyone) > _MOST_RECOMBINED:
            return
        reduced_cost = {
            column: self.pricing.reduced_cost(column, root.point) for column in self.met
        }
        promising = sorted(
            (c for c in reduced_cost if reduced_cost[c] < margin), key=reduced_cost.__getitem__
        )
        columns = list(dict.fromkeys([*self._columns(), *(every_line or promising[:most])]))
        chosen, is_best = master.choose(columns, self._columns(), math.ceil(100 * effort**0.5))
        if chosen:
            by_kind = sorted(self.everyone, key=self.pricing.kind_of.__getitem__)
            given = dict(zip(by_kind, sorted(chosen), strict=True))
            self.offer([given[who][1] for who in self.everyone])
        if is_best and every_line is not None:
            self.bound = self.cost
