"""Alternates the integer program and the evaluator until a roster keeps its promise cheaply.

The scheme follows Ingolfsson and others, "Combining integer programming and the randomization
method to schedule employees" (2010): cover a need, evaluate the roster, and correct the need. Here
the need is also lowered where an hour has more than it uses.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.assess.week_model import WeekEvaluation
from planner.domain.run import Progress
from planner.domain.shifts import UnitShift
from planner.roster.cover import DRAFT, Cover, cheapest_cover, patched
from planner.roster.limits import Limits
from planner.roster.menu import Menu
from planner.roster.need import Need
from planner.roster.promise import Promise
from planner.roster.simplify import simplest
from planner.roster.start_times import with_chosen_starts

_FREE_ROUNDS = 2  # in which a failed roster may still lower the need in its other hours
_ROUNDS = 7  # after which the first roster that keeps the promise ends the search
_MOST_ROUNDS = 30  # by when the margin has grown past any error of the surrogate
_SERVICE_ROUNDS = 4  # for the best service, which hardly improves after the curves have settled
_CORRECTIONS = 2  # that a model may make to itself; each costs a search
_CUT_FACTORS = (1, 1.2, 1.6)  # ever bolder cuts to a roster that passes, until one saves money
_HOPELESS = 0.005  # the share of jobs by which a miss shows that the limits are too tight
_WORTH_TRYING = 4e-4  # the share of the cost that another round must stand to save
_MARGIN = 0.002  # the share of an allowance that is held back once rosters keep missing it


@dataclass(frozen=True)
class Trial:
    """A cover, the service that it gives each pool, and how badly it misses their promises.

    ``needs`` are what the cover was found for. ``miss`` is 0 if the promises are kept. ``mendable``
    leaves out the hours that no shift can reach, such as those left to last week's, so that the
    rest of the week is still planned properly. ``score`` is what the search minimizes.
    """

    promises: Sequence[Promise]
    cover: Cover
    needs: Sequence[Need]
    evaluations: tuple[WeekEvaluation, ...]
    miss: float
    mendable: float
    score: float

    def planned(self, pool: int) -> list[UnitShift]:
        """Return a pool's chosen shifts, next week's among them, each at its station."""
        shifts, stations = self.cover.shifts(pool), self.evaluations[pool].stations
        pairs = zip(shifts, stations or [""] * len(shifts), strict=True)
        return [replace(shift, station=station) for shift, station in pairs]

    @property
    def rosters(self) -> list[tuple[Menu, list[UnitShift]]]:
        """Each pool's menu, and all its shifts on the horizon."""
        menus = [promise.menu for promise in self.promises]
        return [(menu, [*menu.given.settled, *self.planned(n)]) for n, menu in enumerate(menus)]


def keep_promises(promises: Sequence[Promise], shared: Limits) -> Trial:
    """Return the cheapest roster found that keeps the promises, or else the nearest to it."""
    menus = [promise.menu for promise in promises]
    if all(promise.is_fixed for promise in promises):
        cover = cheapest_cover(menus, [promise.need() for promise in promises], shared)
        return _tried(promises, simplest(cover, shared), shared)
    known: Sequence[WeekEvaluation | None] = [None] * len(promises)
    if any(menu.base for menu in menus):
        nothing = [Need(np.zeros_like(menu.inherited.ambulances)) for menu in menus]
        standing = _tried(promises, cheapest_cover(menus, nothing, shared, DRAFT), shared)
        standing = _checked(standing, shared) or standing
        promises, known = standing.promises, standing.evaluations
        if not standing.mendable and shared.aim != "service":
            return replace(standing, needs=list(map(Promise.need, promises, known)))
    needs = list(map(Promise.need, promises, known))
    draft = cheapest_cover(with_chosen_starts(menus, needs, shared), needs, shared, DRAFT)
    first = _tried(promises, draft, shared)
    best = _simplified(_improved(_checked(first, shared) or first, shared), shared)
    for _ in range(_CORRECTIONS):
        if not (again := _checked(best, shared)):
            break
        best = _simplified(_improved(again, shared), shared)
    return best


def _checked(trial: Trial, shared: Limits) -> Trial | None:
    """Let the models check a trial. If one corrects itself, return the trial as it then looks."""
    pairs = zip(trial.promises, trial.evaluations, strict=True)
    models = [promise.model.corrected(evaluation) for promise, evaluation in pairs]
    if not any(models):
        return None
    promises = [p.with_model(m) if m else p for p, m in zip(trial.promises, models, strict=True)]
    return replace(_tried(promises, trial.cover, shared), needs=trial.needs)


