"""Alternates the integer program and the evaluator until a roster keeps its promise cheaply.

The scheme follows Ingolfsson and others, "Combining integer programming and the randomization
method to schedule employees" (2010): cover a need, evaluate the roster, and correct the need. Here
the need is also lowered where an hour has more than it uses.

The search steers by its own evaluations, which are quick, but the last word is the judge's
(`assess.expected`). Whatever it returns has been verified, and it goes on until the judge passes a
roster or the limits stop it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.assess.expected import WeekVerdict
from planner.assess.week_model import WeekEvaluation
from planner.domain.run import Progress
from planner.domain.shifts import UnitShift
from planner.roster.cover import (
    DRAFT,
    Cover,
    cheapest_cover,
    patched,
    relaxed_cost,
    simplest,
    with_chosen_starts,
)
from planner.roster.limits import Limits
from planner.roster.need import Need
from planner.roster.problem import PoolProblem
from planner.roster.program import broken

_FREE_ROUNDS = 2  # in which a failed roster may still lower the need in its other hours
_ROUNDS = 7  # after which the first roster that keeps the promise ends the search
_MOST_ROUNDS = 30  # by when the margin has grown past any error of the surrogate
_SERVICE_ROUNDS = 4  # for the best service, which hardly improves after the curves have settled
_MOST_SEARCHES = 3  # if the judge keeps finding the evaluations clearly wrong
_STANDARD_ERRORS = 2  # a smaller difference from the simulation may well be its own noise
_CUT_FACTORS = (1, 1.2, 1.6)  # ever bolder cuts to a roster that passes, until one saves money
_HOPELESS = 0.005  # the share of jobs by which a miss shows that the limits are too tight
_WORTH_TRYING = 4e-4  # the share of the cost that another round must stand to save
_MARGIN = 0.002  # the share of an allowance that is held back once rosters keep missing it
_WHOLE_OVERSHOOT = 3  # the insistence at which all of the last miss is held back too
# Each ambulance held in reserve is a rule for dispatchers and a wait for patients, so it must save
# more than the estimate's own noise.
_RESERVE_BURDEN = 1.003
# To find the fewest vehicles, each is priced as if it were on duty all week, twice over.
_VEHICLE_HOURS = 2 * 168


@dataclass(frozen=True)
class PoolTrial:
    """The shifts that were ``planned`` for one pool's ``need``, and how they do.

    They are at their stations, and next week's are among them. Once there is a ``verdict``, the
    ``evaluation`` has the judge's figures.
    """

    problem: PoolProblem
    need: Need
    planned: Sequence[UnitShift]
    evaluation: WeekEvaluation
    verdict: WeekVerdict | None = None

    @property
    def shifts(self) -> list[UnitShift]:
        """All those on the horizon, the settled ones included."""
        return [*self.problem.menu.given.settled, *self.planned]


@dataclass(frozen=True)
class Trial:
    """One cover of the needs of pools that are planned together, within their ``shared`` limits."""

    pools: Sequence[PoolTrial]
    cover: Cover
    shared: Limits

    @property
    def problems(self) -> list[PoolProblem]:
        return [pool.problem for pool in self.pools]

    @cached_property
    def miss(self) -> float:
        """How badly the promises are missed, in about late calls; 0 if they are kept."""
        return sum(
            p.problem.miss(p.evaluation, p.problem.failing(p.evaluation)) for p in self.pools
        )

    @cached_property
    def mendable(self) -> float:
        """The miss without the hours that no shift can reach, such as those left to last week's.

        The search goes by this, so that the rest of the week is still planned properly.
        """
        return sum(
            p.problem.miss(p.evaluation, p.problem.mendable(p.evaluation)) for p in self.pools
        )

    @cached_property
    def score(self) -> float:
        """What the search minimizes."""
        if self.shared.aim == "service":
            return sum(pool.problem.lateness(pool.evaluation) for pool in self.pools)
        return self.cover.objective

    @property
    def vehicles(self) -> int:
        shifts = [shift for pool in self.pools for shift in pool.shifts]
        return self.problems[0].menu.horizon.peak_vehicles(shifts)

    def with_needs(self, needs: Sequence[Need]) -> "Trial":
        pairs = zip(self.pools, needs, strict=True)
        return replace(self, pools=[replace(pool, need=need) for pool, need in pairs])

    def fits(self, problems: Sequence[PoolProblem], shared: Limits) -> bool:
        """Say whether it keeps within these caps, which need not be those it was found under."""
        rosters = [(pool.problem.menu, pool.shifts) for pool in self.pools]
        return not broken(shared, rosters) and not any(
            broken(problem.menu.limits, [roster])
            for problem, roster in zip(problems, rosters, strict=True)
        )


def find_roster(problems: Sequence[PoolProblem], shared: Limits) -> Trial:
    """Return the cheapest roster found that keeps the promises, or else the nearest to it."""
    trials = [_search(reading, shared) for reading in readings(problems)]
    return min(trials, key=lambda trial: (trial.miss, trial.score))


def readings(problems: Sequence[PoolProblem]) -> list[list[PoolProblem]]:
    """Return the ways to keep the promises: "either" by the week is one rule or the other."""
    is_open = [p.goals[0].is_weekly and p.terms.rule == "either" for p in problems]
    if not any(is_open):
        return [list(problems)]
    return [
        [
            replace(problem, formulas=problem.formulas.with_rule(rule)) if either else problem
            for problem, either in zip(problems, is_open, strict=True)
        ]
        for rule in ("los", "critical")
    ]


def find_without_caps(problems: Sequence[PoolProblem], shared: Limits) -> Trial | None:
    """Return a roster that keeps the promises once the caps are lifted, if there is one.

    It is the cheapest, unless that has more vehicles than the cap. Then it has the fewest that were
    found, and planning again with that many as the cap finds it again.
    """
    limits = [shared, *(problem.menu.limits for problem in problems)]
    cap = min((each.vehicles for each in limits if each.vehicles), default=None)
    freed = [problem.without_caps() for problem in problems]
    if cap is None or any(any(each.weekly_caps()) for each in limits):
        cheapest = find_roster(freed, shared.lifted())
        if cheapest.miss:
            return None
        if cap is None or cheapest.vehicles <= cap:
            return cheapest
    price = _VEHICLE_HOURS * max(problem.menu.hourly_price for problem in problems)
    fewest = find_roster(freed, replace(shared.lifted(), per_vehicle=price))
    if fewest.miss:
        return None
    while (fewer := fewest.vehicles - 1) > cap:
        capped = find_roster(freed, replace(shared.lifted(), vehicles=fewer))
        if capped.miss or capped.vehicles > fewer:
            break
        fewest = capped
    return fewest


def choose_open_reserves(problem: PoolProblem) -> PoolProblem:
    """Move to the neighbouring reserves that seem cheapest, until none is cheaper."""
    if not problem.model.other_reserves():
        return problem
    tried = {problem.model.reserves: (_estimate_cost(problem), problem)}
    while True:
        for reserves in problem.model.other_reserves():
            if reserves not in tried:
                other = problem.with_reserves(reserves)
                tried[reserves] = _estimate_cost(other), other
        best = min(tried, key=lambda r: (tried[r][0] * _RESERVE_BURDEN ** sum(r), sum(r), r))
        if best == problem.model.reserves:
            return problem
        problem = tried[best][1]


def evaluate_cover(
    problems: Sequence[PoolProblem], cover: Cover, shared: Limits, before: Trial | None = None
) -> Trial:
    """Evaluate a cover, starting from what was found for the one ``before`` it."""
    pools = []
    for number, (problem, staffing) in enumerate(zip(problems, cover.staffing, strict=True)):
        shifts, last = cover.shifts(number), before.pools[number].evaluation if before else None
        is_alike = (
            before
            and last
            and np.array_equal(staffing.ambulances, last.staffing.ambulances)
            and (not last.stations or shifts == before.cover.shifts(number))
        )
        evaluation = last if last and is_alike else problem.evaluate(staffing, shifts, last)
        pairs = zip(shifts, evaluation.stations or [""] * len(shifts), strict=True)
        planned = [replace(shift, station=station) for shift, station in pairs]
        pools.append(PoolTrial(problem, cover.model.needs[number], planned, evaluation))
    return Trial(pools, cover, shared)


def verify(trial: Trial) -> Trial:
    """Have the judge look at a trial. From then on the search steers by the judge's figures."""

    def judged(pool: PoolTrial) -> PoolTrial:
        verdict = pool.problem.judge(pool.planned)
        evaluation = pool.evaluation.as_judged(verdict.evaluation)
        problem = replace(pool.problem, model=evaluation.model)
        return replace(pool, problem=problem, evaluation=evaluation, verdict=verdict)

    return replace(trial, pools=[pool if pool.verdict else judged(pool) for pool in trial.pools])


