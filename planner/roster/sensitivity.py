"""About what one point of service costs, without planning again.

The curves of a finished roster's own evaluation give the need at its targets, and at targets one
point lower and higher. Each need is covered by the linear relaxation of the `program`, and the
estimate is the difference in cost. Real plans move in whole shifts, so they scatter around it.
"""

import math
from dataclasses import replace

from planner.assess.week_model import WeekEvaluation
from planner.roster.cover import relaxed_cost
from planner.roster.promise import Promise

_POINT = 0.01


def price_of_point(promise: Promise, evaluation: WeekEvaluation) -> dict[str, float]:
    """Return what a point ``less`` and ``more`` on every target adds to the week's cost.

    Caps on vehicles, money and hours are lifted, and a change from last week is free. A price is
    NaN if no roster reaches the targets. There are none if no target decides the cost.
    """
    menu, groups = promise.menu, promise.model.groups
    if menu.limits.aim == "service" or (promise.terms.rule == "critical" and len(groups) == 1):
        return {}
    menu = replace(menu, limits=menu.limits.lifted(), rules=replace(menu.rules, per_change=0))
    horizon = menu.horizon
    in_week = 1 if horizon.repeats else horizon.week.hours / horizon.hours

    def cost(change: float) -> float:
        if not all(0 < round(group.terms.target + change, 9) < 1 for group in groups):
            return math.nan
        need = replace(promise, menu=menu).with_targets_moved(change).need(evaluation)
        found = relaxed_cost(menu, need, replace(menu.limits, room=None, per_vehicle=0))
        return found * in_week if math.isfinite(found) else math.nan

    now = cost(0)
    return {"less": cost(-_POINT) - now, "more": cost(_POINT) - now}