def _improved(trial: Trial, shared: Limits) -> Trial:
    """Correct the needs and cover them again, for as long as that stands to help."""
    best, promises, menus = trial, trial.promises, trial.cover.model.menus
    hopeless = _HOPELESS * sum(promise.formulas.traffic.calls.sum() for promise in promises)
    for_service = shared.aim == "service"
    progress, failures = Progress("Testing rosters"), 0
    for number in range(1, _MOST_ROUNDS):
        progress.update(f"round {number}")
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
        may_cut = not trial.mendable and not all(promise.is_weekly for promise in promises)
        evaluated = list(zip(promises, trial.needs, trial.evaluations, strict=True))
        for cut_factor in _CUT_FACTORS if may_cut else (1,):
            needs = [_corrected(*pool, insist, cut_factor) for pool in evaluated]
            cover = cheapest_cover(menus, needs, shared, DRAFT)
            if (
                trial.mendable
                and not is_limited
                and cover.objective > cover.bound * (1 + DRAFT.gap)
            ):
                # A poor rounding can cost more than the shift or two that the last roster lacked.
                added = patched(
                    trial.cover, list(map(_lacking, promises, needs, trial.evaluations)), shared
                )
                cover = added if added and added.objective < cover.objective else cover
            if cover.objective < worth_trying:
                break
        else:
            break
        trial = _tried(promises, cover, shared, trial)
        best = min(best, trial, key=lambda tried: (tried.mendable, tried.score))
    return best


def _tried(
    promises: Sequence[Promise], cover: Cover, shared: Limits, known: Trial | None = None
) -> Trial:
    """Evaluate a cover, unless a ``known`` trial had the same ambulances on the road."""
    evaluations = []
    for pool, (promise, staffing) in enumerate(zip(promises, cover.staffing, strict=True)):
        old, shifts = known.evaluations[pool] if known else None, cover.shifts(pool)
        if not (
            known
            and old
            and np.array_equal(staffing.ambulances, old.staffing.ambulances)
            and (not old.stations or shifts == known.cover.shifts(pool))
        ):
            old = promise.model.evaluate(staffing, promise.menu.given.settled, shifts)
        evaluations.append(old)
    pools = list(zip(promises, evaluations, strict=True))
    miss = sum(promise.miss(each, promise.failing(each)) for promise, each in pools)
    mendable = sum(promise.miss(each, promise.mendable(each)) for promise, each in pools)
    score = cover.objective
    if shared.aim == "service":
        score = sum(promise.lateness(each) for promise, each in pools)
    return Trial(promises, cover, cover.model.needs, tuple(evaluations), miss, mendable, score)


def _corrected(
    promise: Promise, last: Need, evaluation: WeekEvaluation, insist: int, cut_factor: float
) -> Need:
    """Return the next need. The higher ``insist``, the surer the next roster is to pass."""
    if promise.is_fixed:
        return last
    need = promise.need(evaluation, 1 if promise.is_weekly else cut_factor)
    staffing = evaluation.staffing
    failing = promise.mendable(evaluation)[staffing.hour]
    ambulances = np.maximum(need.ambulances, failing * (staffing.fewest[staffing.hour] + 1))
    allowances = need.allowances
    if insist > 0:
        ambulances = np.maximum(ambulances, last.ambulances)
        # A quarter of the last overshoot is held back, doubling with each failure, up to half.
        held = (_MARGIN * a.late_calls + 2 ** (insist - 3) * a.overshoot for a in allowances)
        allowances = tuple(
            replace(each, late_calls=max(each.late_calls - margin, each.late_calls / 2))
            for each, margin in zip(allowances, held, strict=True)
        )
    assert need.late_calls is not None
    ambulances = np.minimum(ambulances, need.late_calls.shape[2] - 1)
    return Need(ambulances, need.late_calls, allowances)


def _lacking(promise: Promise, need: Need, evaluation: WeekEvaluation) -> Need:
    """Lower a need to what a roster already has, in the hours that it passes."""
    staffing = evaluation.staffing
    passing = ~promise.mendable(evaluation)[staffing.hour]
    had = np.minimum(need.ambulances, staffing.ambulances)
    return replace(need, ambulances=np.where(passing, had, need.ambulances))


def _simplified(best: Trial, shared: Limits) -> Trial:
    """Simplify the roster as far as its service allows, unless it is to follow another.

    Nor is it tried with breaks, whose cover of every quarter of an hour leaves little choice.
    """
    promises, menus = best.promises, best.cover.model.menus
    if best.cover.model.breaks or any(menu.base or menu.last_week for menu in menus):
        return best
    if not best.mendable and not any(promise.is_weekly for promise in promises):
        freely = _tried(promises, simplest(best.cover, shared), shared, best)
        if not freely.mendable and (best.miss or not freely.miss):
            return replace(freely, needs=best.needs)
    as_many = [Need(staffing.ambulances) for staffing in best.cover.staffing]
    pinned = cheapest_cover(menus, as_many, shared, DRAFT)
    if not pinned.is_complete or pinned.cost > best.cover.cost * (1 + 1e-9):
        return best
    simpler = _tried(promises, simplest(pinned, shared), shared, best)
    return replace(simpler, needs=best.needs) if simpler.miss <= best.miss else best
