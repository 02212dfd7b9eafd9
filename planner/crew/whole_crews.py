"""With too few people, gathers the open seats onto as few ambulances as it can.

An ambulance with an open seat cannot run, so its other people are released. Each such ambulance is
then offered a whole crew through ejection chains (Glover, 1996), found by breadth-first search: one
person moves to its seat, another to the seat that they left, and so on until someone has room for
one more shift. Ambulances that cannot run then trade places with others while that lowers::

    shortage = sum over time and pools of (ambulances that cannot run)^2 / (ambulances planned)

so that no part of the week loses much more than its share. Whoever still has room fills open seats.
"""

import math
from collections import Counter, deque
from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.crew.column_generation.model import Line, Problem, Vacancies, broken_rule, extended
from planner.domain.run import Progress

_STEP = 30  # minutes in which the shortage is counted
_TRADES_TRIED = 4  # for each ambulance; those that the shortage would miss least come first
_CHECKS = 200_000  # of a line's lawfulness at effort 1, which take two or three seconds

Move = tuple[int, int | None, int]  # a worker, the slot that they leave if any, and the one joined


class Standing(NamedTuple):
    """How short a roster is. Each member counts only where those before it are equal."""

    cannot_run: int
    open_seats: int
    open_minutes: int
    shortage: float


def whole_crews(problem: Problem, slot: int, people: Counter[str]) -> int:
    """Return how many of a slot's ambulances some people, counted by role, can fully crew."""
    counts = range(problem.slots[slot].ambulances, -1, -1)
    return next(count for count in counts if not problem.seated(slot, people, count)[0])


def ride_together(problem: Problem, slot: int, people: Counter[str]) -> bool:
    """Say whether one of a slot's ambulances has a seat for each of some people."""
    return not problem.seated(slot, people, 1)[1]


def standing(problem: Problem, lines: Sequence[Line]) -> Standing:
    return _Crewing(problem, lines, 0).standing


def gather_open_seats(
    problem: Problem, lines: Sequence[Line], effort: float, spread: bool
) -> tuple[Line, ...]:
    """Return a roster with more whole crews or, if asked to ``spread`` it, a more even shortage."""
    crewing, slots = _Crewing(problem, lines, effort * _CHECKS), range(len(problem.slots))
    before = crewing.standing
    for slot in slots:
        crewing.release(slot)
    crewing.crew_more()
    while spread and crewing.trade_places():
        crewing.crew_more()
    filled = extended(problem, extended(problem, crewing.lines, lines), [slots] * len(lines))
    goals = slice(None if spread else -1)
    is_better = standing(problem, filled)[goals] < before[goals]
    return filled if is_better else tuple(lines)


