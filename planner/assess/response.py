"""The response time at the scene as a `ServiceModel`.

The hypercube model is an approximation, so the roster that a search ends with is played against
simulated calls. Where the two differ by more than the simulation's noise, the model's log-odds of
being late are moved by the difference, its mean is scaled likewise, and the search goes on.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import expit, logit

from planner.arrays import Floats, Ints
from planner.assess.model import ServiceModel
from planner.assess.reach import Causes, Reach
from planner.assess.simulated import Check, check_roster
from planner.assess.stations import Evaluator, Times
from planner.assess.traffic import class_traffic
from planner.assess.week_model import CallGroup, Curves, ModelFactory, WeekEvaluation
from planner.domain.horizon import Horizon
from planner.domain.shifts import Span, UnitShift
from planner.domain.staffing import Staffing
from planner.forecast.values import Forecast
from planner.queueing.confidence import BUSIER, late_deviation
from planner.queueing.offered_load import pooled
from planner.queueing.reserves import reserve_choices
from planner.queueing.surrogate import recalibrate
from planner.roster.station_limits import limit_stations
from planner.solver import Program, Terms

_STANDARD_ERRORS = 2  # a smaller difference from the simulation may well be its own noise
_NO_EXCESS = 1e-6  # a floor under a curve's height above its limit, so that it has a logarithm
_BREACH_PRICE = 1000  # of an ambulance-hour outside a station's limits, in ordinary hours


def response_service(
    promises: ServiceModel,
    forecast: Forecast,
    horizon: Horizon,
    edges: Ints,
    correction: tuple[Floats, Floats] | None = None,
) -> "ResponseService":
    """Build the model of one week. With ``promises`` given, this is a `ModelFactory`.

    A ``correction`` is the ``shift`` and ``scale`` from another week, which then stand.
    """
    traffics = class_traffic(forecast, horizon, promises.fitted.classes)
    groups = [each.group for each in promises.groups]
    evaluator = Evaluator(promises.fitted, traffics, groups, horizon, edges)
    stretch = np.array([each.seen.mean_stretch for each in promises.groups])
    shift, scale = correction or (np.zeros(len(groups)), stretch)
    reserves = reserve_choices(promises.reserves)[0]
    return ResponseService(promises, forecast, evaluator, reserves, shift, scale, bool(correction))


@dataclass(frozen=True, eq=False)
class ResponseEvaluation:
    """A roster's `Times` as an `WeekEvaluation`, with the model's corrections."""

    model: "ResponseService"
    times: Times
    stations: Sequence[str]

    @property
    def staffing(self) -> Staffing:
        return self.times.services[0].staffing

    @cached_property
    def late(self) -> Floats:
        return self.model.shifted(self.times.late)

    @cached_property
    def minutes(self) -> Floats:
        return self.times.minutes * self.model.scale[:, None]

    @cached_property
    def deviation(self) -> Floats:
        model, evaluator = self.model, self.model.evaluator
        busier = model.shifted(evaluator.busier(self.times, model.reserves, BUSIER).late)
        whole, hourly = pooled([s.traffic for s in self.times.services]), self.staffing.hourly
        weeks = model.groups[0].terms.judged_weeks
        error = model.forecast.slow_error.mean_cv(7 * weeks)
        foreseen = [
            late_deviation(whole, calls, hourly(usual), hourly(busy), weeks, error)
            for calls, usual, busy in zip(evaluator.calls, self.late, busier, strict=True)
        ]
        doubts = np.array([each.seen.doubt(weeks) for each in model.promises.groups])
        return np.hypot(foreseen, doubts / np.maximum(self.over_week(self.late), _NO_EXCESS))

    @property
    def p_occupied(self) -> Floats:
        return self.times.services[0].p_occupied

    @property
    def utilization(self) -> Floats:
        return self.times.services[0].utilization

    @property
    def wait_minutes(self) -> Floats:
        services = self.times.services
        calls = np.array([service.traffic.calls for service in services]) + 1e-12
        return np.average([service.wait_minutes for service in services], axis=0, weights=calls)

    @property
    def check(self) -> Check:
        """The same roster in the call-by-call simulation."""
        model, roster = self.model, (self.times.shifts, self.model.reserves)
        if roster not in model.checks:
            model.checks[roster] = check_roster(model.promises, model.forecast, *roster)
        return model.checks[roster]

    def over_week(self, values: Floats) -> Floats:
        """Return each group's mean of ``values[group, period]`` over the week's calls."""
        return np.asarray((values * self.model.evaluator.week_shares).sum(axis=1))


@dataclass(frozen=True, eq=False)
class ResponseService:
    """The promises of one pool, kept by the nearest ambulance that is free.

    Attributes
    ----------
    shift, scale
        By group: what is added to the log-odds of being late, and what multiplies the mean.
    is_settled
        Whether those, and what is within reach, were settled in another week.
    checks
        The simulations so far, by roster and reserves. A correction does not change them.
    """

    promises: ServiceModel
    forecast: Forecast
    evaluator: Evaluator
    reserves: tuple[int, ...]
    shift: Floats
    scale: Floats
    is_settled: bool
    checks: dict[object, Check] = field(default_factory=dict)
    fewest: int = field(default=0, init=False)  # `constrain` holds the stations' minimums

    @cached_property
    def groups(self) -> Sequence[CallGroup]:
        evaluator, groups = self.evaluator, []
        for number, each in enumerate(self.promises.groups):
            calls, rank = evaluator.calls[number], each.group.rank
            reach, reserve = self.reach(number), self.reserves[rank]
            asked = CallGroup(each.name, calls, each.terms, not each.zones, reserve)
            band_calls = np.bincount(evaluator.bands, reach.calls, evaluator.fitted.bands).astype(
                float
            )
            is_capped = any(station.most is not None for station in evaluator.fitted.stations)
            why = Causes(evaluator.fitted, each.group, band_calls, each.seen.stretch, is_capped)
            group = reach.limited(asked, why, each.seen)
            if self.is_settled:
                group = replace(group, terms=each.terms, out_of_reach=each.out_of_reach)
            groups.append(group)
        return groups

    @property
    def most(self) -> int | None:
        limits = [station.most for station in self.promises.fitted.stations]
        return None if None in limits or not limits else sum(limit or 0 for limit in limits)

    def reach(self, group: int) -> Reach:
        """Return what more ambulances can do for a group."""
        evaluator, (late, minutes) = self.evaluator, self._guide
        in_week = np.arange(evaluator.horizon.hours) < evaluator.horizon.week.hours
        return Reach(evaluator.calls[group] * in_week, evaluator.loads, late[group], minutes[group])

    def shifted(self, late: Floats) -> Floats:
        """Correct shares late, whose first axis is the group."""
        return np.asarray(expit(logit(late).T + self.shift).T)

    def curves(self, known: WeekEvaluation | None = None, cut_factor: float = 1) -> Curves:
        late, minutes = (each[:, self.evaluator.hour] for each in self._guide)
        has_means = any(group.terms.mean_minutes for group in self.groups)
        if known is not None:
            fleets = np.minimum(known.staffing.ambulances, late.shape[2] - 1)
            late = _through(late, fleets, known.late, cut_factor).clip(0, 1)
            minutes = _through(minutes, fleets, known.minutes, cut_factor) if has_means else minutes
        return Curves(late, minutes if has_means else None)

    def evaluate(
        self, staffing: Staffing, settled: Sequence[UnitShift], planned: Sequence[UnitShift]
    ) -> ResponseEvaluation:
        late = expit(logit([1 - group.terms.target for group in self.groups]) - self.shift)
        means = np.array([group.terms.mean_minutes or np.nan for group in self.groups]) / self.scale
        times = self.evaluator.times(staffing, settled, planned, self.reserves, np.c_[late, means])
        placed = times.shifts[len(settled) :] if self.evaluator.names else ()
        return ResponseEvaluation(self, times, tuple(shift.station for shift in placed))

    def constrain(
        self, program: Program, shifts: Sequence[tuple[int, Span]], settled: Sequence[UnitShift]
    ) -> Terms:
        price = _BREACH_PRICE * self.promises.hourly_cost
        stations, horizon = self.promises.fitted.stations, self.evaluator.horizon
        return limit_stations(program, shifts, settled, stations, horizon, price)

    def corrected(self, final: WeekEvaluation) -> "ResponseService | None":
        assert isinstance(final, ResponseEvaluation)
        if self.is_settled:
            return None
        check, late, means = (
            final.check,
            final.over_week(final.late),
            final.over_week(final.minutes),
        )
        has_mean = np.array([group.terms.mean_minutes is not None for group in self.groups])
        is_off = np.abs(check.late - late) > _STANDARD_ERRORS * check.late_error
        is_off |= has_mean & (
            np.abs(check.minutes - means) > _STANDARD_ERRORS * check.minutes_error
        )
        if not is_off.any():
            return None
        shift = np.zeros(len(late))
        for _ in range(8):  # hours differ, so the week's log-odds move by less than the shift
            moved = final.over_week(expit(logit(final.late) + shift[:, None]))
            shift += np.nan_to_num(logit(check.late.clip(1e-6, 1 - 1e-6)) - logit(moved), posinf=0)
        scale = self.scale * np.nan_to_num(check.minutes / means, nan=1, posinf=1)
        return replace(self, shift=self.shift + shift, scale=scale)

    def neighbours(self) -> Sequence["ResponseService"]:
        if self.promises.fitted.clock != "call":
            return ()  # that clock does not count a wait, so a reserve would seem to be free
        return [
            replace(self, reserves=other)
            for other in reserve_choices(self.promises.reserves)
            if other != self.reserves and set(np.subtract(other, self.reserves)) <= {0, 1}
        ]

    def for_other_weeks(self) -> ModelFactory:
        groups = [
            replace(each, terms=group.terms, out_of_reach=group.out_of_reach)
            for each, group in zip(self.promises.groups, self.groups, strict=True)
        ]
        promises = replace(self.promises, targets=groups)
        return partial(response_service, promises, correction=(self.shift, self.scale))

    def with_reserves(self, reserves: Sequence[int]) -> "ResponseService":
        promises = replace(self.promises, reserves=tuple(reserves))
        return replace(self, promises=promises, reserves=tuple(reserves))

    @cached_property
    def _guide(self) -> tuple[Floats, Floats]:
        late, minutes = self.evaluator.guide(self.reserves)
        fleets = np.minimum(np.arange(late.shape[2]), self.most or late.shape[2])
        return self.shifted(late.clip(0, 1))[..., fleets], (minutes[..., fleets].T * self.scale).T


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