def improve(trial: Trial) -> Trial:
    """Correct the needs and cover them again, for as long as that stands to help."""
    best, problems, for_service = trial, trial.problems, trial.shared.aim == "service"
    hopeless = _HOPELESS * sum(problem.formulas.traffic.calls.sum() for problem in problems)
    progress, failures = Progress("Rosters tested"), 0
    for number in range(1, _MOST_ROUNDS):
        progress.update(number)
        is_limited = not trial.cover.is_complete
        rounds = _SERVICE_ROUNDS if for_service else _ROUNDS
        if number >= rounds and (is_limited or not best.mendable):
            break
        beyond_help = best.miss if is_limited else best.miss - best.mendable
        if number >= _FREE_ROUNDS and beyond_help > hopeless:
            break  # further rounds would only buy ambulances to chase the backlog
        failures = failures + 1 if trial.mendable else 0
        insist = min(failures, number - _FREE_ROUNDS)
        worth_trying = math.inf
        if not best.mendable and not for_service:
            worth_trying = best.score * (1 - _WORTH_TRYING)
        may_cut = not trial.mendable and not all(problem.is_weekly for problem in problems)
        covers = (_next_cover(trial, insist, cut) for cut in (_CUT_FACTORS if may_cut else (1,)))
        cover = next((each for each in covers if each.objective < worth_trying), None)
        if cover is None:
            break
        trial = evaluate_cover(problems, cover, trial.shared, trial)
        best = min(best, trial, key=_merit)
    return best


