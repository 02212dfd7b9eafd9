"""Alternates the integer program and the evaluator until a roster keeps its promise cheaply.

The scheme follows Ingolfsson and others (2010): cover a need, evaluate the roster, and correct the
need. Here the need is also lowered where an hour has more than it uses.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.progress import Progress
from planner.roster.cover import CAREFUL, DRAFT, Cover, cheapest_cover
from planner.roster.limits import Limits
from planner.roster.menu import Menu
from planner.roster.need import Need
from planner.roster.promise import Promise
from planner.roster.service_model import Evaluation
from planner.roster.shifts import UnitShift
from planner.roster.simplify import simplest

_FREE_ROUNDS = 2  # in which a failed roster may still lower the need in its other hours
_ROUNDS = 7  # after which the first roster that keeps the promise ends the search
_MOST_ROUNDS = 30
_CUT_FACTORS = (1, 1.2, 1.6)  # ever bolder cuts to a roster that passes, until one saves money
_HOPELESS = 0.005  # the share of jobs by which a miss shows that the limits are too tight
_WORTH_TRYING = 1e-3  # the share of the cost that another round must stand to save


@dataclass(frozen=True)
class Trial:
    """A cover, the service that it gives each pool, and how badly it misses their promises.

    ``needs`` are what the cover was found for. ``miss`` is 0 if the promises are kept. ``mendable``
    leaves out the hours that no shift can reach, such as those left to last week's, so that the
    rest of the week is still planned properly.
    """

    promises: Sequence[Promise]
    cover: Cover
    needs: Sequence[Need]
    evaluations: tuple[Evaluation, ...]
    miss: float
    mendable: float

    def shifts(self, pool: int) -> list[UnitShift]:
        """Return a pool's shifts on the whole horizon, with last week's and next week's."""
        return [*self.promises[pool].menu.carried, *self.cover.shifts(pool)]


def keep_promises(promises: Sequence[Promise], shared: Limits) -> Trial:
    """Return the cheapest roster found that keeps the promises, or else the nearest to it."""
    menus, needs = [p.menu for p in promises], [p.need() for p in promises]
    if all(promise.is_fixed for promise in promises):
        return _tried(promises, simplest(cheapest_cover(menus, needs, shared)))
    menus = _with_chosen_starts(menus, needs, shared)
    best = trial = _tried(promises, cheapest_cover(menus, needs, shared, DRAFT))
    hopeless = _HOPELESS * sum(promise.formulas.traffic.calls.sum() for promise in promises)
    progress, failures = Progress("Testing rosters"), 0
    for number in range(1, _MOST_ROUNDS):
        progress.update(f"round {number}")
        is_limited = not trial.cover.is_complete
        if number >= _ROUNDS and (is_limited or not best.mendable):
            break
        beyond_help = best.miss if is_limited else best.miss - best.mendable
        if number >= _FREE_ROUNDS and beyond_help > hopeless:
            break  # further rounds would only buy ambulances to chase the backlog
        failures = failures + 1 if trial.mendable else 0
        insist = min(failures, number - _FREE_ROUNDS)
        worth_trying = math.inf if best.mendable else best.cover.cost * (1 - _WORTH_TRYING)
        may_cut = not trial.mendable and not all(promise.is_weekly for promise in promises)
        evaluated = list(zip(promises, trial.needs, trial.evaluations, strict=True))
        for cut_factor in _CUT_FACTORS if may_cut else (1,):
            needs = [_corrected(*pool, insist, cut_factor) for pool in evaluated]
            cover = cheapest_cover(menus, needs, shared, DRAFT)
            if cover.cost < worth_trying:
                break
        else:
            break
        trial = _tried(promises, cover, trial)
        best = min(best, trial, key=lambda tried: (tried.mendable, tried.cover.cost))
    return _simplified(best, shared)


def _tried(promises: Sequence[Promise], cover: Cover, known: Trial | None = None) -> Trial:
    if (
        known
        and not any(each.stations for each in known.evaluations)
        and all(
            np.array_equal(new.ambulances, old.ambulances)
            for new, old in zip(cover.staffing, known.cover.staffing, strict=True)
        )
    ):
        return replace(known, cover=cover, needs=cover.model.needs)
    services = tuple(
        promise.model.evaluate(staffing, promise.menu.carried, cover.shifts(pool))
        for pool, (promise, staffing) in enumerate(zip(promises, cover.staffing, strict=True))
    )
    pools = list(zip(promises, services, strict=True))
    miss = sum(promise.miss(service, promise.failing(service)) for promise, service in pools)
    mendable = sum(promise.miss(service, promise.mendable(service)) for promise, service in pools)
    return Trial(promises, cover, cover.model.needs, services, miss, mendable)


def _corrected(
    promise: Promise, last: Need, service: Evaluation, insist: int, cut_factor: float
) -> Need:
    """Return the next need. The higher ``insist``, the surer the next roster is to pass."""
    if promise.is_fixed:
        return last
    need = promise.need(service, 1 if promise.is_weekly else cut_factor)
    staffing = service.staffing
    failing = promise.mendable(service)[staffing.hour]
    ambulances = np.maximum(need.ambulances, failing * (staffing.fewest[staffing.hour] + 1))
    allowances = need.allowances
    if insist > 0:
        ambulances = np.maximum(ambulances, last.ambulances)
        margin = 0.25 * 2 ** (insist - 1) * promise.calls_too_late(service)
        allowances = tuple(
            replace(a, late_calls=max(0.998 * a.late_calls - margin, a.late_calls / 2))
            for a in allowances
        )
    assert need.late_calls is not None
    ambulances = np.minimum(ambulances, need.late_calls.shape[2] - 1)
    return Need(ambulances, need.late_calls, allowances)


def _with_chosen_starts(menus: list[Menu], needs: Sequence[Need], shared: Limits) -> list[Menu]:
    """Settle which start times to use once, since that search is too slow for every round."""
    if not any(menu.start_times for menu in menus):
        return menus
    cover = cheapest_cover(menus, [Need(need.ambulances) for need in needs], shared, CAREFUL)
    return [
        replace(menu, clocks=frozenset(c.option.clock for c in choices if cover.values[c.count]))
        if menu.start_times
        else menu
        for menu, choices in zip(menus, cover.model.choices, strict=True)
    ]


def _simplified(best: Trial, shared: Limits) -> Trial:
    """Simplify the roster as far as its service allows."""
    promises = best.promises
    if not best.mendable and not any(promise.is_weekly for promise in promises):
        freely = _tried(promises, simplest(best.cover), best)
        if not freely.mendable and (best.miss or not freely.miss):
            return freely
    as_many = [Need(staffing.ambulances) for staffing in best.cover.staffing]
    pinned = cheapest_cover(best.cover.model.menus, as_many, shared, DRAFT)
    if not pinned.is_complete or pinned.cost > best.cover.cost * (1 + 1e-9):
        return best
    simpler = _tried(promises, simplest(pinned), best)
    return replace(simpler, needs=best.needs) if simpler.miss <= best.miss else best
