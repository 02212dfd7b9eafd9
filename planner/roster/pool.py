"""From the forecasts of pools that are planned together to their rosters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.roster import shortfall
from planner.roster.cover import Cover, least_cost
from planner.roster.hourly_table import hourly_figures, required
from planner.roster.limits import Limits, week_cost
from planner.roster.menu import Menu
from planner.roster.promise import Promise
from planner.roster.search import Trial, keep_promises
from planner.roster.shifts import UnitShift
from planner.wording import counted, money, percent


@dataclass(frozen=True)
class PoolRoster:
    """One pool's shifts for the week, without unit names, and what they achieve.

    Attributes
    ----------
    hours
        Its rows of ``requirements.csv``.
    gap
        The share of the cost that is not proven necessary; NaN if nothing is proven.
    shortfalls
        What is missing, in sentences; empty if the promise is kept.
    expected_los, dynamic_los
        The week's LOS by the chosen method, and by the master equation.
    """

    pool: str
    shifts: tuple[UnitShift, ...]
    hours: pd.DataFrame
    gap: float
    shortfalls: tuple[str, ...]
    timed_out: bool
    expected_los: float = math.nan
    dynamic_los: float = math.nan
    one_point: dict[str, float] = field(default_factory=dict)


def roster_together(
    asked: Sequence[Promise], shared: Limits, explain: bool = True
) -> list[PoolRoster]:
    """Plan pools within their own limits and the ``shared`` ones; to ``explain``, prove the gap."""
    menus = [promise.menu for promise in asked]
    trial, freed = _best(asked, shared), None
    if trial.miss and (shared.is_capped or any(menu.limits.is_capped for menu in menus)):
        freed = _without_caps(asked, shared)
    if freed and _fits(freed, menus, shared):  # the search under the caps missed it
        trial, freed = freed, None
    gap = _gap(asked, trial, shared) if explain else math.nan
    rosters = []
    for pool, (promise, service) in enumerate(zip(trial.promises, trial.evaluations, strict=True)):
        hours = hourly_figures(promise, service)
        hours["ambulances_stationary"] = asked[pool].formulas.stationary[: len(hours)]
        needed = required(trial, pool, required(freed, pool) if freed else None)[: len(hours)]
        roster = roster_of(trial.cover, pool, hours.assign(ambulances=needed), gap)
        week_los = _week_los(promise.goals[0].los(service)[: len(hours)], promise)
        told = list(roster.shortfalls)
        if promise.calls_too_late(service):
            reached, target = percent(week_los), percent(promise.terms.target)
            told.insert(0, f"The week reaches {reached}, under the target of {target}.")
        rosters.append(
            replace(
                roster,
                shortfalls=(*told, _remedy(freed, shared)) if told and freed else tuple(told),
                expected_los=_week_los(hours.los, promise),
                dynamic_los=week_los,
            )
        )
    return rosters


def roster_of(cover: Cover, pool: int, hours: pd.DataFrame, gap: float) -> PoolRoster:
    """Take one pool's shifts from a cover, and count them again without the solver's model."""
    menu = cover.model.menus[pool]
    shifts = cover.shifts(pool)
    on_road = menu.horizon.on_road([*menu.carried, *shifts], menu.edges)
    if not np.array_equal(on_road.ambulances, cover.staffing[pool].ambulances):
        raise RuntimeError("the shifts do not give the cover that the solver reported")
    hours = hours.assign(on_duty=on_road.fewest[: len(hours)])
    hours["shortfall"] = np.maximum(hours.ambulances - hours.on_duty, 0)
    hours["cause"] = shortfall.causes(cover, pool, hours.shortfall.to_numpy())
    own = tuple(shift for shift in shifts if shift.start < menu.horizon.week.end)
    return PoolRoster(
        menu.pool, own, hours, gap, tuple(shortfall.sentences(hours)), cover.timed_out
    )


def gap_between(cost: float, bound: float) -> float:
    """Return the share of ``cost`` that lies above a proven ``bound``."""
    return 0.0 if cost <= bound + 1e-6 + 1e-9 * cost else 1 - max(bound, 0) / cost


def _week_los(los: Floats, promise: Promise) -> float:
    calls = promise.formulas.traffic.calls[: len(los)]
    return float(np.average(los, weights=calls)) if calls.any() else 1.0


def _readings(asked: Sequence[Promise]) -> list[list[Promise]]:
    """Return the ways to keep the promises: "either" by the week is one rule or the other."""

    def reading(rule: str) -> list[Promise]:
        return [
            replace(
                promise,
                formulas=replace(
                    promise.formulas, terms=promise.terms.model_copy(update={"rule": rule})
                ),
            )
            if promise.is_weekly and promise.terms.rule == "either"
            else promise
            for promise in asked
        ]

    is_open = any(promise.is_weekly and promise.terms.rule == "either" for promise in asked)
    return [reading("los"), reading("critical")] if is_open else [list(asked)]


def _best(asked: Sequence[Promise], shared: Limits) -> Trial:
    tried = [keep_promises(promises, shared) for promises in _readings(asked)]
    return min(tried, key=lambda trial: (trial.miss, trial.cover.cost))


def _gap(asked: Sequence[Promise], trial: Trial, shared: Limits) -> float:
    if all(promise.is_fixed for promise in asked):
        return gap_between(trial.cover.cost, trial.cover.bound)
    if trial.miss:
        return math.nan
    menus = [promise.menu for promise in asked]
    bound = min(
        least_cost(menus, [promise.least_need() for promise in promises], shared)
        for promises in _readings(asked)
    )
    return gap_between(trial.cover.cost, bound) if math.isfinite(bound) else math.nan


def _without_caps(asked: Sequence[Promise], shared: Limits) -> Trial | None:
    """Return a roster that keeps the promises with no cap on vehicles or money, if there is one."""
    freed = [replace(p, menu=replace(p.menu, limits=p.menu.limits.lifted())) for p in asked]
    trial = _best(freed, shared.lifted())
    return None if trial.miss else trial


def _fits(trial: Trial, menus: Sequence[Menu], shared: Limits) -> bool:
    shifts = [trial.shifts(pool) for pool in range(len(menus))]
    limits = [*(menu.limits for menu in menus), shared]
    groups = zip([*shifts, list(chain(*shifts))], limits, strict=True)
    return all(caps.allow(group, menus[0].horizon) for group, caps in groups)


def _remedy(freed: Trial, shared: Limits) -> str:
    pools, horizon = len(freed.promises), freed.promises[0].menu.horizon
    shifts = list(chain(*map(freed.shifts, range(pools))))
    vehicles = counted(horizon.peak_vehicles(shifts), "vehicle")
    cost = money(week_cost(shifts, horizon), shared.currency)
    where = " in every pool" if pools > 1 else ""
    return f"A roster that meets the target{where} uses {vehicles}, and its shifts cost {cost}."
