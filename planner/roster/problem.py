"""What each pool's shifts must achieve in a week, and what to ask of the integer program for it.

Every promise is put in one form: limits on a share of late calls, by hour and over many hours.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.assess.expected import WeekVerdict, judge_week, week_model
from planner.assess.formulas import Formulas
from planner.assess.model import ServiceModel
from planner.assess.traffic import MOST_ERLANGS
from planner.assess.week_model import Curves, WeekEvaluation, WeekModel, WeekTarget
from planner.domain.horizon import Horizon
from planner.domain.shifts import Roster, UnitShift
from planner.domain.staffing import Staffing
from planner.domain.timeline import Week
from planner.errors import InputError
from planner.forecast.values import Forecast
from planner.queueing.confidence import allowed_lateness
from planner.roster.limits import Limits
from planner.roster.menu import GivenShifts, Menu, handover_hours
from planner.roster.need import Allowance, Need
from planner.roster.pattern import Pattern
from planner.roster.station_limits import limit_stations
from planner.settings import Settings
from planner.settings.service import ServiceSettings

_ENDLESS_MINUTES = 10_080  # stands for the wait when no ambulance ever comes
# A week's calls revise the forecast by less than its error in their total, so this many standard
# deviations of that error are seldom passed.
_REVISION = 1.5

Scope = Literal["week", "day", "handover", "next week"]


@dataclass(frozen=True)
class Quota:
    """The highest share of a goal's calls that may be late in some ``hours`` together."""

    scope: Scope
    hours: Bools
    late_share: float


@dataclass(frozen=True)
class Goal:
    """The share in time, or if ``is_mean`` the limit on the mean, of the group of this ``number``.

    Both become limits on a share of late calls. A mean's minutes are scaled so that its limit
    equals the share that the target allows to be late, and the two then weigh alike. A goal does
    not bind where one of the paper's formulas decides instead.
    """

    number: int
    target: WeekTarget
    horizon: Horizon
    is_binding: bool = True
    is_mean: bool = False

    @property
    def is_weekly(self) -> bool:
        terms = self.target.terms
        # Travel can put a rush hour's mean beyond any fleet, so a mean response is the week's.
        by_week = terms.promise == "week" or (self.is_mean and terms.measure == "response")
        return self.is_binding and by_week

    @cached_property
    def hourly_target(self) -> Floats:
        """The share in time that each hour must reach."""
        terms, hours = self.target.terms, self.horizon.hours
        if not self.is_binding or (self.is_mean and self.is_weekly):
            return np.full(hours, -np.inf)
        return np.minimum(np.full(hours, terms.hourly_target), self.target.ceiling)

    def late(self, source: Curves | WeekEvaluation) -> Floats:
        """Return this goal's row of an estimate or an evaluation."""
        if not self.is_mean:
            return source.late[self.number]
        terms, minutes = self.target.terms, source.minutes
        assert minutes is not None
        assert terms.mean_minutes
        scale = (1 - terms.target) / terms.mean_minutes
        return np.fmin(minutes[self.number], _ENDLESS_MINUTES) * scale

    def los(self, evaluation: WeekEvaluation) -> Floats:
        """Return each hour's share in time; 1 in an hour with no calls."""
        late = evaluation.staffing.hourly(self.late(evaluation))
        return np.where(self.target.calls > 0, 1 - late, 1.0)

    def quotas(self, known: WeekEvaluation | None) -> Iterator[Quota]:
        """Yield the quotas of a weekly promise. That of next week only steers the program.

        With a confidence, the week's is the share that leaves room for the ``known`` deviation.
        """
        if not self.is_weekly:
            return
        terms, horizon = self.target.terms, self.horizon
        past_end = np.arange(horizon.hours) - horizon.week.hours
        allowed = 1 - terms.target
        if terms.confidence and known and not self.is_mean and not self.target.out_of_reach:
            deviation = float(known.deviation[self.number])
            allowed = min(allowed_lateness(deviation, terms.target, terms.confidence), allowed)
        yield Quota("week", past_end < 0, allowed)
        if not horizon.repeats:
            yield Quota("next week", past_end >= 0, allowed)
        if self.is_mean or not terms.daily_target:
            return
        for day in range(horizon.week.days):
            yield from self._floor("day", horizon.days == day)
        yield from self._floor("handover", (past_end >= 0) & (past_end < horizon.handover_hours))

    def missed(self, evaluation: WeekEvaluation) -> list[tuple[Quota, float]]:
        """Return the quotas that a roster breaks, each with its late calls beyond it."""
        late, calls = 1 - self.los(evaluation), self.target.calls
        overshoots = (
            (quota, float(((late - quota.late_share) * calls)[quota.hours].sum()))
            for quota in self.quotas(evaluation)
            if quota.scope != "next week"
        )
        return [(quota, over) for quota, over in overshoots if over > 0]

    def _floor(self, scope: Scope, hours: Bools) -> Iterator[Quota]:
        calls = self.target.calls * hours
        if calls.any():
            reachable = float((calls * self.target.ceiling).sum() / calls.sum())
            yield Quota(scope, hours, 1 - min(self.target.terms.daily_target, reachable))


