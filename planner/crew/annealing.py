"""Simulated annealing for the soft goals: among equally cheap rosters, the most liveable.

People trade shifts in pairs. A trade must be lawful and must not cost more. One that raises the
soft costs by d is still taken with the chance exp(-d / T), while the temperature T falls
geometrically (Kirkpatrick, Gelatt and Vecchi, 1983).
"""

import datetime as dt
import math
import random
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Literal

from planner.crew.column_generation.model import Line, Problem, Worker, broken_rule
from planner.domain.run import Progress
from planner.settings.crew import CrewWeights

_STAGES = 40  # temperatures, the last of which is 0
_HOT, _COLD = 1.0, 0.04  # temperatures, as shares of the usual weight: from lax to all but frozen
_FULL_CHANGE = 240  # minutes between start times that count as a whole change
_CLASH = 1e6  # for two people who must not ride together: more than any weights add up to
_USUAL_SHIFT = 480  # minutes: puts unfair hours on the scale of unfair shifts


@dataclass(frozen=True)
class Wish:
    """A wish to work one of ``slots``, or none of them.

    It is one ``day`` of an ``entry`` in the staff table: a request on or off, or a loose pattern.
    """

    kind: Literal["on", "off", "pattern"]
    entry: str
    day: dt.date
    slots: frozenset[int]
    wanted: bool

    def is_granted(self, line: Line) -> bool:
        return self.slots.isdisjoint(line) != self.wanted


@dataclass(frozen=True)
class Preferences:
    """What makes a line good for one person.

    The leads are the nights and weekend shifts worked so far beyond a fair share. ``days_before``
    says whether each of the two days before the week was worked, if that is known. A line that
    ``repeats`` should be lawful after itself, and ``avoids`` numbers the workers not to ride with.
    """

    requests: tuple[Wish, ...] = ()
    pool: str = ""
    fair_minutes: float = 0
    night_lead: float = 0
    weekend_lead: float = 0
    days_before: str = "??"
    repeats: bool = False
    avoids: frozenset[int] = frozenset()


class SoftCosts:
    """Scores lines; lower is better."""

    def __init__(
        self, problem: Problem, preferences: Sequence[Preferences], weights: CrewWeights
    ) -> None:
        self._problem, self.preferences, self.weights = problem, preferences, weights
        seats = [sum(slot.seats.values()) for slot in problem.slots]
        self._nights = _beyond_share([slot.night for slot in problem.slots], seats)
        self._weekends = _beyond_share([slot.weekend is not None for slot in problem.slots], seats)
        self._days = [(2 << slot.last_day) - (1 << slot.day) for slot in problem.slots]

    def refusals(self, who: int, line: Line) -> int:
        return sum(not request.is_granted(line) for request in self.preferences[who].requests)

    def of(self, who: int, line: Line) -> float:
        preferences, weights, slots = self.preferences[who], self.weights, self._problem.slots
        nights, weekends, days, away = preferences.night_lead, preferences.weekend_lead, 0, 0
        for n in line:
            nights += self._nights[n]
            weekends += self._weekends[n]
            days |= self._days[n]
            away += preferences.pool not in ("", slots[n].pool)
        changes, mixed = 0.0, 0
        for a, b in pairwise(line):
            apart = abs((slots[b].start - slots[a].start + 720) % 1440 - 720)
            change = min(apart / _FULL_CHANGE, 1)
            in_one_run = slots[b].day <= slots[a].last_day + 1
            changes += change if in_one_run else change / 2
            mixed += in_one_run and slots[a].night != slots[b].night
        lone_days_off, lone_shifts = _lone_days(preferences.days_before, days, self._problem.days)
        hours = (self._problem.minutes_of(line) - preferences.fair_minutes) / _USUAL_SHIFT
        return (
            weights.request * (self.refusals(who, line) if preferences.requests else 0)
            + weights.split_days_off * lone_days_off
            + weights.isolated_shift * lone_shifts
            + weights.start_change * changes
            + weights.mixed_run * mixed
            + weights.unrepeatable * (preferences.repeats and not self._can_repeat(who, line))
            + weights.fair_nights * nights**2
            + weights.fair_weekends * weekends**2
            + weights.fair_hours * hours**2
            + weights.away_from_pool * away
        )

    def _can_repeat(self, who: int, line: Line) -> bool:
        """Say whether the rules on rest and runs let a line follow itself in the next week."""
        problem, limits = self._problem, self._problem.workers[who].limits
        if not line:
            return True
        first, last = problem.slots[line[0]], problem.slots[line[-1]]
        if last.end + limits.rest_minutes > first.start + problem.minutes:
            return False
        if last.last_day + 1 < first.day + problem.days:
            return True
        run = nights = last_day = 0
        for days_on, n in ((days_on, n) for days_on in (0, problem.days) for n in line):
            slot = problem.slots[n]
            if slot.day + days_on > last_day + 1:
                run = nights = 0
            run, nights, last_day = run + 1, (nights + 1) * slot.night, slot.last_day + days_on
            if run > limits.max_run or nights > (limits.max_night_run or math.inf):
                return False
        return (last.shift, first.shift) not in limits.forbidden