def with_more_ambulances(
    problem: Problem, lines: Sequence[Line], seats: int
) -> tuple[Problem, tuple[Line, ...]] | None:
    """Return the problem of a roster's whole crews and of the most missed others, and its start.

    Those others have up to so many ``seats``; the result is None if there are none. Chains move one
    shift at a time, and so miss what a search of this problem finds by repacking whole lines.
    """
    crewing, more = _Crewing(problem, lines, 0), Counter[int]()
    for slot in range(len(problem.slots)):
        crewing.release(slot)
    while (slot := crewing.most_missed()) >= 0:
        own = problem.slots[slot]
        if (seats := seats - sum(own.seats.values()) // own.ambulances) < 0:
            break
        crewing.run(slot, 1)
        more[slot] += 1
    slots = list(without_open_seats(problem, crewing.lines).slots)
    for n in more:
        own, filled = problem.slots[n], slots[n].seats
        whole = {
            role: count * crewing.running[n] // own.ambulances for role, count in own.seats.items()
        }
        slots[n] = replace(own, seats={role: max(whole[role], filled[role]) for role in whole})
    return (replace(problem, slots=tuple(slots)), tuple(crewing.lines)) if more else None


def without_open_seats(problem: Problem, lines: Sequence[Line]) -> Problem:
    """Return the problem of the seats that a roster fills, in which its whole crews stay whole."""
    crewing, slots = _Crewing(problem, lines, 0), []
    for n, slot in enumerate(problem.slots):
        _, spare = problem.seated(n, crewing.roles(n), crewing.running[n])
        still_open, _ = problem.seated(n, spare, slot.ambulances - crewing.running[n])
        seats = {role: count - still_open[role] for role, count in slot.seats.items()}
        slots.append(replace(slot, seats=seats))
    return replace(problem, slots=tuple(slots))


class _Crewing:
    """A roster, and how many ambulances run on each slot."""

    def __init__(self, problem: Problem, lines: Sequence[Line], checks: float) -> None:
        self._problem, self._checks = problem, checks
        self._progress = Progress(
            "Ambulances with a whole crew", sum(s.ambulances for s in problem.slots)
        )
        self.lines = list(lines)
        self._on: list[tuple[int, ...]] = [() for _ in problem.slots]
        for who, line in enumerate(lines):
            for slot in line:
                self._on[slot] += (who,)
        self.running = [whole_crews(problem, n, self.roles(n)) for n in range(len(problem.slots))]
        pools = {pool: n for n, pool in enumerate(dict.fromkeys(s.pool for s in problem.slots))}
        self._times = [
            (pools[slot.pool], slice(slot.start // _STEP, math.ceil(slot.end / _STEP)))
            for slot in problem.slots
        ]
        shape = len(pools), max((steps.stop for _, steps in self._times), default=0)
        self._planned, self._short = np.zeros(shape), np.zeros(shape)
        for n, own in enumerate(problem.slots):
            self._planned[self._times[n]] += own.ambulances
            self._short[self._times[n]] += self._idle(n)

    @property
    def standing(self) -> Standing:
        problem, free = self._problem, Vacancies(self._problem, self.lines).free
        return Standing(
            sum(map(self._idle, range(len(problem.slots)))),
            sum(free.values()),
            sum(count * problem.lengths[slot] for (slot, _), count in free.items()),
            round(float((self._short**2 / np.maximum(self._planned, 1)).sum()), 6),
        )

    def roles(self, slot: int, without: int | None = None) -> Counter[str]:
        return Counter(self._problem.workers[who].role for who in self._on[slot] if who != without)

    def release(self, slot: int) -> None:
        """Take off a slot whoever its running ambulances do not need, unless they are pinned."""
        _, spare = self._problem.seated(slot, self.roles(slot), self.running[slot])
        for who in self._on[slot] if spare else ():
            worker, line = self._problem.workers[who], self._moved(who, slot, None)
            if spare[worker.role] and slot not in worker.pinned and self._is_lawful(who, line):
                spare[worker.role] -= 1
                self.lines[who], self._on[slot] = line, _without(self._on[slot], who)

    def crew_more(self) -> None:
        """Give a crew to every ambulance that can have one."""
        failed: set[int] = set()
        while (slot := self.most_missed(failed)) >= 0:
            if not self._crew_one(slot):
                failed.add(slot)

    def most_missed(self, but: Container[int] = ()) -> int:
        """Return the slot to crew next, or -1. Short shifts come first, as more of them can run."""
        slots = [n for n in range(len(self.running)) if self._idle(n) and n not in but]
        return max(
            slots, key=lambda n: (-self._problem.lengths[n], self._missed(n, -1)), default=-1
        )

    def trade_places(self) -> bool:
        """Let ambulances run in place of others as long that are missed less; say if any did."""
        slots, lengths, traded = range(len(self.running)), self._problem.lengths, False
        for slot in sorted(filter(self._idle, slots), key=lambda n: -self._missed(n, -1)):
            gain = self._missed(slot, -1)
            self._short[self._times[slot]] -= 1
            losses = {n: self._missed(n, 1) for n in slots if self.running[n] and n != slot}
            self._short[self._times[slot]] += 1
            others = [n for n in losses if losses[n] < gain - 1e-6 and lengths[n] == lengths[slot]]
            others.sort(key=losses.__getitem__)
            for other in others[:_TRADES_TRIED]:
                lines, on = list(self.lines), list(self._on)
                self.run(other, -1)
                self.release(other)
                if self._crew_one(slot):
                    traded = True
                    break
                self.run(other, 1)
                self.lines, self._on = lines, on
        return traded

    def _idle(self, slot: int) -> int:
        return self._problem.slots[slot].ambulances - self.running[slot]

    def _missed(self, slot: int, more: int) -> float:
        """Return the size of the change in shortage if one ``more`` (1 or -1) cannot run."""
        times = self._times[slot]
        return round(float(((2 * self._short[times] + more) / self._planned[times]).sum()), 9)

    def run(self, slot: int, more: int) -> None:
        self.running[slot] += more
        self._short[self._times[slot]] -= more

    def _crew_one(self, slot: int) -> bool:
        """Fill every seat of one more ambulance on a slot, or change nothing."""
        self._progress.update(sum(self.running))
        lines, on = list(self.lines), list(self._on)
        while missing := self._problem.seated(slot, self.roles(slot), self.running[slot] + 1)[0]:
            if not (chain := self._ejection_chain(slot, next(iter(missing)))):
                self.lines, self._on = lines, on
                return False
            for who, left, joined in chain:
                self.lines[who] = self._moved(who, left, joined)
                self._on[joined] += (who,)
                if left is not None:
                    self._on[left] = _without(self._on[left], who)
        self.run(slot, 1)
        return True

    def _ejection_chain(self, slot: int, seat: str) -> tuple[Move, ...]:
        """Return the fewest moves that fill a seat and leave every running ambulance whole."""
        problem, seen = self._problem, set[tuple[int, str]]()
        queue = deque[tuple[int, str, tuple[Move, ...]]]([(slot, seat, ())])
        while queue and self._checks > 0:
            slot, seat, chain = queue.popleft()
            moved, visited = {who for who, _, _ in chain}, {slot, *(n for _, _, n in chain)}
            takers = [
                who
                for who, worker in enumerate(problem.workers)
                if slot in worker.allowed
                and (slot, seat) in problem.places[worker.role][slot]
                and slot not in self.lines[who]
                and who not in moved
            ]
            for who in takers:
                if self._is_lawful(who, self._moved(who, None, slot)):
                    return (*chain, (who, None, slot))
            for who in takers:
                worker = problem.workers[who]
                for left in worker.unpinned(self.lines[who]):
                    if left in visited or (left, worker.role) in seen:
                        continue
                    if self._is_lawful(who, self._moved(who, left, slot)):
                        seen.add((left, worker.role))
                        missing, _ = problem.seated(left, self.roles(left, who), self.running[left])
                        if not missing:
                            return (*chain, (who, left, slot))
                        queue.append((left, next(iter(missing)), (*chain, (who, left, slot))))
        return ()

    def _moved(self, who: int, left: int | None, joined: int | None) -> Line:
        return tuple(sorted(n for n in (*self.lines[who], joined) if n is not None and n != left))

    def _is_lawful(self, who: int, line: Line) -> bool:
        problem, worker = self._problem, self._problem.workers[who]
        if problem.minutes_of(line) > worker.max_minutes:  # the usual case, and a quick one
            self._checks -= 0.2
            return False
        self._checks -= 1
        return not broken_rule(problem, worker, line)


def _without(people: tuple[int, ...], who: int) -> tuple[int, ...]:
    return tuple(other for other in people if other != who)
