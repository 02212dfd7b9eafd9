"""Steady-state sizing with priorities: the fewest ambulances, and the reserves that allow them.

A reserve moves service from the less urgent classes to the more urgent ones, so the fewest
ambulances are needed where every class just meets its standard. The formulas are `priorities`'.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.queueing.erlang import MOST_AMBULANCES, keeps_up
from planner.queueing.priorities import CutoffQueue
from planner.queueing.sizing import Rule

# Each ambulance held back cuts the urgent calls' waiting by their share of the load, so a dozen is
# more than any standard needs unless nearly all calls are urgent, and then a reserve hardly helps.
_LARGEST_RESERVE = 12
_MOST_CHOICES = 130  # about a second's work: five classes may then hold back up to 5


@dataclass(frozen=True)
class Standard:
    """What one class is promised: ``target`` of it sent ``within_minutes``, and a mean wait."""

    target: float
    within_minutes: float
    mean_minutes: float | None = None

    def is_met(self, queue: CutoffQueue, rank: int) -> Bools:
        """Return where the class of this rank meets the standard, or has no calls."""
        met = queue.mean_wait[rank] <= (self.mean_minutes or math.inf)
        if met.any():
            met = met & (1 - queue.late(rank, self.within_minutes) >= self.target)
        return met | (queue.loads[rank] == 0)


def meets_rule(queue: CutoffQueue, standards: Sequence[Standard], rule: Rule) -> Bools:
    """Return where all classes keep up and meet their standards.

    ``rule`` says whether the top class is judged by its standard, its critical time, either or
    both. The others are always judged by their standards; with none given, only by keeping up.
    """
    met = keeps_up(queue.loads.sum(axis=0), queue.ambulances) | ~queue.loads.any(axis=0)
    met = met & (np.isfinite(queue.mean_wait) | (queue.loads == 0)).all(axis=0)
    by_time = queue.critical_minutes(all_busy=rule.all_busy) >= 60 * rule.critical_hours
    by_los = standards[0].is_met(queue, 0) if standards else by_time
    met = met & rule.is_met(by_los, by_time | (queue.loads[0] == 0))
    for rank, standard in enumerate(standards[1:], start=1):
        if met.any():
            met = met & standard.is_met(queue, rank)
    return met


def fewest_with_reserves(
    loads: Floats,
    ts_minutes: Floats,
    reserves: tuple[int, ...],
    standards: Sequence[Standard],
    rule: Rule,
) -> Ints:
    """Return the fewest ambulances that pass `meets_rule`, for each of ``loads[class, ...]``."""

    def passes(ambulances: Ints) -> Bools:
        return meets_rule(CutoffQueue(loads, ts_minutes, ambulances, reserves), standards, rule)

    too_few = np.ceil(loads.sum(axis=0)).astype(np.int64) - 1
    return np.maximum(_first_to_pass(passes, too_few), rule.min_ambulances)


def choose_reserves(
    loads: Floats,
    ts_minutes: Floats,
    given: Sequence[int | None],
    standards: Sequence[Standard],
    rule: Rule,
) -> CutoffQueue:
    """Return the smallest fleet for one load, with the smallest reserves that it can do with."""
    best = None
    for reserves in reserve_choices(given):
        if best is not None:
            one_fewer = replace(best, ambulances=best.ambulances - 1, reserves=reserves)
            if one_fewer.ambulances < rule.min_ambulances:
                break
            if not meets_rule(one_fewer, standards, rule):
                continue
        fewest = fewest_with_reserves(loads, ts_minutes, reserves, standards, rule)
        best = CutoffQueue(loads, ts_minutes, fewest, reserves)
    assert best is not None
    return best


def resized(
    fewest: CutoffQueue,
    ambulances: int,
    given: Sequence[int | None],
    standards: Sequence[Standard],
    rule: Rule,
) -> CutoffQueue:
    """Return another fleet with the smallest reserves that pass, or else with the ``fewest``'s."""
    fleet = replace(fewest, ambulances=np.asarray(ambulances))
    others = (replace(fleet, reserves=reserves) for reserves in reserve_choices(given))
    return next((other for other in others if meets_rule(other, standards, rule)), fleet)


def reserve_choices(given: Sequence[int | None]) -> list[tuple[int, ...]]:
    """Return the reserves worth trying, smallest first; only those not ``given`` vary.

    The top class has nobody to hold an ambulance back for.
    """
    given = [given[0] or 0, *given[1:]]
    unset = [rank for rank, reserve in enumerate(given) if reserve is None]
    largest = _LARGEST_RESERVE
    while math.comb(largest + len(unset), largest) > _MOST_CHOICES:
        largest -= 1
    choices = set()
    for chosen in combinations_with_replacement(range(largest + 1), len(unset)):
        wanted = [chosen[unset.index(k)] if r is None else r for k, r in enumerate(given)]
        for rank in unset:  # between the nearest reserves that are given
            lower = (reserve for reserve in given[rank:] if reserve is not None)
            wanted[rank] = min(max(wanted[rank - 1 : rank + 1]), next(lower, MOST_AMBULANCES))
        choices.add(tuple(wanted))
    return sorted(choices, key=lambda reserves: (sum(reserves), reserves))


def _first_to_pass(passes: Callable[[Ints], Bools], too_few: Ints) -> Ints:
    """Find the first fleet above ``too_few`` that passes, by doubling and then bisection."""
    enough, step = too_few + 1, 1
    while not (passed := passes(enough)).all():
        too_few = np.where(passed, too_few, enough)
        enough, step = np.where(passed, enough, enough + step), 2 * step
    while (undecided := enough - too_few > 1).any():
        middle = (too_few + enough + 1) // 2
        passed = passes(middle) | ~undecided
        too_few, enough = np.where(passed, too_few, middle), np.where(passed, middle, enough)
    return enough