def improve(
    problem: Problem,
    lines: Sequence[Line],
    soft_costs: SoftCosts,
    trades: int,
    deadline: float,
) -> tuple[tuple[Line, ...], bool]:
    """Try ``trades`` trades. Return the best roster seen, and whether the clock cut that short."""
    if len(lines) < 2 or not any(lines):
        return tuple(lines), False
    annealer = _Annealer(problem, lines, soft_costs)
    progress = Progress("Rounds of trading shifts", _STAGES)
    best, least = tuple(lines), annealer.standing
    weights = sorted(weight for _, weight in soft_costs.weights if weight) or [1]
    for stage in range(_STAGES):
        if time.monotonic() >= deadline:
            return best, True
        progress.update(stage)
        heat = weights[len(weights) // 2] * _HOT * (_COLD / _HOT) ** (stage / (_STAGES - 2))
        refused = [who for who, line in enumerate(annealer.lines) if soft_costs.refusals(who, line)]
        for trade in range(trades // _STAGES):
            askers = refused if refused and trade % 6 == 0 else range(len(lines))
            annealer.try_trade(askers, heat if stage < _STAGES - 1 else 0)
        if annealer.standing < least:
            best, least = tuple(annealer.lines), annealer.standing
    return best, False


class _Annealer:
    def __init__(self, problem: Problem, lines: Sequence[Line], soft_costs: SoftCosts) -> None:
        self._problem, self._soft_costs = problem, soft_costs
        self._chance = random.Random(0).random
        self._day = [slot.day for slot in problem.slots]
        self.lines = list(lines)
        self._costs = list(map(problem.line_cost, problem.workers, lines))
        self._scores = [soft_costs.of(who, line) for who, line in enumerate(lines)]
        self._on_slot = [Counter[str]() for _ in problem.slots]
        self._peers: dict[tuple[str, ...], list[int]] = {}
        for who, (worker, line) in enumerate(zip(problem.workers, lines, strict=True)):
            self._peers.setdefault(worker.roles, []).append(who)
            for slot in line:
                self._on_slot[slot].update(worker.roles)

    @property
    def standing(self) -> tuple[float, float]:
        clashes = sum(self._clashes(who, line, {}) for who, line in enumerate(self.lines))
        return round(sum(self._costs), 5), sum(self._scores) + _CLASH * clashes

    def _clashes(self, who: int, line: Line, changed: dict[int, Line]) -> int:
        """Count the shifts of a single ambulance that a line shares with someone to avoid."""
        return sum(
            n in changed.get(other, self.lines[other]) and self._problem.slots[n].ambulances == 1
            for other in self._soft_costs.preferences[who].avoids
            for n in line
        )

    def try_trade(self, askers: Sequence[int], heat: float) -> None:
        """Offer a trade from one of ``askers``; the more heat, the worse a trade can be taken."""
        problem, chance, lines = self._problem, self._chance, self.lines
        a = askers[int(chance() * len(askers))]
        peers = self._peers[problem.workers[a].roles] if chance() < 0.7 else range(len(lines))
        b = peers[int(chance() * len(peers))]
        first, second = problem.workers[a], problem.workers[b]
        given, taken = self._proposal(lines[a], lines[b])
        if any(n in lines[b] for n in given):  # a shift that both work stays with both
            given, taken = (
                [n for n in given if n not in lines[b]],
                [n for n in taken if n not in lines[a]],
            )
        if given == taken or len(first.roles) != len(second.roles):
            return
        if not (second.allowed.issuperset(given) and first.allowed.issuperset(taken)):
            return
        if any(n in first.pinned for n in given) or any(n in second.pinned for n in taken):
            return
        saving = self._saving(a, given, taken) + self._saving(b, taken, given)
        if saving < -1e-9:
            return
        line_a, line_b = _traded(lines[a], given, taken), _traded(lines[b], taken, given)
        if broken_rule(problem, first, line_a) or broken_rule(problem, second, line_b):
            return
        score_a, score_b = self._soft_costs.of(a, line_a), self._soft_costs.of(b, line_b)
        worse_by = score_a + score_b - self._scores[a] - self._scores[b]
        for who, line in ((a, line_a), (b, line_b)):
            if self._soft_costs.preferences[who].avoids:
                after = self._clashes(who, line, {a: line_a, b: line_b})
                worse_by += _CLASH * (after - self._clashes(who, lines[who], {}))
        if saving < 1e-6 and worse_by > -heat * math.log(1 - chance()):
            return
        if first.roles == second.roles or self._reseat(first, second, given, taken):
            for who, line, score in ((a, line_a, score_a), (b, line_b, score_b)):
                lines[who], self._scores[who] = line, score
                self._costs[who] = problem.line_cost(problem.workers[who], line)

    def _saving(self, who: int, given: list[int], taken: list[int]) -> float:
        """Return by how much one side of a trade lowers pay and prices."""
        problem, worker = self._problem, self._problem.workers[who]
        minutes, prices, price_of = 0, 0.0, worker.price_of
        for n in given:
            minutes, prices = minutes + problem.lengths[n], prices + price_of.get(n, 0)
        for n in taken:
            minutes, prices = minutes - problem.lengths[n], prices - price_of.get(n, 0)
        if not minutes and not worker.pay.workweeks:  # pay is as it was
            return prices
        return self._costs[who] - problem.line_cost(worker, _traded(self.lines[who], given, taken))

    def _proposal(self, mine: Line, yours: Line) -> tuple[list[int], list[int]]:
        """Return slots to give and to take: one for one, or all those of some days."""
        chance, days = self._chance, self._problem.days
        kind = chance()
        if kind < 0.3 and mine and yours:
            return [mine[int(chance() * len(mine))]], [yours[int(chance() * len(yours))]]
        if kind < 0.4:
            return list(mine), list(yours)
        one, other = sorted((int(chance() * days), int(chance() * days)))
        chosen = (one,) if kind < 0.6 else (one, other) if kind < 0.7 else range(one, other + 1)
        day = self._day
        return [n for n in mine if day[n] in chosen], [n for n in yours if day[n] in chosen]

    def _reseat(self, first: Worker, second: Worker, given: list[int], taken: list[int]) -> bool:
        """Record a trade between two roles, if each slot still has a seat for everyone on it."""
        after = {slot: self._on_slot[slot].copy() for slot in (*given, *taken)}
        for slots, leaves, joins in ((given, first, second), (taken, second, first)):
            for slot in slots:
                after[slot].subtract(leaves.roles)
                after[slot].update(joins.roles)
        for slot, people in after.items():
            _, unseated = self._problem.seated(slot, people, self._problem.slots[slot].ambulances)
            if unseated:
                return False
        for slot, people in after.items():
            self._on_slot[slot] = people
        return True


def _traded(line: Line, given: list[int], taken: list[int]) -> Line:
    return tuple(sorted([n for n in line if n not in given] + taken))


def _beyond_share(marked: Sequence[bool], seats: Sequence[int]) -> list[float]:
    """Return how far each slot puts a person ahead of the share of all seats that are marked."""
    share = sum(n for n, mark in zip(seats, marked, strict=True) if mark) / max(sum(seats), 1)
    return [mark - share for mark in marked]


@cache
def _lone_days(before: str, worked: int, days: int) -> tuple[float, float]:
    """Count single days off and single days of work; ``worked`` has a bit for each day.

    A day beside one that is not known counts half.
    """
    text = before + "".join("W" if worked >> day & 1 else "-" for day in range(days)) + "?"
    threes = Counter(text[n : n + 3] for n in range(len(text) - 2))
    return (
        threes["W-W"] + (threes["?-W"] + threes["W-?"]) / 2,
        threes["-W-"] + (threes["?W-"] + threes["-W?"]) / 2,
    )
