"""One week's search for each pool, set out as a roster with its hours and its notices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.assess.expected import hourly_rows
from planner.assess.performance import Performance
from planner.assess.week_model import over_calls
from planner.domain.notice import Notice, Severity, of_severity
from planner.domain.shifts import UnitShift
from planner.domain.staffing import Staffing
from planner.parallel import run_all
from planner.queueing.erlang import Fleet
from planner.roster import shortfall
from planner.roster.cover import Cover
from planner.roster.limits import Limits, in_week
from planner.roster.menu import GivenShifts
from planner.roster.problem import PoolProblem
from planner.roster.program import broken
from planner.roster.relaxation import lower_bound, price_of_point
from planner.roster.search import (
    PoolTrial,
    Trial,
    choose_open_reserves,
    find_roster,
    find_without_caps,
    readings,
)


@dataclass(frozen=True)
class PoolRoster:
    """One pool's shifts for the week or the season, and what they achieve.

    Attributes
    ----------
    shifts, extras
        All of them, and those among them that are on top of a standing pattern. Their units are
        not settled yet.
    hours
        Its rows of ``requirements.csv``. The ``cause`` of a short hour is a `Notice`, else None.
    gap
        The share of the cost that is not proven necessary; NaN if nothing is proven.
    vehicle_cost
        The weekly cost of the vehicles at the busiest moment, over all the weeks.
    performance
        What `assess` gives for these shifts. A cover of given requirements has none.
    by_method
        The same by the method that was asked for. It differs only if that is the stationary one,
        whose formulas know no forecast error, and so no chance of meeting a target.
    best_los
        By group, the share in time that no fleet can pass; empty for the wait until dispatch.
    one_point
        About what a point ``less`` and ``more`` of service would add to the cost, if worked out.
    trial
        Where the search ended, for pricing a point and for a season's later weeks to start from.
    """

    pool: str
    shifts: tuple[UnitShift, ...]
    hours: pd.DataFrame
    gap: float
    timed_out: bool
    extras: tuple[UnitShift, ...] = ()
    vehicle_cost: float = 0.0
    notices: tuple[Notice, ...] = ()
    performance: Performance | None = None
    by_method: Performance | None = None
    best_los: tuple[float, ...] = ()
    one_point: Mapping[str, float] = field(default_factory=dict)
    trial: PoolTrial | None = field(default=None, repr=False)

    @property
    def is_short(self) -> bool:
        return bool(of_severity(self.notices, Severity.SHORTFALL))

    def with_one_point(self) -> "PoolRoster":
        """Return one week's roster with the price of a point of service, unless it falls short."""
        if self.is_short or not self.trial:
            return self
        return replace(self, one_point=price_of_point(self.trial.problem, self.trial.evaluation))


def roster_week(
    problems: Sequence[PoolProblem],
    shared: Limits,
    *,
    explain: bool,
    is_top_up: bool = False,
    beside: PoolProblem | None = None,
) -> list[PoolRoster]:
    """Return each pool's roster, and last that of a problem ``beside`` them, for comparison.

    Pools are planned each on its own, and then together if they compete for a ``shared`` limit.

    Parameters
    ----------
    explain
        Work out the gap, and plan the pools in parallel.
    is_top_up
        It is one week of a season, whose pattern has given any remedy.
    """
    jobs = [([problem], shared, explain, is_top_up) for problem in problems]
    if beside:  # the largest job goes first
        jobs.insert(0, ([beside], shared, False, is_top_up))
    done = (
        run_all(_roster_together, jobs, len(jobs), "Fleets planned")
        if explain
        else [_roster_together(*job) for job in jobs]
    )
    pools = [roster for (roster,) in done[-len(problems) :]]
    pairs = zip(problems, pools, strict=True)
    rosters = [(each.menu, [*each.menu.given.carried, *pool.shifts]) for each, pool in pairs]
    if len(pools) > 1 and broken(shared, rosters):
        pools = _roster_together(problems, shared, explain, is_top_up)
    return [*pools, *(done[0] if beside else ())]