def mend(trial: Trial) -> Trial:
    """Add to a roster that the judge narrowly fails, with ever more margin, until one passes."""
    for insist in range(_WHOLE_OVERSHOOT, _MOST_ROUNDS):
        trial = evaluate_cover(trial.problems, _next_cover(trial, insist), trial.shared, trial)
        is_limited = not trial.cover.is_complete
        if not trial.mendable:
            trial = verify(simplify(trial))
        if not trial.mendable or is_limited:
            break
    return verify(trial)


def simplify(trial: Trial) -> Trial:
    """Simplify the roster as far as its service allows, unless it is to follow another.

    Nor is it tried with breaks, whose cover of every quarter of an hour leaves little choice.
    """
    problems, cover, shared = trial.problems, trial.cover, trial.shared
    if cover.model.breaks or any(menu.base or menu.last_week for menu in cover.model.menus):
        return trial
    needs = [pool.need for pool in trial.pools]
    if not trial.mendable and not any(problem.is_weekly for problem in problems):
        freely = evaluate_cover(problems, simplest(cover, shared), shared, trial)
        if not freely.mendable and (trial.miss or not freely.miss):
            return freely.with_needs(needs)
    as_many = [Need(staffing.ambulances) for staffing in cover.staffing]
    pinned = cheapest_cover(cover.model.menus, as_many, shared, DRAFT)
    if not pinned.is_complete or pinned.cost > cover.cost * (1 + 1e-9):
        return trial
    simpler = evaluate_cover(problems, simplest(pinned, shared), shared, trial)
    return simpler.with_needs(needs) if simpler.miss <= trial.miss else trial


def _search(problems: Sequence[PoolProblem], shared: Limits) -> Trial:
    menus, standing = [problem.menu for problem in problems], None
    if all(problem.is_fixed for problem in problems):
        cover = cheapest_cover(menus, [problem.need() for problem in problems], shared)
        return verify(evaluate_cover(problems, simplest(cover, shared), shared))
    # The judge corrects a new model of response times before anything is concluded from it.
    is_uncorrected = any(problem.model.is_uncorrected for problem in problems)
    if any(menu.base for menu in menus):
        nothing = [Need(np.zeros_like(menu.inherited.ambulances)) for menu in menus]
        standing = evaluate_cover(problems, cheapest_cover(menus, nothing, shared, DRAFT), shared)
        if is_uncorrected or not standing.mendable:
            standing = verify(standing)
        problems, needs = standing.problems, [p.problem.need(p.evaluation) for p in standing.pools]
        if not standing.mendable and shared.aim != "service":
            return standing.with_needs(needs)
    else:
        needs = [problem.need() for problem in problems]
    draft = cheapest_cover(with_chosen_starts(menus, needs, shared), needs, shared, DRAFT)
    first = evaluate_cover(problems, draft, shared, standing)
    return _search_from(verify(first) if is_uncorrected and not standing else first)