@dataclass(frozen=True)
class PoolProblem:
    """One pool's week: the shifts to choose from, and the goals that they must meet.

    Attributes
    ----------
    formulas
        The model's, unless another rule or other targets are being tried.
    forecast
        The one that the judge is given. The model's has a margin on the next week's first hours.
    first_week
        In a season, what corrects the judge's response times: its verdict on the first week, or
        while the pattern is being designed, that week's forecast.
    moved_by
        What is added to each target, to ask what another would need.
    """

    menu: Menu
    model: WeekModel
    formulas: Formulas
    forecast: Forecast
    first_week: WeekVerdict | Forecast | None = None
    moved_by: float = 0

    @property
    def terms(self) -> ServiceSettings:
        """The most urgent class's, which also say the method and the rule."""
        return self.formulas.terms

    def with_reserves(self, reserves: Sequence[int]) -> "PoolProblem":
        model, formulas = self.model.with_reserves(reserves), self.formulas.with_reserves(reserves)
        return replace(self, model=model, formulas=formulas)

    def with_targets_moved(self, change: float) -> "PoolProblem":
        promised = tuple(_moved(terms, change) for terms in self.formulas.promised)
        formulas = replace(self.formulas, promised=promised)
        return replace(self, formulas=formulas, moved_by=self.moved_by + change)

    def without_caps(self) -> "PoolProblem":
        return replace(self, menu=replace(self.menu, limits=self.menu.limits.lifted()))

    @cached_property
    def goals(self) -> list[Goal]:
        """Each group's target, in their order, and then any limits on the mean."""
        goals = []
        for number, target in enumerate(self.model.targets):
            by_formula = self.terms.method == "stationary" or (
                number == 0 and self.terms.rule == "critical"
            )
            target = replace(target, terms=_moved(target.terms, self.moved_by))
            goals.append(Goal(number, target, self.menu.horizon, is_binding=not by_formula))
        return goals + [replace(g, is_mean=True) for g in goals if g.target.terms.mean_minutes]

    @property
    def is_weekly(self) -> bool:
        """Whether late calls are pooled over many hours, so that every ambulance counts."""
        return self.menu.limits.aim == "service" or any(goal.is_weekly for goal in self.goals)

    @property
    def is_fixed(self) -> bool:
        """Whether a formula gives each hour's ambulances, so that covering `floor` is enough."""
        return not self.is_weekly and not any(goal.is_binding for goal in self.goals)

    @property
    def floor(self) -> Ints:
        """Each hour's ambulances whatever the LOS."""
        return self.formulas.floor

    @cached_property
    def estimate(self) -> Ints:
        """About how many ambulances each hour takes to reach the targets."""
        return self._ambulances(self.model.curves(), to_target=True)

    def evaluate(
        self, staffing: Staffing, planned: Sequence[UnitShift], after: WeekEvaluation | None = None
    ) -> WeekEvaluation:
        """Work out quickly what some ``planned`` shifts achieve, with the settled ones."""
        return self.model.place_and_evaluate(staffing, self.menu.given.settled, planned, after)

    def judge(self, planned: Sequence[UnitShift]) -> WeekVerdict:
        """Ask the judge about some ``planned`` shifts at their stations, with the settled ones."""
        given, service, first = self.menu.given, self.model.service, self.first_week
        carried = None if self.menu.horizon.repeats else given.carried
        roster = Roster((*given.base, *planned), self.model.reserves, carried)
        if isinstance(first, Forecast):
            first = judge_week(roster, first, service)
        return judge_week(roster, self.forecast, service, first)

    def failing(self, evaluation: WeekEvaluation) -> Bools:
        """Return which hours miss what is promised of each hour."""
        fewest = evaluation.staffing.fewest
        met = [goal.los(evaluation) >= goal.hourly_target for goal in self.goals]
        if self.terms.rule == "either":
            met[0] |= fewest >= self.formulas.by_critical_time
        return ~np.all(met, axis=0) | (fewest < self.floor)

    def mendable(self, evaluation: WeekEvaluation) -> Bools:
        """Return the failing hours, but for those in which some period is beyond every shift."""
        return self.failing(evaluation) & (self.menu.inherited.hourly(~self.menu.reachable) == 0)

    def miss(self, evaluation: WeekEvaluation, hours: Bools) -> float:
        """Measure, in about late calls, how badly the week and these failing hours do."""
        # One ambulance under the floor counts as a tenth of an average hour's calls.
        weight = max(self.formulas.traffic.calls.mean(), 1) / 10
        by_hour = np.maximum(self.floor - evaluation.staffing.fewest, 0) * weight
        for goal in self.goals:
            by_hour += goal.target.calls * np.maximum(goal.hourly_target - goal.los(evaluation), 0)
        beyond_quotas = sum(over for goal in self.goals for _, over in goal.missed(evaluation))
        return float(by_hour[hours].sum()) + beyond_quotas

    def lateness(self, evaluation: WeekEvaluation) -> float:
        """Return the weighted late calls, which the best service minimizes."""
        return sum(
            each.weight
            * float((self._calls[n] * self.goals[n].late(evaluation))[each.periods].sum())
            for n, each in enumerate(self._weights())
        )

    def need(self, known: WeekEvaluation | None = None, cut_factor: float = 1) -> Need:
        """Return the need as it looks from a ``known`` roster's evaluation, or a first guess."""
        curves, inherited = self.model.curves(known, cut_factor), self.menu.inherited
        most = curves.late.shape[2] - 1
        ambulances = np.minimum(self._ambulances(curves), most)[inherited.hour]
        beyond_reach = np.minimum(ambulances, inherited.ambulances)
        ambulances = np.where(self.menu.reachable, ambulances, beyond_reach)
        late_calls = np.array([goal.late(curves) for goal in self.goals]) * self._calls[:, :, None]
        if not self.is_weekly:
            return Need(ambulances, late_calls)
        fleets = known.staffing.ambulances if known else self.estimate[inherited.hour]
        convex = np.array([_convex(late, np.minimum(fleets, most)) for late in late_calls])
        weights = self._weights() if self.menu.limits.aim == "service" else ()
        return Need(ambulances, convex, (*self._allowances(known), *weights))

    def _ambulances(self, curves: Curves, *, to_target: bool = False) -> Ints:
        """Return each hour's fewest ambulances for what it is promised, or for the full target."""
        inherited, fewest = self.menu.inherited, []
        weights = np.diff(inherited.edges)[:, None] / 60
        firsts = np.flatnonzero(inherited.edges[:-1] % 60 == 0)
        for goal in self.goals:
            target = goal.hourly_target
            if to_target and goal.is_binding and not goal.is_mean:
                target = np.minimum(
                    np.full_like(target, goal.target.terms.target), goal.target.ceiling
                )
            hourly = np.add.reduceat(goal.late(curves) * weights, firsts)
            fewest.append((hourly > 1 - target[:, None]).sum(axis=1) * (goal.target.calls > 0))
        if self.terms.rule == "either":
            fewest[0] = np.minimum(fewest[0], self.formulas.by_critical_time)
        return np.max([*fewest, self.floor], axis=0)

    def _allowances(self, known: WeekEvaluation | None) -> Iterator[Allowance]:
        for number, goal in enumerate(self.goals):
            missed = goal.missed(known) if known else []
            for quota in goal.quotas(known):
                periods = np.flatnonzero(quota.hours[self.menu.inherited.hour])
                late_calls = quota.late_share * self._calls[number, periods].sum()
                over = sum(by for own, by in missed if np.array_equal(own.hours, quota.hours))
                yield Allowance(number, periods, late_calls, overshoot=over)

    def _weights(self) -> Iterator[Allowance]:
        """Weigh each goal's late calls by how few of them its target allows."""
        for number, goal in enumerate(self.goals):
            weight = 1 / (1 - goal.target.terms.target)
            yield Allowance(number, np.arange(len(self.menu.edges) - 1), 0, weight=weight)

    @cached_property
    def _calls(self) -> Floats:
        """``[goal, period]``."""
        hourly = np.array([goal.target.calls for goal in self.goals])
        return hourly[:, self.menu.inherited.hour] * np.diff(self.menu.edges) / 60


