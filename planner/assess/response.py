"""The response time at the scene as a `WeekModel`.

The hypercube model gives every hour, but is an approximation. The call-by-call simulation is exact,
but too noisy to give more than the whole week. A `Correction` joins the two: for each group, one
number d is added to the log-odds of being late in every period, and the mean is multiplied by s,

    sum over periods p of  calls_p expit(logit(late_p) + d)  =  the simulation's late calls,
    s sum over periods p of  calls_p minutes_p               =  the simulation's minutes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from planner.arrays import Floats, Ints
from planner.assess.formulas import Formulas
from planner.assess.model import ServiceModel
from planner.assess.reach import Reach
from planner.assess.response_times import ResponseTimes, ResponseWeek
from planner.assess.stations import best_placement
from planner.assess.week_model import RAREST, Curves, WeekEvaluation, WeekModel, WeekTarget
from planner.domain.horizon import Horizon
from planner.domain.shifts import UnitShift
from planner.domain.staffing import Staffing
from planner.forecast.values import Forecast
from planner.queueing.confidence import BUSIER
from planner.queueing.priorities import reserve_choices
from planner.queueing.surrogate import recalibrate

_MOST_LOG_ODDS = 30.0  # turns any share that is told from 0 and 1 into any other
_NO_EXCESS = 1e-6  # a floor under a curve's height above its limit, so that it has a logarithm


@dataclass(frozen=True, eq=False)
class Correction:
    """By group: what is added to the log-odds of being late, and what multiplies the mean."""

    log_odds: Floats
    scale: Floats

    def late(self, shares: Floats) -> Floats:
        """Correct shares late, whose first axis is the group."""
        return np.asarray(expit(logit(shares).T + self.log_odds).T)

    def minutes(self, means: Floats) -> Floats:
        """Correct mean minutes, whose first axis is the group."""
        return (means.T * self.scale).T


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What a search carries from one roster to the next. The judge has no use for it.

    ``weights`` are those that shifts are placed by, and ``travel_error`` is how much longer each
    class travelled than the surrogate estimated.
    """

    weights: Floats
    travel_error: Floats | float = 0


@dataclass(frozen=True, eq=False)
class ResponseEvaluation(WeekEvaluation):
    """A roster's ``times``, with the model's correction."""

    model: "ResponseWeekModel"
    times: ResponseTimes
    warm_start: WarmStart | None = None

    def matched(self, late: Floats, minutes: Floats) -> Self:
        """Correct the model so that each group has this share ``late`` and mean over the week.

        A group whose figures are NaN, as it has no calls, keeps its correction.
        """
        model, before = self.model, self.model.correction
        groups = zip(self.times.late, model.week.week_shares, late, strict=True)
        log_odds = np.array([_log_odds_to_add(*group) for group in groups])
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = minutes / self.over_week(self.times.minutes)
        correction = Correction(
            np.where(np.isnan(log_odds), before.log_odds, log_odds),
            np.where(np.isfinite(scale) & (scale > 0), scale, before.scale),
        )
        return replace(self, model=replace(model, correction=correction))

    def as_judged(self, judged: WeekEvaluation) -> Self:
        figures = judged.over_week(judged.late), judged.over_week(judged.minutes)
        return replace(self.matched(*figures), judged=judged)

    def _late(self) -> Floats:
        return self.model.correction.late(self.times.late)

    def _minutes(self) -> Floats:
        return self.model.correction.minutes(self.times.minutes)

    def _late_if_busier(self) -> Floats:
        return self.model.correction.late(self.times.solved_again(BUSIER).late)


