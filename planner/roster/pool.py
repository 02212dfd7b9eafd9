"""From the promises of pools that are planned together to their rosters."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from planner.assess.week_model import WeekEvaluation
from planner.domain.shifts import UnitShift
from planner.roster import remedy, shortfall
from planner.roster.bound import lower_bound
from planner.roster.caps import broken
from planner.roster.cover import Cover
from planner.roster.groups import GroupService, over_calls
from planner.roster.hourly_table import group_services, hourly_figures, required
from planner.roster.limits import Limits, in_week
from planner.roster.menu import Given
from planner.roster.promise import Promise
from planner.roster.reserves import with_best_reserves
from planner.roster.search import Trial, keep_promises
from planner.roster.sensitivity import price_of_point


@dataclass(frozen=True)
class PoolRoster:
    """One pool's shifts for the week or the season, and what they achieve.

    Attributes
    ----------
    shifts, extras
        All of them, and those among them that are on top of a standing pattern. Their units are
        not settled yet.
    hours
        Its rows of ``requirements.csv``.
    gap
        The share of the cost that is not proven necessary; NaN if nothing is proven.
    missed, remedy
        In sentences: what is missed apart from the short hours, and what would be enough.
    notes
        What else a manager should know of how it was planned.
    priorities, zones
        The service of each group of calls. There is one priority, ``all``, if none is set, and none
        for a cover of given requirements.
    vehicle_cost
        The weekly cost of the vehicles at the busiest moment, over all the weeks.
    one_point
        About what a point ``less`` and ``more`` of service would add to the cost, if worked out.
    promise, evaluation
        What was planned for, and its model's last word on the roster; for a season, on the pattern.
    """

    pool: str
    shifts: tuple[UnitShift, ...]
    hours: pd.DataFrame
    gap: float
    timed_out: bool
    extras: tuple[UnitShift, ...] = ()
    missed: tuple[str, ...] = ()
    remedy: str = ""
    notes: tuple[str, ...] = ()
    priorities: tuple[GroupService, ...] = ()
    zones: tuple[GroupService, ...] = ()
    vehicle_cost: float = 0.0
    one_point: Mapping[str, float] = field(default_factory=dict)
    promise: Promise | None = field(default=None, repr=False)
    evaluation: WeekEvaluation | None = field(default=None, repr=False)

    def with_one_point(self) -> "PoolRoster":
        """Return one week's roster with the price of a point of service, unless it falls short."""
        if self.shortfalls or not (self.promise and self.evaluation):
            return self
        return replace(self, one_point=price_of_point(self.promise, self.evaluation))

    @property
    def shortfalls(self) -> tuple[str, ...]:
        """What is missing, in sentences; empty if the promise is kept."""
        told = (*self.missed, *shortfall.of_hours(self.hours))
        return (*told, self.remedy) if told and self.remedy else told

    @property
    def expected_los(self) -> float:
        """The share of all calls that are in time for their own priority, by the chosen method."""
        return self._of_all([each.expected_los for each in self.priorities])

    @property
    def dynamic_los(self) -> float:
        """The same by the evaluator, even if the method is stationary."""
        return self._of_all([each.evaluated_los for each in self.priorities])

    def _of_all(self, shares: Sequence[float]) -> float:
        calls = np.array([each.calls for each in self.priorities])
        return over_calls(np.array(shares), calls, 1.0) if shares else math.nan

    @property
    def chance(self) -> float:
        """The lowest of the groups' chances of meeting their targets."""
        chances = [group.chance for group in (*self.priorities, *self.zones)]
        return min((chance for chance in chances if not math.isnan(chance)), default=math.nan)

    @property
    def weakest_day(self) -> dt.date | None:
        """The day on which a priority is furthest under its target."""
        return self._weakest.weakest_day if self._weakest else None

    @property
    def weakest_day_los(self) -> float:
        return self._weakest.weakest_day_los if self._weakest else math.nan

    @property
    def _weakest(self) -> GroupService | None:
        called = (each for each in self.priorities if each.calls)
        return min(called, key=lambda each: each.weakest_day_los - each.target, default=None)