@dataclass(frozen=True)
class FleetProblem:
    """What holds for the pools in every week that is planned.

    Attributes
    ----------
    settings
        Each pool's own. They go no further than this.
    shared
        The limits of all pools together.
    models
        What each pool is judged by.
    """

    settings: Mapping[str, Settings]
    shared: Limits
    models: Mapping[str, ServiceModel]

    def horizon(self, week: Week, *, repeats: bool) -> Horizon:
        """Return the week, with as much of the next as its last shifts have to allow for."""
        menus = [own.shift for own in self.settings.values()]
        handover = max(handover_hours(kinds, week.day(week.days).weekday()) for kinds in menus)
        longest = max(kind.hours for kinds in menus for kind in kinds)
        return Horizon(week, 0 if repeats else 24 if longest <= 24 else 48, handover)

    def check(self) -> None:
        """Refuse what no search could answer."""
        for pool, own in self.settings.items():
            for terms in own.classes.values():
                lacks_travel = terms.measure == "response" and not self.models[pool].response
                if terms.holds_current or lacks_travel:
                    key = 'target = "current"' if terms.holds_current else 'measure = "response"'
                    raise InputError(f"service.{key} needs the call log. Plan from the log.")
            if own.service.min_ambulances > MOST_ERLANGS:
                raise InputError(
                    f"service.min_ambulances = {own.service.min_ambulances:,} is more than the "
                    f"{MOST_ERLANGS:,} that a pool is limited to. Lower it."
                )
            is_capped = any(self.shared.weekly_caps()) or any(Limits.of(own).weekly_caps())
            if self.shared.aim == "service" and not is_capped:
                raise InputError(
                    "fleet.best_service spends all that it is allowed, so it needs a limit. Set "
                    "fleet.max_unit_hours or cost.weekly_budget."
                )

    def laid(self, pattern: Pattern, week: Week) -> tuple[UnitShift, ...]:
        """Return a pattern's shifts in a week, at each pool's prices."""
        return tuple(
            shift
            for pool, own in self.settings.items()
            for shift in pattern.of_pool(pool).on(week, own)
        )

    def standing(self, pattern: Pattern, horizon: Horizon) -> tuple[UnitShift, ...]:
        """Return a pattern's shifts that start on the horizon."""
        return self.laid(pattern, replace(horizon.week, days=7 + horizon.extra_hours // 24))

    def of_pool(
        self,
        forecast: Forecast,
        horizon: Horizon,
        given: GivenShifts,
        like: WeekModel | None = None,
    ) -> PoolProblem:
        """Return the problem of a forecast's pool. A season's weeks are each ``like`` the first."""
        pool, own, steered_by = forecast.pool, self.settings[forecast.pool], forecast
        if not given.base and own.service.method == "dynamic":
            steered_by = _with_margin(forecast, horizon)
        menu, service = Menu.of(pool, own, horizon, given), self.models[pool]
        if like:
            model = like.for_week(steered_by, horizon, menu.edges)
        else:
            model = week_model(service, steered_by, horizon, menu.edges)
        limits = replace(menu.limits, aim=self.shared.aim, room=service.room)
        constrain = partial(limit_stations, service.stations, horizon, own.cost.per_unit_hour)
        menu = replace(menu, limits=limits, constrain=constrain)
        return PoolProblem(menu, model, model.formulas, forecast)


def _with_margin(forecast: Forecast, horizon: Horizon) -> Forecast:
    """Raise the next week's first hours, as its own forecast may when it is too late to add to."""
    calls, first = forecast.calls.copy(), horizon.week.hours
    calls[first : first + horizon.handover_hours] *= 1 + _REVISION * forecast.slow_error.mean_cv(7)
    return replace(forecast, calls=calls)


def _moved(terms: ServiceSettings, change: float) -> ServiceSettings:
    return terms.model_copy(update={"target": terms.target + change})


def _convex(late_calls: Floats, anchors: Ints) -> Floats:
    """Keep each curve's value at its anchor, and make every ambulance save less than the last."""
    saved, periods = -np.diff(late_calls), np.arange(len(anchors))
    steepest = saved.argmax(axis=1)[:, None]
    saved = np.where(np.arange(saved.shape[1]) < steepest, saved.max(axis=1)[:, None], saved)
    curves = np.pad(-np.cumsum(np.minimum.accumulate(saved, axis=1), axis=1), ((0, 0), (1, 0)))
    lift = np.maximum((late_calls - curves)[periods, anchors], -curves[:, -1])
    return curves + lift[:, None]
