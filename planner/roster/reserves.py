"""Chooses the reserves that the settings leave open, by local search."""

import math
from dataclasses import replace

from planner.roster.cover import DRAFT, cheapest_cover, relaxed_cost
from planner.roster.promise import Promise

# Each ambulance held back is a rule for dispatchers and a wait for patients, so it must save more
# than the estimate's own noise.
_BURDEN = 1.003


def with_best_reserves(promise: Promise) -> Promise:
    """Move to the neighbouring reserves that seem cheapest, until none is cheaper."""
    if not promise.model.neighbours():
        return promise
    tried = {promise.reserves: (_estimated_cost(promise), promise)}
    while True:
        for other in map(promise.with_model, promise.model.neighbours()):
            if other.reserves not in tried:
                tried[other.reserves] = _estimated_cost(other), other
        best = min(tried, key=lambda held: (tried[held][0] * _BURDEN ** sum(held), sum(held), held))
        if best == promise.reserves:
            return promise
        promise = tried[best][1]


def _estimated_cost(promise: Promise) -> float:
    """Return the cost in fractions of a shift, as it looks from one evaluated draft without caps.

    Where a formula has a say, there are more reserves to try, and its ambulance-hours stand in.
    """
    if (promise.terms.rule, promise.terms.method) != ("los", "dynamic"):
        return float(promise.estimate.sum())
    menu = replace(promise.menu, limits=promise.menu.limits.lifted())
    promise = replace(promise, menu=menu)
    shared = replace(menu.limits, per_vehicle=0)
    menu = replace(menu, rules=replace(menu.rules, start_times=None))
    draft = cheapest_cover([menu], [promise.need()], shared, DRAFT)
    if not draft.is_complete:
        return math.inf
    known = promise.model.evaluate(draft.staffing[0], menu.given.settled, draft.shifts(0))
    return round(relaxed_cost(menu, promise.need(known), shared), 2)