@dataclass(frozen=True, eq=False)
class ResponseWeekModel(WeekModel):
    """Each call gets the nearest ambulance that is free, and is timed until that arrives.

    ``settled`` are the targets of an earlier week of the season, which this week is held to.
    """

    week: ResponseWeek
    correction: Correction
    settled: Sequence[WeekTarget] = ()

    @classmethod
    def of(cls, service: ServiceModel, forecast: Forecast, horizon: Horizon, edges: Ints) -> Self:
        assert service.response
        formulas = Formulas.of(forecast, horizon, service)
        formulas = formulas.with_reserves(reserve_choices(service.reserves)[0])
        traffics = [each.traffic for each in formulas.classes]
        groups = [target.group for target in service.targets]
        week = ResponseWeek(service.response, traffics, groups, horizon, edges)
        stretch = np.array([target.calibration.stretch for target in service.targets])
        correction = Correction(np.zeros(len(groups)), stretch)
        return cls(service, forecast, horizon, edges, formulas, week, correction)

    @property
    def calls(self) -> Floats:
        return self.week.calls

    def evaluate(
        self, staffing: Staffing, shifts: Sequence[UnitShift], like: WeekEvaluation | None = None
    ) -> ResponseEvaluation:
        model, travel = self, self.week.usual_travel
        if isinstance(like, ResponseEvaluation):
            model = replace(self, correction=like.model.correction)
            travel = like.times.travel[
                :, np.arange(self.horizon.hours) % like.model.horizon.week.hours
            ]
        times = self.week.times(
            self.week.queues(staffing, self.reserves, travel), shifts
        ).consistent()
        return ResponseEvaluation(model, times.queues.services, times)

    @cached_property
    def targets(self) -> Sequence[WeekTarget]:
        if not self.settled:
            return [reach.limited(reach.target.terms) for reach in self._reaches]
        return [
            replace(reach.limited(first.terms), terms=first.terms, out_of_reach=first.out_of_reach)
            for reach, first in zip(self._reaches, self.settled, strict=True)
        ]

    @property
    def best_los(self) -> tuple[float, ...]:
        return tuple(reach.best_los for reach in self._reaches)

    @property
    def is_uncorrected(self) -> bool:
        return not self.correction.log_odds.any()

    def place_and_evaluate(
        self,
        staffing: Staffing,
        settled: Sequence[UnitShift],
        planned: Sequence[UnitShift],
        after: WeekEvaluation | None = None,
    ) -> ResponseEvaluation:
        week, guess = self.week, self.week.estimated_travel(staffing)
        start = after.warm_start if isinstance(after, ResponseEvaluation) else None
        start = start or WarmStart(week.even_weights)
        queues = week.queues(staffing, self.reserves, guess + start.travel_error)
        placed = best_placement(week, queues, settled, planned, self._allowed, start.weights)
        times = placed.times.consistent()
        start = WarmStart(placed.weights, (times.travel - guess).mean(axis=1, keepdims=True))
        stations = [shift.station for shift in placed.shifts[len(settled) :] if week.stations]
        return ResponseEvaluation(self, times.queues.services, times, start, stations=stations)

    def curves(self, known: WeekEvaluation | None = None, cut_factor: float = 1) -> Curves:
        late, minutes = (each[:, self.week.hour] for each in self._estimates)
        has_means = any(target.terms.mean_minutes for target in self.targets)
        if known is not None:
            fleets = np.minimum(known.staffing.ambulances, late.shape[2] - 1)
            late = _through(late, fleets, known.late, cut_factor).clip(0, 1)
            minutes = _through(minutes, fleets, known.minutes, cut_factor) if has_means else minutes
        return Curves(late, minutes if has_means else None)

    def other_reserves(self) -> list[tuple[int, ...]]:
        """Return the reserves that are one step larger."""
        if self.week.response.clock != "call":
            return []  # that clock does not count a wait, so a reserve would seem to be free
        return [
            other
            for other in reserve_choices(self.service.reserves)
            if other != self.reserves and set(np.subtract(other, self.reserves)) <= {0, 1}
        ]

    def for_week(self, forecast: Forecast, horizon: Horizon, edges: Ints) -> Self:
        later = super().for_week(forecast, horizon, edges)
        return replace(later, correction=self.correction, settled=self.targets)

    @property
    def _allowed(self) -> Floats:
        """``[group, 2]``: the uncorrected share late and mean (or NaN) that the targets allow."""
        late = logit([1 - target.terms.target for target in self.targets])
        means = np.array([target.terms.mean_minutes or np.nan for target in self.targets])
        return np.c_[expit(late - self.correction.log_odds), means / self.correction.scale]

    @cached_property
    def _estimates(self) -> tuple[Floats, Floats]:
        """The week's estimates, corrected. Ambulances that the stations cannot hold add nothing."""
        late, minutes = self.week.estimates(self.reserves)
        fleets = np.minimum(np.arange(late.shape[2]), self.service.room or late.shape[2])
        late, minutes = self.correction.late(late.clip(0, 1)), self.correction.minutes(minutes)
        return late[..., fleets], minutes[..., fleets]

    @cached_property
    def _reaches(self) -> list[Reach]:
        groups = zip(self.service.targets, self.calls, *self._estimates, strict=True)
        return [Reach(self.week, *group) for group in groups]


def _log_odds_to_add(late: Floats, weights: Floats, wanted: float) -> float:
    """Return the d at which the mean of ``late`` is the one ``wanted``, or is nearest to it."""
    if np.isnan(wanted) or not weights.any():
        return np.nan
    log_odds, wanted = logit(late), min(max(wanted, RAREST), 1 - RAREST)

    def excess(added: float) -> float:
        return float(weights @ expit(log_odds + added)) - wanted

    if excess(-_MOST_LOG_ODDS) >= 0:
        return -_MOST_LOG_ODDS
    if excess(_MOST_LOG_ODDS) <= 0:
        return _MOST_LOG_ODDS
    return float(brentq(excess, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))


def _through(curves: Floats, fleets: Ints, known: Floats, cut_factor: float) -> Floats:
    """Move ``curves[group, period, M]`` so that they give the ``known`` values at ``fleets``.

    The part of each above its limit is slid sideways, and what is then left is made up by a lift.
    """
    limit = curves[..., -1:]
    height = np.maximum(curves[..., :1] - limit, _NO_EXCESS)
    excess = (curves - limit) / height
    at_fleet = np.take_along_axis(excess, fleets[None, :, None], axis=2)[..., 0]
    # Near its limit a curve is flat, and sliding it far would explain a small error by a large one.
    wanted = np.clip((known - limit[..., 0]) / height[..., 0], at_fleet / 2, 2 * at_fleet + 0.01)
    slid = [
        recalibrate(one, fleets, to, cut_factor) for one, to in zip(excess, wanted, strict=True)
    ]
    moved = limit + height * np.array(slid)
    lift = known[..., None] - np.take_along_axis(moved, fleets[None, :, None], axis=2)
    return np.maximum(moved + lift, 0)