def roster_of(
    cover: Cover, pool: int, hours: pd.DataFrame, gap: float, planned: Sequence[UnitShift]
) -> PoolRoster:
    """Describe the shifts ``planned`` by a cover, and count them again without the solver."""
    menu = cover.model.menus[pool]
    on_road = menu.horizon.on_road([*menu.given.settled, *planned], menu.edges)
    if not np.array_equal(on_road.ambulances, cover.staffing[pool].ambulances):
        raise RuntimeError("the shifts do not give the cover that the solver reported")
    on_duty = on_road.fewest[: len(hours)]
    short = np.maximum(hours["ambulances"].to_numpy() - on_duty, 0)
    causes = pd.Series(shortfall.causes(cover, pool, short), dtype=object)
    hours = hours.assign(on_duty=on_duty, shortfall=short, cause=causes)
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
        notices=tuple(shortfall.of_hours(hours)),
    )


def gap_between(cost: float, bound: float) -> float:
    """Return the share of ``cost`` that lies above a proven ``bound``."""
    return 0.0 if cost <= bound + 1e-6 + 1e-9 * cost else 1 - max(bound, 0) / cost


def required(pool: PoolTrial, wanted: Ints | None = None) -> Ints:
    """Return the ambulances that each hour needs.

    Under a weekly promise every ambulance counts toward the target, so all are needed. An hour
    that falls short needs ``wanted``, or failing that a first estimate.
    """
    problem, evaluation = pool.problem, pool.evaluation
    if problem.is_fixed:
        return problem.floor
    on_duty = evaluation.staffing.fewest
    needed = Staffing(evaluation.staffing.edges, pool.need.ambulances).fewest
    enough = on_duty if problem.is_weekly else np.minimum(needed, on_duty)
    wanted = problem.estimate if wanted is None else wanted
    for goal in problem.goals:
        for quota, _ in goal.missed(evaluation):
            weak = quota.hours & (goal.los(evaluation) < 1 - quota.late_share)
            enough = np.where(weak, np.maximum(enough, wanted), enough)
    return np.where(problem.failing(evaluation), np.maximum(wanted, on_duty + 1), enough)


def _roster_together(
    problems: Sequence[PoolProblem], shared: Limits, explain: bool, is_top_up: bool
) -> list[PoolRoster]:
    """Plan pools within their own limits and the ``shared`` ones."""
    problems = [choose_open_reserves(problem) for problem in problems]
    trial, freed = find_roster(problems, shared), None
    is_capped = shared.is_capped or any(problem.menu.limits.is_capped for problem in problems)
    if trial.miss and is_capped and not is_top_up:
        freed = find_without_caps(problems, shared)
    if freed and freed.fits(problems, shared):  # the search under the caps missed it
        trial, freed = freed, None
    gap = _gap(problems, trial, shared) if explain else math.nan
    remedy = [shortfall.remedy(freed, problems, shared)] if freed else []
    rosters = []
    for number, (asked, pool) in enumerate(zip(problems, trial.pools, strict=True)):
        assert pool.verdict
        performance = pool.verdict.performance()
        by_method, hours = _hourly_figures(asked, pool.evaluation.staffing.fewest, performance)
        wanted = required(freed.pools[number]) if freed else None
        hours["ambulances"] = required(pool, wanted)[: len(hours)]
        roster = roster_of(trial.cover, number, hours, gap, pool.planned)
        missed = (*shortfall.of_goals(pool), *shortfall.of_standing(asked, problems, shared))
        missed += roster.notices
        as_offered = replace(pool.problem, menu=trial.cover.model.menus[number])
        rosters.append(
            replace(
                roster,
                notices=(*missed, *(remedy if missed else ()), *shortfall.of_handover(pool)),
                performance=performance,
                by_method=by_method,
                best_los=pool.problem.model.best_los,
                trial=replace(pool, problem=as_offered),
            )
        )
    return rosters