def _search_from(trial: Trial) -> Trial:
    """Improve on a first roster, and return the best of those that the judge has seen."""
    verified = [trial] if trial.pools[0].verdict else []
    for _ in range(_MOST_SEARCHES):
        steered = simplify(improve(trial))
        verified.append(trial := verify(steered))
        if not any(map(_was_misled, steered.pools, trial.pools)):
            break
    if trial.mendable and not steered.mendable:
        verified.append(mend(trial))
    return min(reversed(verified), key=_merit)


def _merit(trial: Trial) -> tuple[float, float]:
    """The lower, the better."""
    return trial.mendable, trial.score


def _was_misled(steered: PoolTrial, verified: PoolTrial) -> bool:
    """Say whether the judge differs from the search by more than the simulation's own noise."""
    if not (verified.verdict and verified.verdict.simulated):
        return False
    own, judged = steered.evaluation, verified.evaluation
    by_group = zip(
        verified.verdict.simulated.groups,
        np.abs(own.over_week(own.late) - judged.over_week(judged.late)),
        np.abs(own.over_week(own.minutes) - judged.over_week(judged.minutes)),
        strict=True,
    )
    return any(
        late > max(_STANDARD_ERRORS * group.los_error, _MARGIN * (1 - group.target.terms.target))
        or (group.target.terms.mean_minutes and minutes > _STANDARD_ERRORS * group.minutes_error)
        for group, late, minutes in by_group
    )


def _next_cover(trial: Trial, insist: int, cut_factor: float = 1) -> Cover:
    """Cover the needs as they look after a trial. The more it has to ``insist``, the surer."""
    needs = [_next_need(pool, insist, cut_factor) for pool in trial.pools]
    cover = cheapest_cover(trial.cover.model.menus, needs, trial.shared, DRAFT)
    is_poorly_rounded = cover.objective > cover.bound * (1 + DRAFT.gap)
    if trial.mendable and trial.cover.is_complete and is_poorly_rounded:
        # A poor rounding can cost more than the shift or two that the last roster lacked.
        added = patched(trial.cover, list(map(_lacking, trial.pools, needs)), trial.shared)
        if added and added.objective < cover.objective:
            return added
    return cover


def _next_need(pool: PoolTrial, insist: int, cut_factor: float) -> Need:
    problem, evaluation, staffing = pool.problem, pool.evaluation, pool.evaluation.staffing
    if problem.is_fixed:
        return pool.need
    need = problem.need(evaluation, 1 if problem.is_weekly else cut_factor)
    failing = problem.mendable(evaluation)[staffing.hour]
    ambulances = np.maximum(need.ambulances, failing * (staffing.fewest[staffing.hour] + 1))
    allowances = need.allowances
    if insist > 0:
        ambulances = np.maximum(ambulances, pool.need.ambulances)
        # Part of the last overshoot is held back, doubling with each failure, but never over half
        # of the allowance.
        times = 2 ** (insist - _WHOLE_OVERSHOOT)
        held = (_MARGIN * each.late_calls + times * each.overshoot for each in allowances)
        allowances = tuple(
            replace(each, late_calls=max(each.late_calls - margin, each.late_calls / 2))
            for each, margin in zip(allowances, held, strict=True)
        )
    assert need.late_calls is not None
    ambulances = np.minimum(ambulances, need.late_calls.shape[2] - 1)
    return Need(ambulances, need.late_calls, allowances)


def _lacking(pool: PoolTrial, need: Need) -> Need:
    """Lower a need to what a roster already has, in the hours that it passes."""
    staffing = pool.evaluation.staffing
    passing = ~pool.problem.mendable(pool.evaluation)[staffing.hour]
    had = np.minimum(need.ambulances, staffing.ambulances)
    return replace(need, ambulances=np.where(passing, had, need.ambulances))


def _estimate_cost(problem: PoolProblem) -> float:
    """Return the cost in fractions of a shift, as it looks from one evaluated draft without caps.

    Where a formula has a say, there are more reserves to try, and its ambulance-hours stand in.
    """
    if (problem.terms.rule, problem.terms.method) != ("los", "dynamic"):
        return float(problem.estimate.sum())
    problem = problem.without_caps()
    menu, shared = problem.menu, replace(problem.menu.limits, per_vehicle=0)
    menu = replace(menu, rules=replace(menu.rules, start_times=None))
    draft = cheapest_cover([menu], [problem.need()], shared, DRAFT)
    if not draft.is_complete:
        return math.inf
    known = problem.evaluate(draft.staffing[0], draft.shifts(0))
    return round(relaxed_cost(menu, problem.need(known), shared), 2)
