"""What the covering program tells when fractions of shifts are allowed: a price and a bound.

**The price of a point of service.** The curves of a finished roster's own evaluation give the need
at its targets, and at targets one point lower and higher. The estimate is the difference in the
cost of covering them. Real plans move in whole shifts, so they scatter around it.

**A lower bound** on the cost of any roster that keeps a promise on the wait until dispatch.
`queueing.lower_bound` gives each period p a table T_p of the least share late, by the fleets of p
and of its neighbours. The covering program gains a variable l_p for the share late, the promise as
sums of those, and valid inequalities of two kinds in the fleets M of each window:

    l_p + w M >= min (T_p(m) + w m)     w: the table's slopes at some entry
          w M >= min w m                w: 1 for the period itself, and a fraction for a neighbour

Each minimum is over every entry m of the table that is within the hour's own limit, so an
inequality is valid whatever w >= 0 is. The second kind holds what whole ambulances add to an
hourly promise.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from planner.arrays import Floats, Ints
from planner.assess.week_model import WeekEvaluation
from planner.queueing.lower_bound import Window, lateness_bounds
from planner.roster.cover import relaxed_cost
from planner.roster.limits import Limits
from planner.roster.need import Need
from planner.roster.problem import PoolProblem
from planner.roster.program import CoverProgram, added, on_road
from planner.solver import Program

# What an ambulance in the period before, and in the one after, may be worth beside one's own.
_WORTH_BEFORE, _WORTH_AFTER = (0, 1 / 8, 1 / 4, 1 / 3, 1 / 2, 1), (0, 1 / 8, 1 / 4, 1 / 2)
_DECIMALS = 7  # of a slope: the solver takes a far smaller one for 0, which would make a cut false
_POINT = 0.01


def price_of_point(problem: PoolProblem, evaluation: WeekEvaluation) -> dict[str, float]:
    """Return what a point ``less`` and ``more`` on every target adds to the week's cost.

    Caps on vehicles, money and hours are lifted, and a change from last week is free. A price is
    NaN if no roster reaches the targets. There are none if no target decides the cost.
    """
    menu, targets = problem.menu, problem.model.targets
    if menu.limits.aim == "service" or (problem.terms.rule == "critical" and len(targets) == 1):
        return {}
    menu = replace(menu, limits=menu.limits.lifted(), rules=replace(menu.rules, per_change=0))
    horizon = menu.horizon
    in_week = 1 if horizon.repeats else horizon.week.hours / horizon.hours

    def cost(change: float) -> float:
        if not all(0 < round(each.terms.target + change, 9) < 1 for each in targets):
            return math.nan
        need = replace(problem, menu=menu).with_targets_moved(change).need(evaluation)
        found = relaxed_cost(menu, need, replace(menu.limits, room=None, per_vehicle=0))
        return found * in_week if math.isfinite(found) else math.nan

    now = cost(0)
    return {"less": cost(-_POINT) - now, "more": cost(_POINT) - now}


def lower_bound(
    problems: Sequence[PoolProblem], shared: Limits, near: Sequence[WeekEvaluation]
) -> float:
    """Return a cost that no roster can beat; it is tightest if the best is like those ``near``.

    It is infinite if no roster keeps the promises. It is NaN with priorities or a response time,
    where more ambulances need not shorten every wait, so that nothing is proven.
    """
    if not all(problem.is_fixed or _is_one_queue(problem) for problem in problems):
        return math.nan
    # A cap on start times is left out: fractions of shifts would get round it anyway.
    menus = [replace(p.menu, rules=replace(p.menu.rules, start_times=None)) for p in problems]
    needs = [Need(problem.floor[problem.menu.inherited.hour]) for problem in problems]
    cover = CoverProgram(menus, needs, shared)
    program = cover.program
    for problem, choices, evaluation in zip(problems, cover.choices, near, strict=True):
        if problem.is_fixed:
            continue
        for choice in choices:  # the floor says nothing of how many can be of use
            for variable in (choice.count, *choice.breaks):
                program.bound(variable)
        inherited = problem.menu.inherited.ambulances
        fleets = [program.variable(integer=False) for _ in inherited]
        for fleet, terms, given in zip(
            fleets, on_road(problem.menu, choices), inherited, strict=True
        ):
            program.require({**terms, fleet: -1}, -given, -given)
        _require_promise(program, fleets, problem, evaluation)
    return program.solve(cover.cost, seconds=shared.seconds, relaxed=True).unless_error().bound


def _is_one_queue(problem: PoolProblem) -> bool:
    return problem.terms.measure == "dispatch" and len(problem.model.targets) == 1


def _require_promise(
    program: Program, fleets: list[int], problem: PoolProblem, near: WeekEvaluation
) -> None:
    """Add what the promise asks of ``fleets``, the variables for each period's ambulances."""
    goal, staffing, formulas = problem.goals[0], near.staffing, problem.formulas
    calls, hour, hours = goal.target.calls, staffing.hour, np.diff(staffing.edges) / 60
    hour_limit = np.where(calls > 0, np.minimum(1 - goal.hourly_target, 1), 1)
    rules = problem.menu.rules
    windows = lateness_bounds(
        formulas.traffic,
        staffing,
        problem.terms.within_minutes,
        problem.floor[hour],
        hour_limit[hour] / hours,
        # With either, the gap stays over 5% whatever is spent on the queue.
        is_quick=bool(rules.start_times) or any(kind.break_minutes for kind in rules.kinds),
    )
    if problem.terms.rule == "either":  # the critical time passes an hour however late it is
        for fleet, window, critical in zip(
            fleets, windows, formulas.by_critical_time[hour], strict=True
        ):
            program.bound(fleet, low=min(window.entries[0].min(), critical))
        return

    late = [program.variable(integer=False) for _ in windows]
    sums = [(q.hours, q.late_share) for q in goal.quotas(near) if q.scope != "next week"]
    sums += [(np.arange(len(calls)) == h, hour_limit[h]) for h in np.unique(hour[hours < 1])]
    is_summed = np.zeros(len(windows), bool)
    for which, share in sums:
        is_summed |= which[hour]
        jobs = {late[p]: calls[hour[p]] * hours[p] for p in np.flatnonzero(which[hour])}
        program.require(jobs, high=share * sum(jobs.values()))

    for period, window in enumerate(windows):
        program.bound(fleets[period], low=window.entries[0].min())
        cuts = []
        if is_summed[period]:
            cuts = [(1, slopes) for slopes in _slopes(window, staffing.ambulances)]
        elif len(window.periods) > 1:
            cuts = [(0, np.array([1, *w])) for w in product(_WORTH_BEFORE, _WORTH_AFTER) if any(w)]
        for weight, slopes in cuts:
            pairs = zip((fleets[p] for p in window.periods), slopes, strict=True)
            least = (weight * window.late[window.is_allowed] + slopes @ window.entries).min()
            program.require(added([(late[period], weight), *pairs]), low=least)


def _slopes(window: Window, near: Ints) -> Iterator[Floats]:
    """Yield the lateness saved by one more ambulance in each of a window's periods.

    The slopes are taken at each of the period's own fleets: with its neighbours as they are
    ``near``, and with them changed by as much, as they are when a shift is added or cut.
    """
    known = near[list(window.periods)]
    points = {
        tuple(
            max(np.searchsorted(sizes, m, "right") - 1, 0)
            for sizes, m in zip(window.fewest, fleets, strict=True)
        )
        for own in np.unique(window.entries[0])[:-1]
        if own <= known[0] + math.isqrt(known[0]) + 2  # no cheap roster has many more
        for fleets in ([own, *known[1:]], known + own - known[0])
    }
    for point in sorted(points):
        slopes = np.zeros(len(point))
        for axis, (sizes, at) in enumerate(zip(window.fewest, point, strict=True)):
            if at + 1 < len(sizes):
                line = window.late[(*point[:axis], slice(None), *point[axis + 1 :])]
                slopes[axis] = (line[at] - line[at + 1]) / (sizes[at + 1] - sizes[at])
        yield np.maximum(slopes, 0).round(_DECIMALS)