def _gap(problems: Sequence[PoolProblem], trial: Trial, shared: Limits) -> float:
    """Compare the cost with a bound for rosters that are free to change last week's."""
    if shared.aim != "cost" or any(problem.terms.measure == "response" for problem in problems):
        return math.nan
    is_steady = any(
        problem.menu.given != GivenShifts(problem.menu.given.carried) for problem in problems
    )
    if all(problem.is_fixed for problem in problems) and not is_steady:
        return gap_between(trial.cover.cost, trial.cover.bound)
    if trial.miss:
        return math.nan
    near = [pool.evaluation for pool in trial.pools]
    bound = min(lower_bound(reading, shared, near) for reading in readings(problems))
    standing = sum(shift.cost for problem in problems for shift in problem.menu.base)
    if not math.isfinite(bound):
        return math.nan
    return gap_between(standing + trial.cover.cost, standing + bound)


def _hourly_figures(
    problem: PoolProblem, on_duty: Ints, performance: Performance
) -> tuple[Performance, pd.DataFrame]:
    """Return the performance by the chosen method, and its hours for all calls together."""
    formulas, terms, week = problem.formulas, problem.terms, problem.menu.horizon.week
    traffic, in_week, steady = formulas.traffic, slice(week.hours), formulas.queue(on_duty)
    fleets = list(
        map(Fleet, formulas.tc_minutes.tolist(), traffic.service_minutes.tolist(), on_duty)
    )
    calls = np.array([each.traffic.calls[in_week] for each in formulas.classes])
    all_busy, has_classes = terms.critical_event == "all_busy", len(calls) > 1

    def of_all_calls(column: str, without_calls: float) -> Floats:
        by_class = np.transpose([each.rows[column] for each in performance.priorities])
        pairs = zip(by_class, calls.T, strict=True)
        return np.array([over_calls(*hour, without_calls) for hour in pairs])

    assert performance.hours is not None
    judged = performance.hours[["p_occupied", "utilization", "wait_minutes"]]
    occupied, busy, wait = (judged[name].to_numpy(float) for name in judged)
    if terms.method == "stationary":
        groups = []
        for rank, group in enumerate(performance.groups):
            late = steady.late(rank, group.target.terms.within_minutes)[in_week]
            rows = hourly_rows(week, calls[rank], late, steady.mean_wait[rank][in_week])
            groups.append(replace(group, rows=rows, deviation=math.nan))
        performance = replace(performance, groups=tuple(groups))
        occupied = steady.p_wait[0] if has_classes else np.array([f.p_occupied for f in fleets])
        busy, wait = np.array([each.p_busy for each in fleets]), of_all_calls("minutes", 0)
    if has_classes:
        critical = steady.critical_minutes(all_busy=all_busy)
    else:
        critical = np.array([each.critical_minutes(all_busy=all_busy) for each in fleets])
    utilization = np.round(busy, 6)[in_week]
    table = {
        "ambulances_stationary": formulas.stationary,
        "ambulances_los": formulas.with_rule("los").stationary,
        "ambulances_critical": formulas.with_rule("critical").stationary,
        "los": np.round(of_all_calls("in_time", 1), 6),
        "p_occupied": np.round(occupied, 6),
        "utilization": utilization,
        "critical_minutes": [float(f"{minutes:.7g}") for minutes in critical],
        "wait_minutes": np.round(wait, 6),
        "unit_hour_utilization": np.round(utilization * 60 / traffic.service_minutes[in_week], 6),
        "attention_cost": np.round(traffic.calls * problem.menu.rules.per_attention, 4),
    }
    named = {"pool": problem.menu.pool, "start": week.hour_starts()}
    return performance, pd.DataFrame(named | {name: each[in_week] for name, each in table.items()})