def roster_together(
    asked: Sequence[Promise], shared: Limits, explain: bool = True, is_top_up: bool = False
) -> list[PoolRoster]:
    """Plan pools within their own limits and the ``shared`` ones.

    Parameters
    ----------
    explain
        Work out the gap.
    is_top_up
        It is one week of a season, whose pattern has given the deviations and any remedy.
    """
    asked = [with_best_reserves(promise) for promise in asked]
    trial, freed = _best(asked, shared), None
    is_capped = shared.is_capped or any(promise.menu.limits.is_capped for promise in asked)
    if trial.miss and is_capped and not is_top_up:
        freed = remedy.without_caps(_best, asked, shared)
    if freed and remedy.fits(freed, asked, shared):  # the search under the caps missed it
        trial, freed = freed, None
    gap = _gap(asked, trial, shared) if explain else math.nan
    rosters = []
    for pool, (promise, result) in enumerate(zip(trial.promises, trial.evaluations, strict=True)):
        groups = group_services(promise, result, with_deviation=not is_top_up)
        priorities = groups[: len(promise.reserves)]
        hours = hourly_figures(promise, result, priorities)
        hours["ambulances_stationary"] = asked[pool].formulas.stationary[: len(hours)]
        needed = required(trial, pool, required(freed, pool) if freed else None)[: len(hours)]
        planned = trial.planned(pool)
        rosters.append(
            replace(
                roster_of(trial.cover, pool, hours.assign(ambulances=needed), gap, planned),
                missed=(*shortfall.of_goals(promise, result), *_over_caps(asked, pool, shared)),
                remedy=remedy.in_words(freed, asked, shared) if freed else "",
                notes=tuple(shortfall.of_handover(promise, result)),
                priorities=priorities,
                zones=groups[len(priorities) :],
                promise=replace(promise, menu=trial.cover.model.menus[pool]),
                evaluation=result,
            )
        )
    return rosters


def roster_of(
    cover: Cover, pool: int, hours: pd.DataFrame, gap: float, planned: Sequence[UnitShift]
) -> PoolRoster:
    """Describe the shifts ``planned`` by a cover, and count them again without the solver."""
    menu = cover.model.menus[pool]
    everything = [*menu.given.settled, *planned]
    on_road = menu.horizon.on_road(everything, menu.edges)
    if not np.array_equal(on_road.ambulances, cover.staffing[pool].ambulances):
        raise RuntimeError("the shifts do not give the cover that the solver reported")
    hours = hours.assign(on_duty=on_road.fewest[: len(hours)])
    hours["shortfall"] = np.maximum(hours.ambulances - hours.on_duty, 0)
    hours["cause"] = shortfall.causes(cover, pool, hours.shortfall.to_numpy())
    own = tuple(in_week(planned, menu.horizon))
    vehicles = menu.horizon.peak_vehicles([*menu.given.carried, *menu.base, *own])
    return PoolRoster(
        menu.pool,
        (*menu.base, *own),
        hours,
        gap,
        cover.timed_out,
        extras=own if menu.base else (),
        vehicle_cost=menu.limits.per_vehicle * vehicles * menu.horizon.week.days / 7,
    )


def gap_between(cost: float, bound: float) -> float:
    """Return the share of ``cost`` that lies above a proven ``bound``."""
    return 0.0 if cost <= bound + 1e-6 + 1e-9 * cost else 1 - max(bound, 0) / cost


def _over_caps(asked: Sequence[Promise], pool: int, shared: Limits) -> list[str]:
    """Say which caps the standing shifts break by themselves."""
    standing = [(promise.menu, promise.menu.base) for promise in asked]
    caps = [*broken(asked[pool].menu.limits, [standing[pool]]), *broken(shared, standing)]
    return [f"The standing shifts alone exceed {cap}." for cap in dict.fromkeys(caps)]


def _readings(asked: Sequence[Promise]) -> list[list[Promise]]:
    """Return the ways to keep the promises: "either" by the week is one rule or the other."""
    is_open = [p.goals[0].is_weekly and p.terms.rule == "either" for p in asked]
    if not any(is_open):
        return [list(asked)]
    return [
        [
            replace(promise, formulas=promise.formulas.with_rule(rule)) if either else promise
            for promise, either in zip(asked, is_open, strict=True)
        ]
        for rule in ("los", "critical")
    ]


def _best(asked: Sequence[Promise], shared: Limits) -> Trial:
    tried = [keep_promises(promises, shared) for promises in _readings(asked)]
    return min(tried, key=lambda trial: (trial.miss, trial.score))


def _gap(asked: Sequence[Promise], trial: Trial, shared: Limits) -> float:
    """Compare the cost with a bound for rosters that are free to change last week's."""
    if shared.aim != "cost" or any(promise.terms.measure == "response" for promise in asked):
        return math.nan
    is_steady = any(promise.menu.given != Given(promise.menu.given.carried) for promise in asked)
    if all(promise.is_fixed for promise in asked) and not is_steady:
        return gap_between(trial.cover.cost, trial.cover.bound)
    if trial.miss:
        return math.nan
    bound = min(lower_bound(promises, shared, trial.evaluations) for promises in _readings(asked))
    standing = sum(shift.cost for promise in asked for shift in promise.menu.base)
    if not math.isfinite(bound):
        return math.nan
    return gap_between(standing + trial.cover.cost, standing + bound)
