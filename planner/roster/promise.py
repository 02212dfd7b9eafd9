"""What a pool was promised: whether a roster keeps it, and what to ask of the next one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.queueing.transient import least_lateness
from planner.roster.formulas import Formulas, rule_of
from planner.roster.goals import Goal
from planner.roster.menu import Menu
from planner.roster.need import Allowance, Need
from planner.roster.service_model import Curves, Evaluation, ServiceModel
from planner.settings.service import ServiceSettings


@dataclass(frozen=True)
class Promise:
    """The goals of a ``model``'s groups of calls, in the periods of a pool's menu."""

    menu: Menu
    model: ServiceModel
    formulas: Formulas

    @property
    def terms(self) -> ServiceSettings:
        """The most urgent class's, which also say the method and the rule."""
        return self.formulas.terms

    @cached_property
    def goals(self) -> list[Goal]:
        return [Goal(n, group, self.menu.horizon) for n, group in enumerate(self.model.groups)]

    @property
    def is_weekly(self) -> bool:
        return not self.is_fixed and any(goal.is_weekly for goal in self.goals)

    @property
    def is_fixed(self) -> bool:
        """Whether a formula gives each hour's ambulances, so that covering `floor` is enough."""
        return self.terms.method == "stationary" or self.terms.rule == "critical"

    @cached_property
    def floor(self) -> Ints:
        """Each hour's ambulances whatever the LOS."""
        return np.maximum(self.formulas.floor, self.model.fewest)

    @cached_property
    def estimate(self) -> Ints:
        """About how many ambulances each hour takes to reach the targets."""
        return self._ambulances(self.model.curves(), to_target=True)

    def failing(self, evaluation: Evaluation) -> Bools:
        """Return which hours miss what is promised of each hour."""
        fewest = evaluation.staffing.fewest
        if self.is_fixed:
            return fewest < self.floor
        met = [goal.los(evaluation) >= goal.hourly_target for goal in self.goals]
        met[0] = rule_of(self.terms).is_met(met[0], fewest >= self.formulas.by_critical_time)
        return ~np.all(met, axis=0) | (fewest < self.floor)

    def calls_too_late(self, evaluation: Evaluation) -> float:
        """Return the late calls beyond what the quotas allow."""
        goals = () if self.is_fixed else self.goals
        return sum(goal.overshoot(quota, evaluation) for goal in goals for quota in goal.quotas())

    def mendable(self, evaluation: Evaluation) -> Bools:
        """Return the failing hours, but for those in which some period is beyond every shift."""
        return self.failing(evaluation) & (self.menu.inherited.hourly(~self.menu.reachable) == 0)

    def miss(self, evaluation: Evaluation, hours: Bools) -> float:
        """Measure, in about late calls, how badly the week and these failing hours do."""
        # One ambulance under the floor counts as a tenth of an average hour's calls.
        weight = max(self.formulas.traffic.calls.mean(), 1) / 10
        by_hour = np.maximum(self.floor - evaluation.staffing.fewest, 0) * weight
        for goal in () if self.is_fixed else self.goals:
            by_hour += goal.group.calls * np.maximum(goal.hourly_target - goal.los(evaluation), 0)
        return float(by_hour[hours].sum()) + self.calls_too_late(evaluation)

    def need(self, known: Evaluation | None = None, cut_factor: float = 1) -> Need:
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
        return Need(ambulances, convex, self._allowances())

    def least_need(self) -> Need:
        """Return a need that every roster which keeps the promise also meets."""
        hour, traffic = self.menu.inherited.hour, self.formulas.traffic
        if self.is_fixed:
            return Need(self.floor[hour])
        within, most = self.terms.within_minutes, self.formulas.ample
        late = least_lateness(traffic, self.menu.edges, within, most)[None]
        if self.is_weekly:
            return Need(self.floor[hour], late * self._calls[:, :, None], self._allowances()[:1])
        if len(hour) == traffic.hours:
            return Need(self._ambulances(Curves(late))[hour])
        if self.terms.rule == "either":
            return Need(self.floor[hour])
        allowed = enumerate((1 - self.terms.target) * traffic.calls)
        hourly = tuple(Allowance(0, np.flatnonzero(hour == h), calls) for h, calls in allowed)
        return Need(self.floor[hour], late * self._calls[:, :, None], hourly)

    def _ambulances(self, curves: Curves, *, to_target: bool = False) -> Ints:
        """Return each hour's fewest ambulances for what it is promised, or for the full target."""
        if self.is_fixed:
            return self.floor
        fewest = []
        for goal in self.goals:
            target = goal.group.terms.target if to_target else goal.hourly_target
            hourly = np.array([self.menu.inherited.hourly(late) for late in goal.late(curves).T])
            fewest.append(((hourly > 1 - target) & (goal.group.calls > 0)).sum(axis=0))
        if self.terms.rule == "either":
            fewest[0] = np.minimum(fewest[0], self.formulas.by_critical_time)
        return np.max([*fewest, self.floor], axis=0)

    def _allowances(self) -> tuple[Allowance, ...]:
        allowances = []
        for number, goal in enumerate(self.goals):
            for quota in goal.quotas():
                periods = np.flatnonzero(quota.hours[self.menu.inherited.hour])
                late_calls = quota.late_share * self._calls[number, periods].sum()
                allowances.append(Allowance(number, periods, late_calls))
        return tuple(allowances)

    @cached_property
    def _calls(self) -> Floats:
        """``[goal, period]``."""
        hourly = np.array([goal.group.calls for goal in self.goals])
        return hourly[:, self.menu.inherited.hour] * np.diff(self.menu.edges) / 60


def _convex(late_calls: Floats, anchors: Ints) -> Floats:
    """Keep each curve's value at its anchor, and make every ambulance save less than the last."""
    saved, periods = -np.diff(late_calls), np.arange(len(anchors))
    steepest = saved.argmax(axis=1)[:, None]
    saved = np.where(np.arange(saved.shape[1]) < steepest, saved.max(axis=1)[:, None], saved)
    curves = np.pad(-np.cumsum(np.minimum.accumulate(saved, axis=1), axis=1), ((0, 0), (1, 0)))
    lift = np.maximum((late_calls - curves)[periods, anchors], -curves[:, -1])
    return curves + lift[:, None]
